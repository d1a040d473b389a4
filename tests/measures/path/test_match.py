"""The path distance for any copy numbers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._measures.path import solver
from tests import definitions
from tests.definitions import parse
from tests.generators import families, labels_with_copies, random_tree


def match(a, b, p=1, **options):
    return biomul.compare(a, b, "path", mismatch="match", p=p, weighted=True, **options)


def check_witness(a, b, result, p):
    x, y, mapping = parse(a), parse(b), result.mapping.tolist()
    assert definitions.is_largest_pairing(x, y, mapping)
    assert definitions.path_under(x, y, [mapping], p, True) == pytest.approx(result.distance)


@pytest.mark.parametrize("plain_work", [0, 10**9])
@given(families(lengths=[0.5, 1, 1, 2.25]), st.sampled_from([1, 2]))
def test_equals_definition(plain_work, trees, p):
    if not all("(" in tree for tree in trees):
        return
    x, y = map(parse, trees)
    expected = definitions.path_under(x, y, definitions.largest_pairings(x, y), p, True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "_PLAIN_WORK", plain_work)
        result, bounds = match(*trees, p), match(*trees, p, time_limit=0)
    assert result.exact and result.distance == pytest.approx(expected)
    assert bounds.lower - 1e-9 <= expected <= bounds.distance + 1e-9
    for found in result, bounds:
        check_witness(*trees, found, p)


@pytest.mark.compiled
def test_the_stages_agree_and_bounds_hold(rng, monkeypatch, time_ends_after):
    pairs = [
        [random_tree(labels_with_copies(n, 6, rng), rng, 2, rng.random) for n in (20, 14)]
        for _ in range(6)
    ]
    optima = [match(*pair).distance for pair in pairs]
    monkeypatch.setattr(solver, "_PLAIN_WORK", 1 << 60)
    assert optima == pytest.approx([match(*pair).distance for pair in pairs])
    monkeypatch.setattr(solver, "_PLAIN_WORK", 0)
    for k, (pair, optimum) in enumerate(zip(pairs, optima, strict=True)):
        time_ends_after(10 ** (k + 2))
        result = match(*pair)
        assert result.lower - 1e-9 <= optimum <= result.distance + 1e-9
        check_witness(*pair, result, 1)


def test_edge_counts_only_without_spare_copies():
    assert biomul.path_distance("((a,b),(c,z));", "((a,b),c);", mismatch="match") == 0
    with pytest.raises(biomul.OptionError, match="dropping a leaf changes the number of edges"):
        biomul.path_distance("((a,b),(c,a));", "((a,b),c);", mismatch="match")
