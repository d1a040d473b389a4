"""The manual's recipe for outliers finds real families whose labels were shuffled."""

import random
import re

import pytest

import biomul
from tests import public


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore:.*mirror images")  # those of maize
@pytest.mark.parametrize("seed", range(3))
def test_shuffled_wheat_families_lead_the_ranking(seed):
    rng, families = random.Random(seed), public.families(public.WHEAT)
    large = [row for row, family in enumerate(families) if family.n_leaves >= 20]
    shuffled = rng.sample(large, 20)
    for row in shuffled:
        labels = rng.sample(families[row].leaf_labels, families[row].n_leaves)
        newick = families[row].to_newick()
        families[row] = re.sub(r"(?<=[(,])[A-Z]{4}", lambda _, rest=labels: rest.pop(), newick)
        assert not labels
    species = biomul.infer_species_tree(families).tree
    leaders = biomul.reconcile_all(species, families).ranking()[:20]
    assert len(set(leaders.tolist()) & set(shuffled)) >= 18
