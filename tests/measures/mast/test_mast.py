import pickle
import warnings
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._compare.inputs import gather
from biomul._measures.mast import engines, many, pair
from biomul._measures.mast.by_grid import ByGrid
from biomul._measures.mast.by_splits import BySplits
from biomul._measures.mast.by_tuples import ByTuples
from biomul._runtime.deadline import Deadline
from tests import definitions
from tests.definitions import parse
from tests.generators import (
    any_labels,
    caterpillar,
    labels_with_copies,
    random_tree,
    rearranged,
    same_labels,
)


def witnessed_size(trees, rooted=True):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        agreement = biomul.mast(trees, rooted=rooted)
    assert ["no label is shared" in str(x.message) for x in caught] == [True] * (not agreement.size)
    leaves = [own.tolist() for own in agreement.leaves]
    assert definitions.agrees(list(map(parse, trees)), leaves, rooted)
    if agreement.size:
        both = [parse(agreement.tree.replace("'", "")), parse(trees[0])]
        assert definitions.agrees(both, [range(agreement.size), leaves[0]], rooted)
    else:
        assert agreement.tree is None
    return agreement.size


@pytest.mark.filterwarnings("ignore::biomul.BiomulWarning")
@given(any_labels(), st.booleans())
def test_two_trees_equal_definition(trees, rooted):
    size = definitions.mast(list(map(parse, trees)), rooted)
    larger = max(len(parse(tree).labels) for tree in trees)
    assert witnessed_size(trees, rooted) == size
    assert biomul.mast_distance(*trees, rooted=rooted) == larger - size
    assert biomul.mast_distance(*trees, rooted=rooted, normalize=True) == (larger - size) / larger
    result = biomul.compare(*trees, "mast", rooted=rooted)
    assert (result.distance, (result.mapping >= 0).sum()) == (larger - size, size)
    assert biomul.mast_distance(*result.relabelled(), rooted=rooted) == larger - size


@pytest.mark.filterwarnings("ignore::biomul.BiomulWarning")
@given(any_labels(3, most=6), st.booleans(), st.booleans(), st.sampled_from([0, 100]))
def test_match_counts_from_the_largest_pairing(trees, rooted, normalize, quick_cells):
    options = {"rooted": rooted, "normalize": normalize, "mismatch": "match"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engines, "_QUICK_CELLS", quick_cells)
        matrix = biomul.distance_matrix(trees, "mast", threads=1, **options).values
    for i, j in (0, 1), (0, 2), (2, 1):
        a, b = parse(trees[i]), parse(trees[j])
        if m := (Counter(a.labels) & Counter(b.labels)).total():
            expected = (m - definitions.mast([a, b], rooted)) / (m if normalize else 1)
            assert matrix[i, j] == biomul.mast_distance(trees[i], trees[j], **options) == expected
        else:
            assert np.isnan(matrix[i, j])


@pytest.mark.parametrize("mismatch", ["error", "prune", "expand"])
def test_other_values_of_mismatch_change_nothing(mismatch):
    assert biomul.mast_distance("((a,b),(a,c));", "((a,b),d);", mismatch=mismatch) == 2


@given(st.integers(3, 4).flatmap(lambda k: any_labels(k, most=6)))
def test_more_trees_equal_definition(trees):
    assert witnessed_size(trees) == definitions.mast(list(map(parse, trees)))


@given(st.integers(3, 4).flatmap(lambda k: any_labels(k, repeats=False)))
def test_more_unrooted_trees_equal_definition(trees):
    assert witnessed_size(trees, False) == definitions.mast(list(map(parse, trees)), False)


@pytest.mark.parametrize("method", [ByGrid, ByTuples])
@given(same_labels(count=3, most=5))
def test_each_method_equals_definition(method, trees):
    forest = gather([("", tree) for tree in trees], None).forest
    leaves = forest.rank[method(forest).solve(Deadline(None))] - forest.rank[forest.start[:-1]]
    assert definitions.agrees(list(map(parse, trees)), leaves.T.tolist(), True)
    assert len(leaves) == definitions.mast(list(map(parse, trees)))


