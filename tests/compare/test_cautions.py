"""Say what was compared."""

import warnings

import pytest

import biomul

CALLS = [
    biomul.compare,
    lambda a, b, *args, **options: biomul.distance_matrix([a, a, b], *args, **options),
]


def said(call, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", biomul.BiomulWarning)
        call(*args, **options)
    return [str(w.message) for w in caught if w.category is biomul.BiomulWarning]


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    ("a", "b", "options", "left"),
    [
        ("((a,b),(c,d));", "((a,b),z);", {"mismatch": "prune"}, 2),
        ("((a,b),(c,d));", "((a,b),c);", {"mismatch": "prune"}, None),
        ("((a,b),(c,d));", "((a,b),c);", {"mismatch": "prune", "rooted": False}, 3),
        ("((a,a),(a,b));", "(a,b);", {"mismatch": "match"}, 2),
        ("((a,a),(a,b));", "(a,b);", {"mismatch": "match", "metric": "mast"}, 2),
        ("((a,a),(a,b));", "(a,b);", {"mismatch": "expand"}, None),
        ("((a,a),(c,b));", "(a,z);", {"mismatch": "expand"}, 2),
        ("(a,b);", "(a,b);", {"mismatch": "match"}, None),
        ("(a:1,b:1);", "((a:1,b:1):1,z:1);", {"mismatch": "prune", "metric": "path"}, None),
    ],
)
def test_too_few_leaves_left(call, a, b, options, left):
    messages = said(call, a, b, **options)
    assert [f"keep only {left} of" in text for text in messages] == [True] * bool(left)


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize(
    "options", [{"mismatch": "prune"}, {"mismatch": "match"}, {"metric": "mast"}]
)
def test_labels_that_look_alike(call, options):
    a, b = "(((a,b),c),(Oak,red_elm));", "(((a,b),c),(oak,red-elm));"
    (message,) = said(call, a, b, **options)
    assert "'Oak' and 'oak', 'red_elm' and 'red-elm' differ only in case or punctuation" in message
    assert not said(call, "((a,b),(Oak,oak));", "((a,b),(Oak,z));", **options)


@pytest.mark.parametrize("call", CALLS)
def test_mast_without_a_shared_label(call):
    (message,) = said(call, "(a_1,b_1);", "(a_2,b_2);", "mast")
    assert "share no label" in message and "labels=" in message


def test_the_bare_functions_say_it_too():
    assert said(biomul.mast_distance, "(a,b);", "(c,d);")
    assert said(biomul.rf_distance, "(a,b);", "(a,d);", mismatch="prune")
    assert said(biomul.rf_within, "(a,b);", "(a,d);", 1, mismatch="prune")


def test_a_three_way_root_with_a_polytomy_against_a_rooted_tree():
    (message,) = said(biomul.rf_distance, "(a,b,(c,d,e));", "((((a,b),c),d),e);")
    assert "first tree looks unrooted" in message
