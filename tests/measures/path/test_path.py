import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._compare.options import resolved
from biomul._inputs.inputs import gather
from biomul._measures.options import Options
from biomul._measures.path.kernels import ascent, problem
from biomul._measures.path.solver import Paths, _row_sum_bound
from biomul._runtime.budget import UNLIMITED, new_budget
from biomul._runtime.jit import kernel
from tests import definitions
from tests.definitions import parse
from tests.generators import caterpillar, labels_with_copies, random_tree, rearranged, same_labels

norms = st.sampled_from([1, 2])
# Few values make ties and symmetries; many make neither.
weighted_pairs = st.sampled_from(
    [[1, 2], [0.1, 0.2, 0.3, -0.4], [x / 7 for x in range(1, 99)]]
).flatmap(lambda lengths: same_labels(lengths=lengths))


def check_witness(a, b, result, p, weighted, rooted=True):
    x, y, mapping = parse(a), parse(b), result.mapping.tolist()
    assert sorted(mapping) == list(range(len(mapping)))
    assert [y.labels[j] for j in mapping] == x.labels
    attained = definitions.path_under(x, y, [mapping], p, weighted, rooted)
    assert result.distance == pytest.approx(attained, abs=1e-9)


@given(weighted_pairs, norms, st.booleans(), st.booleans())
def test_equals_definition(trees, p, weighted, rooted):
    options = {"p": p, "weighted": weighted, "rooted": rooted}
    expected = definitions.path(*map(parse, trees), p, weighted, rooted)
    result = biomul.compare(*trees, "path", **options)
    assert result.exact and result.distance == pytest.approx(expected, abs=1e-9)
    check_witness(*trees, result, **options)
    again = biomul.path_distance(*result.relabelled(), p, rooted=rooted)
    assert again == pytest.approx(expected, abs=1e-9)
    bounds = biomul.compare(*trees, "path", time_limit=0, **options)
    assert bounds.lower - 1e-9 <= expected <= bounds.distance + 1e-9
    check_witness(*trees, bounds, **options)


@kernel
def ascend(trees, search, target, budget):
    constant = problem.pose(trees, 0, 1, search.problem, budget)
    bound = 0.0
    for _ in range(6):
        first = 0
        while first < search.problem.sizes.m:
            bound = ascent.raise_label(
                search.problem, search.partial, search.ascent, first, target - constant, budget
            )
            first = search.problem.high[first]
    return constant + bound


@given(weighted_pairs, norms)
def test_each_bound_holds_by_itself(trees, p):
    options, inputs = resolved(
        Options("path", True, p=p), gather(zip("ab", trees, strict=True), None)
    )
    paths, optimum = Paths(inputs.forest, options), definitions.path(*map(parse, trees), p, True)
    search = paths.new_search()
    search.problem.sizes.p = p
    # With the target just above the optimum, the ascent may ban all but the optimal cells.
    target = (optimum / paths.distance(1.0)) ** p + 1e-9
    assert ascend(paths.trees, search, target, new_budget(UNLIMITED)) <= target
    assert inputs.trees[0].n_leaves == 1 or _row_sum_bound(paths) <= target


@pytest.mark.compiled
@pytest.mark.parametrize("p", [1, 2])
def test_symmetry_breaking_loses_nothing(rng, p):
    """Tiny random lengths leave no symmetry, and hardly change the distance."""
    for _ in range(25):
        labels = labels_with_copies(rng.randint(9, 13), rng.choice([1, 2, 3]), rng)
        trees = [random_tree(labels, rng, rng.choice([2, 4]), lambda: 1) for _ in "ab"]
        shaken = [re.sub(":1", lambda _: f":{1 + 1e-7 * rng.random()}", tree) for tree in trees]
        expected = biomul.path_distance(*shaken, p)
        assert biomul.path_distance(*trees, p, False, rooted=True) == pytest.approx(
            expected, abs=1e-3
        )


