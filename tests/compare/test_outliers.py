"""The manual's way to find outliers finds real families whose labels were shuffled."""

import numpy as np
import pytest

import biomul
from biomul._trees.build import renamed
from biomul._trees.tree import arrays_of
from tests import public


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore:.*mirror images")
def test_shuffled_wheat_families_lead_the_ranking():
    families, rng = biomul.read(public.path(public.WHEAT)), np.random.default_rng(0)
    large = [i for i, tree in enumerate(families) if tree.n_leaves >= 20]
    shuffled = rng.choice(large, 20, replace=False)
    for i in shuffled:
        arrays = arrays_of(families[i])
        families[i] = renamed(families[i], rng.permutation(arrays.codes), arrays.vocabulary)
    species = biomul.infer_species_tree(families, labels=public.LAST_FIELD)
    ranking = biomul.reconcile_all(species.tree, families, labels=public.LAST_FIELD).ranking()
    assert np.isin(shuffled, ranking[:20]).sum() >= 18
