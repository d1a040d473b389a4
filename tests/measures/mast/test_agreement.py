import json
import pickle

import pytest

import biomul
from biomul._compare.agreement import view_of
from biomul._measures.mast import many
from biomul._runtime.deadline import TimeUp

TREES = ["(((a1,b1),c1),a2);", "((a1,c1),(b1,a2));", "(((a1,b1),a2),(c1,d1));"]


def out_of_time(*_):
    raise TimeUp


def test_umast_ignores_labels():
    agreement = biomul.umast(["((a,b),(c,d));", "(((e,f),g),h);"])
    assert (agreement.size, agreement.tree.count(",")) == (3, 2)
    assert repr(agreement) == "<Agreement of 2 trees: 3 of 4 leaves, exact>"


def test_tree_keeps_the_first_inputs_lengths():
    assert biomul.mast(["((a:1,b:2):3,c:4);", "(a,c);"]).tree == "(a:4.0,c:4.0);"


def test_pickles_keep_bounds_and_inputs(monkeypatch):
    monkeypatch.setattr(many._Search, "_steps", out_of_time)
    found = biomul.mast(TREES, labels=lambda name: name[0], exact=False)
    again = pickle.loads(pickle.dumps(found))
    assert repr(again) == "<Agreement of 3 trees: 2 of 4 to 5 leaves, not proven, at most 4>"
    assert view_of(again).named[0].leaf_labels == ("a1", "b1", "c1", "a2")
    assert view_of(again).labelled[2].leaf_labels == tuple("abacd")


def test_fields_of_the_first_release_are_enough():
    old = biomul.Agreement.__new__(biomul.Agreement)
    old.__setstate__((1, {"leaves": [[0, 1], [1, 2]], "subtree": None, "kind": "newick"}))
    assert repr(old) == "<Agreement of 2 trees: 2 leaves, exact>"


@pytest.mark.parametrize("count", [2, 3])
def test_no_shared_label_warns_once(count):
    with pytest.warns(biomul.BiomulWarning, match="labels=") as caught:
        agreement = biomul.mast(["(a,b);", "(c,d);", "(a,c);"][:count])
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert (agreement.size, agreement.exact, len(agreement.leaves)) == (0, True, count)


def test_refusals():
    with pytest.raises(biomul.OptionError, match="two or more"):
        biomul.mast(["(a,b);"])
    with pytest.raises(TypeError, match="iterable of trees"):
        biomul.mast("(a,b);")
    with pytest.raises(TypeError, match=r"umast\(\[a, b, c\]"):
        biomul.umast(*TREES)
    with pytest.raises(biomul.OptionError, match="exact"):
        biomul.mast(TREES, exact="no")


def test_best_effort_on_the_command_line(cli, write, monkeypatch):
    command = "mast", write("\n".join(TREES)), "--labels", "^."
    assert cli(*command)[1].splitlines()[0] == "size\ttree"
    assert json.loads(cli(*command, "--best-effort", "--json")[1])["exact"] is True
    monkeypatch.setattr(many._Search, "_steps", out_of_time)
    assert cli(*command)[0] != 0
    status, out, err = cli(*command, "--best-effort")
    header, row = (line.split("\t") for line in out.splitlines())
    assert (status, header, row[0], row[2]) == (0, ["size", "tree", "upper", "exact"], "2", "4")
    assert "not proven" in err