@pytest.mark.compiled
@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("weighted", [True, False])
def test_dual_ascent_changes_no_result(rng, monkeypatch, p, weighted):
    labels = [f"s{i // 3}" for i in range(24)]
    pairs = [[random_tree(labels, rng, 2, rng.random) for _ in "ab"] for _ in range(10)]
    found = [biomul.path_distance(a, b, p, weighted) for a, b in pairs]
    monkeypatch.setattr(ascent, "MOST_SHARES", 0)
    assert found == pytest.approx([biomul.path_distance(a, b, p, weighted) for a, b in pairs])


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("unit", [1e-9, 1e9, 1e-200, 1e200])
def test_unit_of_length_does_not_matter(rng, unit, p):
    trees = [random_tree("aaaabbbcd", rng, 2, rng.random) for _ in "ab"]
    scaled = [re.sub(r"(?<=:)[^,)]+", lambda x: repr(float(x[0]) * unit), tree) for tree in trees]
    assert biomul.path_distance(*scaled, p) / unit == pytest.approx(
        biomul.path_distance(*trees, p), rel=1e-9
    )


@pytest.mark.compiled
def test_cut_short_and_repeatable(rng, time_ends_after):
    a, b = (random_tree("x" * 18, rng) for _ in "ab")
    first, second = (biomul.compare(a, b, "path") for _ in "12")
    assert first.exact and first.mapping.tolist() == second.mapping.tolist()
    labels = labels_with_copies(60, 3, rng)
    a, b = (random_tree(labels, rng) for _ in "ab")
    bounds = [biomul.compare(a, b, "path", time_limit=0)]
    for work in (10**8, 10**6, 0):
        time_ends_after(work)
        bounds.append(biomul.compare(a, b, "path"))
    assert 0 < max(x.lower for x in bounds) < min(x.distance for x in bounds)
    for result in bounds:
        check_witness(a, b, result, 1, False)
    with pytest.raises(biomul.TimeLimitError):
        biomul.path_distance(a, b)


def test_bounds_alone_if_the_search_cannot_fit(rng, monkeypatch):
    a, b = (random_tree("x" * 9, rng) for _ in "ab")
    optimum = biomul.path_distance(a, b)
    monkeypatch.setattr(Paths, "new_search", lambda self, seconds: None)
    result = biomul.compare(a, b, "path")
    assert result.lower < optimum <= result.distance
    with pytest.raises(biomul.TooLargeError, match="compare"):
        biomul.path_distance(a, b, time_limit=None)


@pytest.mark.compiled
def test_large_trees(rng):
    names = [f"t{i}" for i in range(3000)]
    swapped = [*names[:-2], names[-1], names[-2]]
    # Each of the two is one edge nearer to, or further from, every other leaf.
    assert biomul.path_distance(caterpillar(names), caterpillar(swapped)) == 2 * 2998
    a = random_tree("xy" * 3000, rng, 2, rng.random)
    assert biomul.path_distance(a, rearranged(a, 0, rng)) == 0


FULL, NONE = "((a:1,b:2):1,c:1);", "((a,c),b);"


@pytest.mark.parametrize(
    ("other", "weighted", "message"),
    [
        (NONE, None, "second tree has no branch lengths.*weighted=False"),
        (NONE, True, "second tree has no branch lengths"),
        ("((a:0,b:0):0,c:0);", None, "only zeros"),
        ("((a:1,b):1,c:1);", None, "lacks some.*weighted=False.*weighted=True"),
        ("((a:1,b:nan):1,c:1);", None, "NaN or infinite"),
        ("((a:1,b:-inf):1,c:1);", True, "NaN or infinite"),
        ("((a:1,b:1e308):1e308,c:1);", None, "add up to infinity"),
    ],
)
def test_unusable_lengths(other, weighted, message):
    with pytest.raises(biomul.BranchLengthError, match=message):
        biomul.path_distance(FULL, other, weighted=weighted)
    assert biomul.path_distance(FULL, other, weighted=False) in (0, 2)


def test_conventions_for_lengths():
    assert biomul.path_distance(FULL, "((a:1,b:2),c:2);", weighted=True) == 0
    assert biomul.path_distance(FULL, "((((a:0.5):0.5,b:2):1,c:1):7):nan;") == 0
    assert biomul.path_distance("((a:0,b:0):0,c:0);", NONE) == 2
    assert biomul.path_distance(FULL, "(((a:1,z:9):0,b:2):1,c:3);", mismatch="prune") == 4