@pytest.mark.compiled
def test_methods_agree_on_larger_trees(rng):
    for _ in range(60):
        a = random_tree(labels_with_copies(18, rng.randint(6, 18), rng), rng, rng.choice([2, 3, 6]))
        trees = [rearranged(a, rng.randint(1, 6), rng) for _ in range(3)]
        forest = gather([("", tree) for tree in trees], None).forest
        sizes = {
            len(method(forest).solve(Deadline(None))) for method in (ByGrid, ByTuples, BySplits)
        }
        assert sizes == {witnessed_size(trees)}


@given(st.integers(3, 5).flatmap(lambda k: same_labels(k, most=6)))
def test_search_by_splits_equals_definition(trees):
    forest = gather([("", tree) for tree in trees], None).forest
    objector, nodes = many._embed(forest, BySplits(forest).solve(Deadline(None)), Deadline(None))
    assert (objector, len(nodes)) == (-1, definitions.mast(list(map(parse, trees))))


def test_starting_from_few_trees_gives_the_same(rng, monkeypatch):
    a = random_tree(labels_with_copies(10, 8, rng), rng, 3)
    sets = [[rearranged(a, 1, rng) for _ in range(6)] for _ in range(8)]
    expected = list(map(witnessed_size, sets))
    monkeypatch.setattr(many, "_CHEAP", 0)
    assert list(map(witnessed_size, sets)) == expected


@pytest.mark.compiled
def test_many_lightly_duplicated_trees(rng):
    a = random_tree(labels_with_copies(30, 27, rng), rng)
    assert witnessed_size([rearranged(a, 1, rng) for _ in range(25)]) >= 5


@pytest.mark.parametrize("rooted", [True, False])
def test_witness_from_a_partial_table(rng, monkeypatch, rooted):
    monkeypatch.setattr(pair, "_WHOLE_TABLE_BYTES", 0)
    for n_labels, degree in (1, 2), (5, 4), (40, 2):
        trees = [random_tree(labels_with_copies(40, n_labels, rng), rng, degree) for _ in "ab"]
        assert witnessed_size(trees, rooted) == 40 - biomul.mast_distance(*trees, rooted=rooted)


@pytest.mark.compiled
def test_deep_and_wide_trees():
    names = [f"t{i}" for i in range(3000)]
    assert biomul.mast([caterpillar(names), caterpillar(names[1:] + names[:1])]).size == 2999
    assert biomul.mast([f"({','.join(names)});", f"({','.join(names[5:])},(p,q));"]).size == 2995


def test_umast_ignores_labels():
    agreement = pickle.loads(pickle.dumps(biomul.umast(["((a,b),(c,d));", "(((e,f),g),h);"])))
    assert (agreement.size, agreement.tree.count(",")) == (3, 2)
    assert repr(agreement) == "<Agreement of 2 trees: 3 leaves>"


def test_tree_keeps_the_first_inputs_lengths():
    assert biomul.mast(["((a:1,b:2):3,c:4);", "(a,c);"]).tree == "(a:4.0,c:4.0);"


def test_refusals(rng):
    with pytest.raises(biomul.OptionError, match="two or more"):
        biomul.mast(["(a,b);"])
    with pytest.raises(TypeError, match="iterable of trees"):
        biomul.mast("(a,b);")
    with pytest.raises(biomul.OptionError, match=r"no label repeats.*trees\[1\]"):
        biomul.mast(["(a,b);", "(a,a);", "(a,b);"], rooted=False)


@pytest.mark.compiled
def test_too_large_and_too_slow(rng, time_ends_after):
    with pytest.raises(biomul.TooLargeError, match=r"GB.*try fewer trees"):
        biomul.umast([random_tree("x" * 2000, rng) for _ in range(8)])
    time_ends_after(0)
    with pytest.raises(biomul.TimeLimitError):
        biomul.umast([random_tree("x" * 1000, rng) for _ in range(3)], time_limit=0)
    a, b = (random_tree("xy" * 2000, rng) for _ in "ab")
    bounds = biomul.compare(a, b, "mast", time_limit=0)
    assert bounds.lower < biomul.mast_distance(a, b, time_limit=None) < bounds.distance
    assert bounds.distance == 4000 - len(bounds.leaf_pairs)
    for call in (
        lambda: biomul.mast_distance(a, b, time_limit=0),
        lambda: biomul.mast([a, b], time_limit=0),
    ):
        with pytest.raises(biomul.TimeLimitError):
            call()
