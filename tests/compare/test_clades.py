"""Precision, recall and the table of clades."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._runtime import memory
from tests import definitions
from tests.definitions import parse
from tests.generators import caterpillar, families


def share(n_shared, n_clades):
    return n_shared / n_clades if n_clades else math.nan


@given(families(lengths=[0.5, 1, 2.25]), st.booleans(), st.sampled_from(["match", "charge"]))
def test_against_the_definition(trees, rooted, mismatch):
    result = biomul.compare(*trees, rooted=rooted, mismatch=mismatch)
    parsed, renamings = list(map(parse, trees)), definitions.renamings(result.mapping.tolist())
    clades = [definitions.groupings(*x, rooted) for x in zip(parsed, renamings, strict=True)]
    shared = clades[0] & clades[1]
    table = result.clades()
    assert (~table.shared).sum() == result.distance
    assert set(table[table.shared].groupby("clade").tree.sum()) <= {"ab"}
    assert table.clade.nunique() == len(table) - len(shared)
    for side, found in enumerate([result.precision, result.recall]):
        n_charged = len(parsed[side].labels) - result.n_paired if mismatch == "charge" else 0
        np.testing.assert_equal(found, share(len(shared), len(clades[side]) + n_charged))
        rows = table[table.tree == "ab"[side]]
        assert (rows["size"] == 1).sum() == n_charged
        assert rows.conflicts.sum() == len(result.conflicts[side])
        lengths = definitions.edge_lengths(parsed[side], renamings[side], rooted)
        inner = rows[rows["size"] > 1]
        assert sorted(zip(inner.length, inner.shared, strict=True)) == sorted(
            (lengths[clade], clade in shared) for clade in clades[side]
        )


def test_an_unresolved_estimate_is_precise_but_recalls_little():
    result = biomul.compare("((a,b),c,d,e);", "((((a,b),c),d),e);")
    assert (result.precision, result.recall) == (1, 1 / 3)
    star = pickle.loads(pickle.dumps(biomul.compare("(a,b,c,d);", "((a,b),(c,d));")))
    assert math.isnan(star.precision) and star.recall == 0
    assert len(biomul.compare("(a,b);", "(a,b);").clades().columns) == len(star.clades().columns)


def test_rows_have_their_own_trees_names_support_and_length():
    a = "((((x_1:1,y_1:1)60:2,z_1:1)90:3,w_1:1):4,v_1:5);"
    b = "(((y_7,x_7)[&posterior=0.7],v_7),w_7);"
    table = biomul.compare(a, b, labels=lambda name: name[0], mismatch="charge").clades()
    assert table.drop(columns=["a", "b"]).fillna(-1).to_numpy().tolist() == [
        ["a", 0, ("x_1", "y_1", "w_1"), 3, -1, 4, False, True],
        ["a", 1, ("x_1", "y_1"), 2, 60, 5, True, False],
        ["a", 2, ("z_1",), 1, -1, 1, False, False],
        ["b", 3, ("y_7", "x_7", "v_7"), 3, -1, -1, False, True],
        ["b", 1, ("y_7", "x_7"), 2, 0.7, -1, True, False],
    ]


def test_an_unrooted_branch_takes_both_halves_at_the_root():
    table = biomul.compare("((a,b):1,(c,d)80:2);", "(a,b,(c,d)70:5);", rooted=False).clades()
    assert table[["support", "length", "shared"]].to_numpy().tolist() == [[80, 3, 1], [70, 5, 1]]


@pytest.mark.parametrize("name", ["precision", "recall"])
def test_only_rf_has_clades(name):
    result = biomul.compare("((a,b),c);", "((a,c),b);", "mast")
    with pytest.raises(AttributeError, match="only an RF comparison"):
        getattr(result, name)
    with pytest.raises(AttributeError, match="only an RF comparison"):
        result.clades()


def test_a_table_that_cannot_fit_is_refused(monkeypatch):
    tree = caterpillar([f"t{i}" for i in range(200)])
    result = biomul.compare(tree, tree)
    monkeypatch.setattr(memory, "fits", lambda n_bytes: n_bytes < 100_000)
    with pytest.raises(biomul.TooLargeError, match=r"396 clades.*--clades"):
        result.clades()
