"""``mismatch="charge"``, against brute force."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import biomul
from biomul._measures.rf.packing import solver
from biomul._runtime import memory
from tests import definitions
from tests.definitions import parse
from tests.generators import any_labels, families, random_tree, same_labels

TRUTH = "((oak,(mint,sage)),((mint,sage),(elm,fir)));"


def expected(a, b, rooted):
    """The distance, and the same normalised."""
    a, b = parse(a), parse(b)
    pairings = list(definitions.largest_pairings(a, b))
    n_pairs = sum(j >= 0 for j in pairings[0])
    unpaired = len(a.labels) + len(b.labels) - 2 * n_pairs
    distance = min(definitions.rf_under(a, b, mapping, rooted) for mapping in pairings) + unpaired
    divisor = 2 * max(n_pairs - (2 if rooted else 3), 0) + unpaired
    return distance, distance / divisor if divisor else 0


@given(st.one_of(families(), any_labels(most=5), any_labels(repeats=False)), st.booleans())
def test_pairs(trees, rooted):
    distance, share = expected(*trees, rooted)
    options = {"mismatch": "charge", "rooted": rooted}
    result = biomul.compare(*trees, **options)
    assert result.exact and result.distance == distance == biomul.rf_distance(*trees, **options)
    assert type(result.distance) is int
    assert definitions.is_largest_pairing(*map(parse, trees), result.mapping.tolist())
    assert biomul.rf_distance(*result.relabelled(), **options) == distance
    assert biomul.rf_distance(*trees, normalize=True, **options) == pytest.approx(share)
    for k in -1, 0, distance - 1, distance:
        assert biomul.rf_within(*trees, k, **options) == (distance <= k)


@settings(max_examples=max(8, settings().max_examples // 2))
@given(
    st.one_of(any_labels(4, 5), any_labels(4, 6, repeats=False), same_labels(4, 5)), st.booleans()
)
def test_matrices(trees, rooted):
    trees = [*trees, trees[0]]
    wanted = np.array([expected(a, b, rooted) for a, b in itertools.product(trees, repeat=2)])
    for normalize, values in zip((False, True), wanted.T.reshape(2, 5, 5), strict=True):
        options = {"mismatch": "charge", "rooted": rooted, "normalize": normalize}
        np.testing.assert_allclose(biomul.distance_matrix(trees, **options), values)
        part = biomul.distance_matrix(trees[:2], others=trees[1:], **options)
        np.testing.assert_allclose(part, values[:2, 1:])


def test_an_estimate_that_misses_a_subgenome_is_not_at_0():
    estimate = "((oak,(mint,sage)),(elm,fir));"
    assert biomul.rf_distance(estimate, TRUTH, mismatch="match") == 0
    assert biomul.rf_distance(estimate, TRUTH, mismatch="charge") == 2


def test_without_a_shared_label_every_leaf_is_charged():
    with pytest.warns(biomul.LabelWarning, match="share no label"):
        result = biomul.compare("((a,b),c);", "(x,y);", mismatch="charge")
    assert (result.distance, result.n_paired, result.precision, result.shared) == (5, 0, 0, [])
    assert result.clades().leaves.tolist() == [(x,) for x in "abcxy"]
    assert result.plot().get_title() == "RF distance 5 (mismatch: charge)"


def test_bounds_carry_the_charge(rng):
    trees = [random_tree(rng.choices("abc", k=n), rng) for n in (16, 21)]
    best = biomul.rf_distance(*trees, mismatch="charge")
    charged, matched = (
        biomul.compare(*trees, mismatch=rule, time_limit=0) for rule in ("charge", "match")
    )
    unpaired = sum(map(len, charged.unpaired))
    assert not charged.exact and charged.lower <= best <= charged.distance
    assert (charged.lower, charged.distance) == (
        matched.lower + unpaired,
        matched.distance + unpaired,
    )
    with pytest.warns(biomul.BiomulWarning, match="not proven"):
        matrix = biomul.distance_matrix(trees, mismatch="charge", time_limit=0)
    assert unpaired <= matrix.lower[0, 1] <= best <= matrix[0, 1]


def test_a_workspace_that_cannot_fit_is_refused(rng, monkeypatch):
    def refuse(*_):
        raise MemoryError

    trees = [random_tree(rng.choices("abc", k=n), rng) for n in (300, 310)]
    with monkeypatch.context() as patch:
        patch.setattr(memory, "fits", lambda n_bytes: False)
        with pytest.raises(biomul.TooLargeError, match="trees of 310 leaves needs about"):
            biomul.compare(*trees, mismatch="charge")
    monkeypatch.setattr(solver, "new_stack", refuse)
    with pytest.raises(biomul.TooLargeError, match="310 leaves does not fit in memory"):
        biomul.distance_matrix(trees, mismatch="charge")
