"""RF for any copy numbers."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import biomul
from biomul._measures import engine
from biomul._measures.rf.packing import solver
from biomul._measures.rf.packing.kernels.pairs import new_pairs
from tests import definitions, public
from tests.definitions import parse
from tests.generators import caterpillar, families, labels_with_copies, random_tree


def match(a, b, **options):
    return biomul.compare(a, b, mismatch="match", **{"rooted": True} | options)


def check_witness(a, b, result, rooted):
    x, y, mapping = parse(a), parse(b), result.mapping.tolist()
    assert definitions.is_largest_pairing(x, y, mapping)
    assert definitions.rf_under(x, y, mapping, rooted) == result.distance


# One rooting has an odd cost, and the best one can have only even costs.
@example(["((b,(a,a)),(b,(a,b,b)));", "(((b,(b,b)),a),(b,b));"], False)
@given(families(), st.booleans())
def test_equals_definition(trees, rooted):
    x, y = map(parse, trees)
    expected = min(
        definitions.rf_under(x, y, m, rooted) for m in definitions.largest_pairings(x, y)
    )
    result, options = match(*trees, rooted=rooted), {"mismatch": "match", "rooted": rooted}
    assert (result.distance, result.lower, type(result.distance)) == (expected, expected, int)
    check_witness(*trees, result, rooted)
    assert biomul.rf_distance(*trees[::-1], **options) == expected
    assert [biomul.rf_within(*trees, expected + k, **options) for k in (-1, 0)] == [False, True]
    bounds = match(*trees, rooted=rooted, time_limit=0)
    assert bounds.lower <= expected <= bounds.distance
    check_witness(*trees, bounds, rooted)


@given(families(), st.booleans())
def test_the_result_says_what_was_paired(trees, rooted):
    result = pickle.loads(pickle.dumps(match(*trees, rooted=rooted)))
    for side, tree in enumerate(map(parse, trees)):
        used = [pair[side] for pair in result.leaf_pairs]
        assert sorted(used + result.unpaired[side].tolist()) == list(range(len(tree.labels)))
        assert len(used) == result.n_paired
    assert biomul.rf_distance(*result.relabelled(), rooted=rooted) == result.distance
    assert len(result.only_a) + len(result.only_b) == result.distance
    most = 2 * (result.n_paired - (2 if rooted else 3))
    expected = result.distance / most if most > 0 else math.nan
    found = biomul.rf_distance(*trees, mismatch="match", rooted=rooted, normalize=True)
    assert found == pytest.approx(expected, nan_ok=True)


def test_a_duplication_and_a_lost_copy_cost_nothing():
    species = "((a,b),(c,d));"
    assert match(f"({species[:-1]},{species[:-1]});", species, normalize=True).distance == 0
    assert match("(((a,b),(c,b)),d);", "(((a,b),c),d);").distance == 0


@pytest.mark.parametrize(
    ("a", "b", "rooted"),
    [
        ("(b,(b,((((b,b),a),(a,a)),(b,b))));", "(((b,b),b),(a,(a,a)));", True),
        ("((((a,a),((a,a),b)),c),(a,a));", "(((a,c),((a,b),c)),(c,(c,(a,b))));", False),
    ],
)
def test_within_turns_at_the_distance_although_all_costs_are_even(a, b, rooted):
    distance = match(a, b, rooted=rooted).distance
    for k in range(distance + 3):
        assert biomul.rf_within(a, b, k, mismatch="match", rooted=rooted) == (distance <= k)


@pytest.mark.compiled
@given(st.randoms(use_true_random=True), st.booleans())
def test_within_agrees_with_the_distance(rng, rooted):
    a, b = (random_tree(["a", *rng.choices("ab", k=15)], rng, rng.choice([2, 2, 3])) for _ in "ab")
    distance = match(a, b, rooted=rooted).distance
    for k in range(max(distance - 2, 0), distance + 2):
        assert biomul.rf_within(a, b, k, mismatch="match", rooted=rooted) == (distance <= k)


def test_no_shared_label():
    with pytest.raises(biomul.LabelError, match="share no label"):
        match("(a,a);", "(b,c);")
    with pytest.warns(biomul.BiomulWarning, match="2 of the pairs are undefined"):
        matrix = biomul.distance_matrix(["(a,a);", "(b,c);", "(a,z);"], mismatch="match")
    assert np.isnan(matrix[1]).tolist() == [True, False, True]


@pytest.mark.compiled
@pytest.mark.parametrize("degree", [2, 3, 6])
def test_with_equal_multisets_it_agrees_with_the_other_solver(rng, degree):
    """A label of its own in each tree sends a matrix to the packing, and changes no distance."""
    labels = labels_with_copies(24, 3, rng)
    trees = [random_tree(labels, rng, degree) for _ in range(8)]
    marked = [f"({tree[:-1]},own{i});" for i, tree in enumerate(trees)]
    for rooted in (True, False):
        expected = biomul.distance_matrix(trees, rooted=rooted)
        assert np.array_equal(
            biomul.distance_matrix(marked, rooted=rooted, mismatch="match"), expected
        )


@pytest.mark.compiled
def test_equals_the_reference_with_polytomies(rng):
    for _ in range(12):
        pool = "abcdef"[: rng.randint(4, 6)]
        a, b = (random_tree(rng.choices(pool, k=n), rng, rng.choice([3, 5])) for n in (18, 11))
        result = match(a, b)
        assert public.reference_distance("match_milp", "rooted_rf", a, b) == (result.distance,) * 2
        check_witness(a, b, result, True)


@pytest.mark.compiled
def test_known_answers():
    rows = public.table("answers/match.tsv")
    trees = {name: public.families(f"data/{name}") for name in {row["file"] for row in rows}}
    for row in rows:
        a, b = (trees[row["file"]][int(row[key])] for key in "ij")
        for rooted, column in (True, "rf"), (False, "rf_unrooted"):
            result = match(a, b, rooted=rooted)
            assert result.exact and result.n_paired == int(row["paired"])
            assert row[column] in ("", str(result.distance))
            assert biomul.rf_distance(*result.relabelled(), rooted=rooted) == result.distance


@pytest.mark.compiled
@pytest.mark.parametrize("rooted", [True, False])
def test_bounds_hold_when_cut_short(rng, time_ends_after, rooted):
    a, b = (random_tree(labels_with_copies(n, 5, rng), rng, 3) for n in (60, 40))
    optimum = match(a, b, rooted=rooted).distance
    for work in [0, *(4**k for k in range(6, 13))]:
        time_ends_after(work)
        result = match(a, b, rooted=rooted)
        assert result.lower <= optimum <= result.distance and (work or not result.exact)
        check_witness(a, b, result, rooted)


@pytest.mark.compiled
def test_without_memory_to_grow_there_are_bounds(rng, monkeypatch):
    a, b = (random_tree("x" * n, rng, 3) for n in (45, 43))
    optimum = match(a, b).distance
    monkeypatch.setattr(solver, "_fits_four_times", lambda _: False)
    monkeypatch.setattr(solver.pairs, "new_pairs", lambda n, layout: new_pairs(4, layout))
    result = match(a, b)
    assert result.lower < result.distance and result.lower <= optimum <= result.distance
    check_witness(a, b, result, True)


def test_pairs_that_leave_the_jitted_loop(rng, monkeypatch):
    trees = [random_tree(rng.choices("abc", k=9), rng, 3) for _ in range(4)]
    expected = biomul.distance_matrix(trees, mismatch="match", rooted=True)
    monkeypatch.setattr(engine, "QUICK_WORK", 200)
    assert np.array_equal(biomul.distance_matrix(trees, mismatch="match", rooted=True), expected)


@pytest.mark.compiled
def test_deep_trees_and_many_labels():
    labels = [f"s{i}" for i in range(1500)]
    a, b = caterpillar([*labels, "s0"]), caterpillar([labels[2], *labels[:2], *labels[3:], "s9"])
    assert match(a, b).distance == 2
    many = [f"s{i}" for i in range(40) for _ in range(40)]
    assert match(f"({','.join(many)});", f"({','.join(many[1:])});").distance == 0
