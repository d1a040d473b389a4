"""What all the functions of families share: missing trees, weights, sisters and unknown species."""

import contextlib
import math
import re
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._families.concordance.tally import concordance_of
from biomul._families.families import Families, species_tree
from tests.families import overlap
from tests.families.overlap import LETTER

SPECIES = "((a,b),(c,d));"
FUNCTIONS = biomul.reconcile_all, biomul.concordance, biomul.find_polyploidy


@contextlib.contextmanager
def any_families():
    """Random families draw all sorts of true warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", biomul.BiomulWarning)
        yield


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("missing", [None, ""])
def test_a_missing_family_is_reported_and_hides_no_error(function, missing):
    with pytest.warns(biomul.BiomulWarning, match=r"1 of the families .*\[1\], there is no tree"):
        function(SPECIES, [SPECIES, missing])
    with pytest.raises(biomul.LabelError, match="no such species"):
        function(SPECIES, ["(x,y);", missing], mismatch="prune")


def test_an_empty_string_keeps_its_row():
    with pytest.warns(biomul.BiomulWarning):
        np.testing.assert_equal(biomul.reconcile_all(SPECIES, ["(a,b);", ""]).cost, [0, math.nan])


def test_ignored_weights_get_a_warning():
    families = ["[&W 3] " + SPECIES, SPECIES]
    for function in biomul.reconcile_all, biomul.find_polyploidy:
        with pytest.warns(biomul.WeightWarning):
            function(SPECIES, families)
    assert biomul.concordance(SPECIES, families).votes[0, 0] == 4


def test_a_species_without_genes_is_named_once_there_are_a_few_families():
    with pytest.warns(biomul.SamplingWarning, match="no family has a gene of d,"):
        assert biomul.reconcile_all(SPECIES, ["((a,b),c);"] * 3).losses.tolist() == [1, 1, 1]
    biomul.reconcile_all(SPECIES, ["((a,b),c);"] * 2)


@pytest.mark.parametrize("odd", ["(sp_a_1,odd);", "(sp_1,sp_2);"])
def test_one_odd_name_is_not_taken_for_swapped_trees(odd):
    species, good, rule = "(sp_a,sp_b);", "(sp_a_1,sp_b_1);", r"(.+)_\w$"
    with pytest.raises(biomul.LabelError, match=r"families\[500\]") as caught:
        biomul.reconcile_all(species, [good] * 500 + [odd], labels=re.compile(rule))
    assert "swapped" not in str(caught.value)


def test_without_a_species_tree_every_label_is_known():
    given = Families(None, ["((b1,b2),a1);", "(c1,a2);"], LETTER, None, "error", merge_sisters=True)
    ((genes, _),) = given.map(len)
    labels = [[given.labels[x] for x in genes.forest.leaf_labels(k)] for k in (0, 1)]
    assert labels == [["b", "a"], ["c", "a"]] and given.absent == []


@given(st.randoms(use_true_random=True))
def test_merge_sisters_is_as_if_the_trees_had_been_merged(rng):
    families = ["[&R] " + overlap.family(rng, "abcdx", 14) for _ in range(4)] + ["((a1,a2),b1);"]
    families = [text.replace("[&R]", rng.choice(["[&R]", "[&U]"])) for text in families]
    merged = [biomul.merge_sisters(tree, labels=LETTER) for tree in families]
    options = {"labels": LETTER, "mismatch": "prune"}
    with any_families():
        for function in biomul.reconcile_all, biomul.concordance:
            found = function(SPECIES, families, merge_sisters=True, **options).to_pandas()
            assert found.equals(function(SPECIES, merged, **options).to_pandas())
        found = biomul.orthologs(families[0], 1, labels=LETTER, merge_sisters=True)
        assert found == biomul.orthologs(merged[0], 1, labels=LETTER)


def test_a_merged_gene_keeps_its_place_in_a_reconciliation():
    gene = "((a2:1,a1:2):1,b1:1);"
    result = biomul.reconcile(SPECIES, gene, labels=LETTER, merge_sisters=True)
    assert (result.cost, result.subgenomes) == (0, [None, "a", "b"])
    assert biomul.rf_distance(result.tree, "(a1:3,b1:1);", weighted=True) == 0
    with pytest.raises(biomul.OptionError, match="merge_sisters must be"):
        biomul.reconcile(SPECIES, gene, merge_sisters="yes")


def test_voters_that_are_already_cut_give_the_same_concordance():
    trees = ["[&W 2] ((a,b),(c,d));", "((a,c),(b,d));", "(a,b);"]
    species = species_tree(SPECIES, None)
    ((genes, _),) = Families(species, trees, None, None, "error").map(len)
    voters = [(genes.forest, genes.batch.weights), (genes.forest, None)]
    result = concordance_of(species, voters, rooted=False, n_families=6, n_unused=2)
    assert (result.votes.tolist(), result.n_trees) == ([[3, 2, 0, 0, 0]], 4)


@pytest.mark.parametrize(("name", "words"), [("Isoe\u0308tes", "accents"), ("iso\xebtes", "alike")])
def test_a_rule_that_was_given_is_not_advised(name, words):
    genes, rule = f"(({name}_1,b_1),(c_1,d_1));", re.compile("^[^_]+")
    with pytest.raises(biomul.LabelError, match=words) as caught:
        biomul.reconcile("((Iso\xebtes,b),(c,d));", genes, labels=rule)
    assert "labels=" not in str(caught.value)


def test_pruning_names_the_rule_that_would_keep_the_genes():
    genes = ["((a,x.0),(b,x.main));", "((a,x),b);"]
    with pytest.warns(biomul.LabelWarning, match=re.escape("re.compile('^[^.]+')")):
        biomul.reconcile_all("((a,x),b);", genes, mismatch="prune")
