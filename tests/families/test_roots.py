"""The warnings about the root of the species tree, and about families that look unrooted."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._families.families import Families, species_tree
from biomul._families.roots.checks import RootCheck
from tests import public, simulate
from tests.generators import random_tree, rearranged

TRUE, ARBITRARY = "((((a,b),c),(d,e)),m);", "(a,(b,(c,(m,(d,e)))));"
FUNCTIONS = biomul.reconcile_all, biomul.find_polyploidy, biomul.concordance


def other_root(species, families):
    tree = species_tree(species, None)
    check = RootCheck(tree)
    for genes, _ in Families(tree, families, None, None, "error", threads=1).map(len):
        check.add(genes.forest, ~genes.unrooted)
    return check.other_root()


@pytest.mark.parametrize("function", FUNCTIONS)
def test_one_warning_names_the_root_and_both_remedies(function):
    with pytest.warns(biomul.RootWarning, match=r"between m and .*reroot.*rooted=False") as said:
        function(ARBITRARY, [TRUE] * 6, rooted=True)
    assert len(said) == 1
    function(TRUE, [TRUE] * 6, rooted=True)
    function(ARBITRARY, [TRUE] * 6, rooted=False)


def test_votes_on_splits_need_no_root():
    assert biomul.concordance(ARBITRARY, [TRUE] * 6).values.min() == 1


@given(st.randoms(use_true_random=True))
def test_a_family_fits_the_roots_under_which_it_needs_no_duplication(rng):
    """With species missing, several roots fit. The one that is named must be among them."""
    pool = list("abcdefgh"[: rng.randint(4, 8)])
    true = biomul.as_multree(random_tree(pool, rng))
    present = biomul.reroot(true, rng.choice(pool))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", biomul.LabelWarning)
        star = f"({','.join(rng.sample(pool, rng.randint(2, len(pool))))});"
        family = biomul.reconcile(true, star).tree
    found = other_root(present, [family] * 5)
    assert (found is None) == (biomul.reconcile(present, family).duplications == 0)
    if found:
        assert biomul.reconcile(biomul.reroot(present, found.outgroup), family).duplications == 0


@pytest.mark.compiled
@pytest.mark.parametrize("moves", [0, 3])
def test_duplications_losses_and_errors_neither_feign_nor_hide_a_wrong_root(rng, moves):
    for _ in range(5):
        species = simulate.species_tree(12, rng)
        true = f"({species[:-1]},out);"
        families = simulate.families(100, true, rng, 0.1, 0.1, moves)
        assert other_root(true, families) is None
        assert other_root(biomul.reroot(true, "s0"), families).outgroup == ("out",)


def test_lineage_sorting_at_the_root_is_no_other_root():
    trees = "(((a,b),(c,d)),(e,f));", "(((a,b),(e,f)),(c,d));", "((a,b),((c,d),(e,f)));"
    assert other_root(trees[0], [trees[0]] * 9 + [trees[1]] * 12 + [trees[2]] * 9) is None
    assert other_root(trees[0], [trees[0]] * 2 + [trees[1]] * 5) is None
    assert other_root(trees[0], [trees[0]] * 4 + [trees[1]] * 26) == (("c", "d"), 26, 30)


def test_a_polyploid_across_the_root_is_no_other_root():
    polyploid = "((a,x),((b,x),c));"
    assert other_root("((a,x),(b,c));", [polyploid] * 20) is None
    assert other_root(polyploid, [polyploid] * 20) is None
    assert other_root("(c,((b,x),(a,x)));", [polyploid] * 20).outgroup == ("a",)


def test_only_a_bounded_sample_is_looked_at():
    tree = species_tree(ARBITRARY, None)
    ((genes, _),) = Families(tree, [TRUE] * 300, None, None, "error").map(len)
    check = RootCheck(tree)
    for _ in range(50):
        check.add(genes.forest, np.ones(300, bool))
    assert 100 <= check.other_root().n_for <= 500


@pytest.mark.parametrize("function", FUNCTIONS)
def test_three_way_roots_are_doubted_only_where_they_are_trusted(function, rng):
    species, unrooted = "((a,b),(c,d));", ["(a,b,(c,d));", "(c,d,(a,b));"]
    with pytest.warns(biomul.RootWarning, match="families look unrooted.*rooted=True") as said:
        function(species, unrooted, rooted=True)
    assert len(said) == 1
    function(species, unrooted)
    function(species, ["[&R] " + tree for tree in unrooted], rooted=True)
    function(species, ["[&U] " + rearranged(species, 0, rng)] * 3, rooted=True)
    function(species, [biomul.collapse("((a,b)10,(c,d)90);", 50)] * 3, rooted=True)


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("species", "genes", "wrong", "outgroup"),
    [
        ("wheat_A.tre", "wheat_test_trees.txt", "TAES", "SBIC, SITA, ZMAY"),
        ("yeast_spec.tre", "yeast_ohno_trees.txt", "YEAST", "SCHPO"),
    ],
)
def test_real_families_bear_out_their_root_and_no_other(species, genes, wrong, outgroup):
    (tree,) = biomul.read(public.path(f"data/grampa/{species}"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", biomul.BiomulWarning)  # some yeast trees are damaged
        families = biomul.read(public.path(f"data/grampa/{genes}"), errors="skip")
    biomul.reconcile_all(tree, families, labels=public.LAST_FIELD)
    with pytest.warns(biomul.RootWarning, match=f"between {outgroup} and"):
        biomul.reconcile_all(biomul.reroot(tree, wrong), families, labels=public.LAST_FIELD)
