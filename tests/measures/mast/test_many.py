import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._inputs.inputs import gather, numbered
from biomul._measures.mast import by_patterns, many, rootings
from biomul._measures.mast.by_grid import ByGrid
from biomul._runtime import deadline, memory
from tests import definitions, public
from tests.definitions import parse
from tests.generators import any_labels, labels_with_copies, random_tree, rearranged, same_labels
from tests.measures.mast.witness import witnessed, witnessed_size

SMALL_TREES = st.integers(3, 4).flatmap(lambda k: any_labels(k, most=6) | same_labels(k, most=6))


@contextlib.contextmanager
def patterns_alone():
    """No grid, a first search that cuts much, several passes, and workspace that has to grow."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ByGrid, "of", lambda *_: None)
        patch.setattr(many, "_FIRST_WIDTH", 1)
        patch.setattr(by_patterns, "_FIRST_PATTERNS", 0)
        patch.setattr(by_patterns, "_FIRST_HOLDERS", 2)
        patch.setattr(by_patterns, "_SMALL_NODE", 2)
        yield


@given(SMALL_TREES, st.booleans())
def test_equals_definition(trees, rooted):
    size = definitions.mast(list(map(parse, trees)), rooted)
    assert witnessed_size(trees, rooted) == size
    with patterns_alone():
        assert witnessed_size(trees, rooted) == size


@pytest.mark.compiled
@given(st.randoms(use_true_random=True), st.booleans(), st.booleans())
def test_patterns_equal_the_grid_on_larger_trees(rng, similar, exact):
    labels, degree = labels_with_copies(18, rng.choice([1, 3, 12, 18]), rng), rng.choice([2, 3, 6])
    trees = [random_tree(labels, rng, degree) for _ in range(3)]
    trees = [rearranged(trees[0], 3, rng) for _ in trees] if similar else trees
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(many, "_BRIEF", 1 << 50)
        size = witnessed_size(trees)
    with patterns_alone():
        found = witnessed(trees, exact=exact)
    assert found.size == found.upper == size


@pytest.mark.compiled
@given(st.randoms(use_true_random=True))
def test_bounds_from_finished_subtrees_lose_no_agreement(rng):
    """Similar trees make the bounds tight, so that one which is too low would show."""
    start = random_tree([f"s{i // 3}" for i in range(24)], rng, rng.choice([2, 2, 4]))
    trees = [rearranged(start, rng.randint(1, 4), rng) for _ in range(3)]
    forest = gather(numbered(trees, "trees"), None).forest
    size = len(ByGrid(forest).solve(deadline.Deadline(None)))
    with patterns_alone():
        search = by_patterns.ByPatterns(forest, np.arange(3), size - 1)
        assert search.search(by_patterns.ANY_WIDTH, deadline.Deadline(None).run)
    assert len(search.best()[1]) == size


@pytest.mark.compiled
@given(st.randoms(use_true_random=True))
def test_unrooted_patterns_equal_the_table_of_two_trees(rng):
    """The third tree is the second with more leaves, so it adds no condition."""
    labels, degree = labels_with_copies(12, rng.choice([1, 4, 12]), rng), rng.choice([2, 3, 6])
    a, b = (random_tree(labels, rng, degree) for _ in "ab")
    assert witnessed_size([a, b, f"({b[:-1]},s0);"], False) == witnessed_size([a, b], False)


def test_search_resumes_wherever_it_is_stopped(rng, monkeypatch):
    labels = labels_with_copies(12, 4, rng)
    trees = [random_tree(labels, rng, 5) for _ in range(3)]
    expected = witnessed_size(trees)
    for work in range(0, 9000, 900):
        monkeypatch.setattr(deadline, "_BRIEF_WORK", work)
        with patterns_alone():
            assert witnessed_size(trees) == expected


def test_starting_from_few_trees_gives_the_same(rng, monkeypatch):
    a = random_tree(labels_with_copies(9, 7, rng), rng, 3)
    sets = [[rearranged(a, 1, rng) for _ in range(5)] for _ in range(5)]
    expected = list(map(witnessed_size, sets))
    monkeypatch.setattr(many._Search, "_by_patterns", lambda *_: iter(()))
    monkeypatch.setattr(many, "_BRIEF", 0)
    assert list(map(witnessed_size, sets)) == expected


@pytest.mark.compiled
@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("degree", [2, 5])
def test_many_similar_trees_with_copies(rng, rooted, degree):
    a = random_tree(labels_with_copies(30, 15, rng), rng, degree)
    trees = [rearranged(a, 1, rng) for _ in range(25)]
    assert 4 < witnessed_size(trees, rooted) == witnessed_size(trees[::-1], rooted) < 30


@pytest.mark.compiled
def test_large_trees_that_lack_different_leaves(rng):
    a = random_tree([f"t{i}" for i in range(600)], rng, 3)
    moved = [f"(t{i},{a.replace(f't{i},', 'x,').replace(f't{i})', 'x)')[:-1]});" for i in range(3)]
    assert witnessed_size([a, *moved]) == 597


@pytest.mark.compiled
@pytest.mark.parametrize(("gene", "size"), [(26, 9), (29, 10)])
def test_whole_posteriors(gene, size):
    trees = biomul.read(public.path(public.GOPHER.replace("26", str(gene))))[130:]
    texts = [biomul.as_multree(tree, public.GOPHER_SPECIES).to_newick() for tree in trees]
    agreement = biomul.mast(texts, rooted=True)
    assert (agreement.size, agreement.exact) == (size, True)
    parsed = [parse(text.removeprefix("[&R] ")) for text in texts]
    assert definitions.agrees(parsed, [own.tolist() for own in agreement.leaves], True)


@pytest.mark.parametrize("rooted", [True, False])
def test_best_effort_brackets_the_optimum(rng, time_ends_after, rooted):
    trees = [random_tree("x" * 11, rng, 3) for _ in range(6)]
    size, gaps = witnessed_size(trees, rooted), []
    for work in 0, 3_000, 30_000, 10**9:
        time_ends_after(work)
        with patterns_alone():
            found = witnessed(trees, rooted, exact=False)
        assert 2 <= found.size <= size <= found.upper
        gaps.append(found.upper - found.size)
    assert gaps[0] > 0 and gaps[-1] == 0


@pytest.mark.compiled
def test_many_shapes_get_bounds(rng, time_ends_after):
    trees = [random_tree("x" * 100, rng) for _ in range(50)]
    time_ends_after(300_000_000)
    found = witnessed(trees, exact=False, time_limit=1)
    assert 20 < found.size < found.upper <= biomul.mast(trees[:2]).size + 10
    time_ends_after(1000)
    with pytest.raises(biomul.TimeLimitError, match="exact=False"):
        biomul.mast(trees)


def test_too_large(rng, monkeypatch):
    trees = [random_tree("x" * 12, rng) for _ in range(5)]
    monkeypatch.setattr(rootings, "_MOST_NODES", 0)
    with pytest.raises(biomul.TooLargeError, match="root the trees"):
        biomul.mast(trees, rooted=False)
    found = witnessed(trees, False, exact=False)
    assert 3 < found.size < found.upper < 12
    monkeypatch.setattr(memory, "fits", lambda n_bytes: False)
    with patterns_alone(), pytest.raises(biomul.TooLargeError):
        biomul.mast(trees)
