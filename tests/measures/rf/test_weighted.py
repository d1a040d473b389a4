"""The weighted RF distance and the branch score."""

import itertools
import shutil
import subprocess

import dendropy
import numpy as np
import pytest
from dendropy.calculate import treecompare
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._measures.rf import engines
from tests import definitions, public
from tests.definitions import parse
from tests.generators import random_tree, rearranged, same_labels

NORMS = st.sampled_from([1, 2])


def weighted(a, b, p=1, **options):
    return biomul.compare(a, b, weighted=True, p=p, **{"rooted": True} | options)


def least(a, b, p, rooted):
    x, y = parse(a), parse(b)
    mappings = definitions.largest_pairings(x, y)
    return min(definitions.weighted_rf_under(x, y, m, p, rooted) for m in mappings)


@given(same_labels(most=6, lengths=[0.25, 1, 1, 1.5, 7.125]), NORMS, st.booleans())
def test_equals_definition(trees, p, rooted):
    if "(" not in trees[0]:
        return
    result, expected = weighted(*trees, p, rooted=rooted), least(*trees, p, rooted)
    assert result.exact and result.distance == pytest.approx(expected, rel=1e-9)
    under = definitions.weighted_rf_under(*map(parse, trees), result.mapping.tolist(), p, rooted)
    assert under == pytest.approx(expected, rel=1e-9)
    assert weighted(*result.relabelled(), p, rooted=rooted).distance == pytest.approx(expected)
    bounds = weighted(*trees, p, rooted=rooted, time_limit=0)
    assert bounds.lower - 1e-9 <= expected <= bounds.distance + 1e-9


@given(same_labels(most=6, lengths=[-2, -0.5, 1, 1, 3]), NORMS, st.booleans())
def test_negative_lengths_are_right_or_refused(trees, p, rooted):
    if "(" not in trees[0]:
        return
    try:
        found = weighted(*trees, p, rooted=rooted).distance
    except biomul.BranchLengthError as error:
        labels = parse(trees[0]).labels
        assert p == 2 and len(set(labels)) < len(labels) and "negative" in str(error)
    else:
        assert found == pytest.approx(least(*trees, p, rooted))


def test_only_a_sign_that_a_pairing_could_avoid_is_refused():
    assert weighted("((a:1,a:1):-1,b:1);", "((a:-1,a:1):1,b:1);", 2).distance == pytest.approx(
        8**0.5
    )
    with pytest.raises(biomul.BranchLengthError, match="negative length -1"):
        weighted("((a:1,b:1):-1,a:1);", "((a:1,b:1):1,a:1);", 2)


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("p", [1, 2])
def test_pruning_joins_edges(rng, p, rooted):
    for _ in range(10):
        a, b = (random_tree(labels, rng, 3, rng.random) for labels in ("aabcyy", "aabcz"))
        found = weighted(a, b, p, rooted=rooted, mismatch="prune").distance
        assert found == pytest.approx(least(a, b, p, rooted))


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("other", "ac")
def test_tiny_distances_between_long_trees_keep_their_digits(rng, p, other):
    text = "(((a:{},b:1e-3):1e9,(" + other + ":{},b:1e-3):1e9):1e12,z:5e11);"
    text = text if other == "a" else text.replace("b", "d", 1)
    trees = [text.format(2**-20, 2**-20 + 2**-40), text.format(2**-20, 2**-20 + 2**-41)]
    trees.append(rearranged(trees[0], 0, rng))
    assert [weighted(trees[0], b, p).distance for b in trees[1:]] == [2**-41, 0]
    assert biomul.distance_matrix(trees, weighted=True, p=p)[0].tolist() == [0, 2**-41, 0]


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("p", [1, 2])
def test_equals_dendropy_without_copies(rng, monkeypatch, p, rooted):
    monkeypatch.setattr(engines.SingleLabelledWeighted, "block_pairs", 25)
    texts = [random_tree("abcdefgh", rng, 3, rng.random) for _ in range(14)]
    texts[3] = rearranged(texts[9], 0, rng)
    rooting = "force-rooted" if rooted else "force-unrooted"
    hosts = dendropy.TreeList.get(data="".join(texts), schema="newick", rooting=rooting)
    matrix = hosts.mul_distance_matrix(weighted=True, p=p, rooted=rooted)
    first = hosts[0].mul_rf_distance(hosts[1], weighted=True, p=p, rooted=rooted)
    theirs = [treecompare.weighted_robinson_foulds_distance, treecompare.euclidean_distance][p - 1]
    expected = [theirs(*pair) for pair in itertools.combinations(hosts, 2)]
    assert np.allclose(matrix.condensed(), expected) and first == pytest.approx(expected[0])
    assert matrix[3, 9] == 0 and np.array_equal(matrix, matrix.values.T)


def test_equals_phangorn_without_copies(rng, write):
    texts = [random_tree("abcdefghij", rng, 2, rng.random) for _ in range(5)]
    script = f"""library(phangorn); trees <- unroot(read.tree("{write("".join(texts))}"))
        cat(sprintf("%.15g", c(wRF.dist(trees), KF.dist(trees))))"""
    done = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", script], capture_output=True
    )
    if not done or b"no package called" in done.stderr:
        pytest.skip("R with phangorn is not installed")
    ours = [biomul.distance_matrix(texts, weighted=True, p=p, rooted=False) for p in (1, 2)]
    assert np.allclose(
        [*ours[0].condensed(), *ours[1].condensed()], [*map(float, done.stdout.split())]
    )


@pytest.mark.compiled
def test_known_answers():
    trees = biomul.read(public.path(public.GOPHER))
    for row in public.table("answers/gopher_gene26_weighted.tsv"):
        a, b = (trees[int(row[key])] for key in "ij")
        for p, column in (1, "weighted_rf"), (2, "branch_score"):
            found = biomul.rf_distance(a, b, weighted=True, p=p, labels=public.GOPHER_SPECIES)
            assert found == pytest.approx(float(row[column]), rel=1e-7)


@pytest.mark.parametrize(
    "options", [{"mismatch": "match"}, {"mismatch": "expand"}, {"normalize": True}], ids=str
)
def test_options_that_lengths_rule_out(options):
    with pytest.raises(biomul.OptionError, match=next(iter(options))):
        weighted("(a:1,b:1);", "(a:1,b:1);", **options)


def test_lengths_are_used_only_when_asked_for():
    a, b = "((a:1,b:1):1,c:1);", "((a:1,b:2):1,c:1);"
    assert [biomul.rf_distance(a, b, weighted=x) for x in (None, False, True)] == [0, 0, 1]
    with pytest.raises(biomul.BranchLengthError, match="second tree has no branch lengths"):
        weighted(a, "((a,b),c);")
