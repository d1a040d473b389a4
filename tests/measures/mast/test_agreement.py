import io
import json
import pickle
import re

import dendropy
import pytest
from Bio import Phylo
from Bio.Phylo import PhyloXML
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._compare.agreement import view_of
from biomul._measures.mast import many
from biomul._runtime.deadline import TimeUp
from tests.generators import any_labels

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


@given(any_labels(4, most=6), st.booleans())
def test_each_subtree_is_the_agreement(trees, rooted):
    trees = [f"({tree[:-1]},z);" for tree in trees]
    agreement = biomul.mast(trees, rooted=rooted)
    for i, tree in enumerate(trees):
        subtree, labels = agreement.subtree(i), biomul.as_multree(tree).leaf_labels
        assert biomul.rf_distance(subtree, agreement.tree, rooted=rooted) == 0
        used = tuple(labels[k] for k in sorted(agreement.leaves[i]))
        assert biomul.as_multree(subtree).leaf_labels == used


def test_subtrees_have_their_own_kinds_names_and_lengths():
    texts = [f"(((a_{i}:1,x{i}_1:1)90:{i},b_{i}:2):3,c_{i}:4);" for i in range(5)]
    hosts = [
        texts[0],
        Phylo.read(io.StringIO(texts[1]), "newick"),
        dendropy.Tree.get(data=texts[2], schema="newick"),
        biomul.as_multree(texts[3]),
        Phylo.read(io.StringIO(texts[4]), "newick").as_phyloxml(),
    ]
    hosts[4].find_any("b_4").taxonomies.append(PhyloXML.Taxonomy(code="QUERO"))
    agreement = biomul.mast(hosts, labels=re.compile("^[^_]+"))
    for found in agreement, pickle.loads(pickle.dumps(agreement)):
        for i, host in enumerate(hosts):
            expected = biomul.as_multree(f"((a_{i}:{1 + i},b_{i}:2):3,c_{i}:4);")
            assert type(found.subtree(i)) is type(host)
            assert biomul.as_multree(found.subtree(i)) == expected
    assert agreement.subtree(2).taxon_namespace is hosts[2].taxon_namespace
    assert agreement.subtree(-1).find_any("b_4").taxonomy.code == "QUERO"
    with pytest.raises(IndexError, match="of 5 trees"):
        agreement.subtree(5)


def test_subtrees_that_are_empty_or_were_not_stored():
    with pytest.warns(biomul.LabelWarning):
        assert biomul.mast(["(a,b);", "(c,d);"]).subtree(1) is None
    with pytest.raises(biomul.OptionError, match="earlier release"):
        biomul.Agreement([[0, 1], [1, 2]], None, "newick").subtree(1)


def test_a_generator_may_edit_the_tree_that_it_yields():
    def trees():
        tree = Phylo.read(io.StringIO("((a,b),(c,d));"), "newick")
        yield tree
        b, c = tree.find_any("b"), tree.find_any("c")
        b.name, c.name = "c", "b"
        yield tree

    assert biomul.mast(trees()).size == 2


def test_weights_that_differ_get_a_warning():
    with pytest.warns(biomul.WeightWarning, match="each has a veto") as caught:
        assert biomul.mast(["[&W 0.99] ((a,b),c);", "[&W 0.01] ((a,c),b);"]).size == 2
    assert len(caught) == 1
    assert biomul.mast(["[&W 0.5] ((a,b),c);"] * 2).size == 3
