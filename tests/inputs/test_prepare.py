import io
import math
import re

import dendropy
import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._inputs.prepare import collapse, reroot
from biomul._trees.support import supports
from biomul._trees.tags import tags_of
from biomul._trees.tree import arrays_of
from tests.generators import caterpillar, random_tree

FORMS = ["{}", "12/{}", "[&posterior={}]", "n[&&NHX:B={}:D=N]", "'[q1=0.5;pp1={};pp2=0]'", "[{}]"]


def edges(tree):
    """Per node but the root: the names below it, its length and its support."""
    parent, names = arrays_of(tree).parent.tolist(), list(tree.leaf_labels)
    below = [set() for _ in parent]
    for v in reversed(range(1, len(parent))):
        below[v] = below[v] or {names.pop()}
        below[parent[v]] |= below[v]
    values = np.nan_to_num(supports(tree), nan=-1)
    return list(zip(map(frozenset, below), arrays_of(tree).details.lengths, values, strict=True))[
        1:
    ]


def splits(tree):
    found, every = {}, frozenset(tree.leaf_labels)
    for side, length, value in edges(tree):
        split = frozenset([side, every - side])
        total, values = found.get(split, (0, set()))
        found[split] = total + length, values | ({value} if min(map(len, split)) > 1 else set())
    return found


@st.composite
def supported_trees(draw):
    rng, form = draw(st.randoms(use_true_random=True)), draw(st.sampled_from(FORMS))
    parts = [random_tree([f"{x}{i}" for i in range(rng.randint(1, 4))], rng, 3) for x in "abc"]
    text = "(" + ",".join(part.rstrip(";") for part in parts)
    text = re.sub(r"\)", lambda _: ")" + form.format(rng.randint(2, 100)), text + ",")
    text = re.sub(r"(?=[,)])", lambda _: f":{rng.randint(0, 8)}", text)
    return biomul.as_multree(text[:-1] + ");")


@given(supported_trees(), st.integers(2, 101), st.integers(0, 4))
def test_collapse_leaves_exactly_the_other_edges(tree, support, length):
    kept = [x for x in edges(tree) if len(x[0]) == 1 or (x[1] > length and x[2] >= support)]
    assert edges(collapse(tree, support, length)) == kept


@given(supported_trees(), st.data())
def test_rerooting_keeps_each_split_with_its_length_and_support(tree, data):
    expected = splits(tree)
    for _ in range(3):
        split = data.draw(st.sampled_from(list(expected)))
        tree = reroot(tree, data.draw(st.sampled_from(sorted(split, key=sorted))))
        assert splits(tree) == expected
        assert {edges(tree)[v - 1][0] for v in np.flatnonzero(arrays_of(tree).parent == 0)} == split


def test_reroot_keeps_names_and_tags_with_their_nodes():
    text = "(((o_1,o_2)x[&posterior=0.9,S=x],a_1)y[&posterior=0.8,S=y],b_1,c_1)z[&S=z];"
    tree = reroot(text, "o", re.compile("^."))
    assert tree.to_newick() == "[&R] ((o_1,o_2)x,(a_1,(b_1,c_1)z)y);"
    assert [dict(tags_of(arrays_of(tree).details.notes[v])) for v in (1, 4, 6)] == [
        {"S": name, "posterior": value}
        for name, value in [("x", "0.9"), ("y", "0.9"), ("z", "0.8")]
    ]
    assert reroot("((a:1,b:1):1,c:3);", "c").to_newick() == "[&R] ((a:1.0,b:1.0):1.0,c:3.0);"


@pytest.mark.parametrize(
    ("outgroup", "cause"),
    [("a", "no edge parts the 2 leaves"), ("z", "no leaf has"), (["a", "b", "c"], "every leaf")],
)
def test_outgroup_without_an_edge(outgroup, cause):
    with pytest.raises(biomul.LabelError, match=cause):
        reroot("((a,b),(a,c));", outgroup)


def test_outgroup_that_is_partly_absent():
    with pytest.warns(biomul.BiomulWarning, match="lacks 'z'"):
        assert reroot("(a,b,'c d');", ["c d", "z"]).leaf_labels == ("c_d", "a", "b")


@pytest.mark.parametrize(
    "text", ["(((a,b))40,c);", "((((a,b)n))[&prob=40],c);", "(((a,b)n)40,c);", "(((a,b)40)90,c);"]
)
def test_support_outlives_a_node_with_one_child(text):
    assert supports(biomul.as_multree(text))[1] == 40


def test_support_from_both_hosts():
    text = "(((a,b)40,c)80/95,(d,e)[&posterior=60]);"
    for tree in (
        Phylo.read(io.StringIO(text), "newick"),
        dendropy.Tree.get_from_string(text, "newick"),
    ):
        assert collapse(tree, 70).to_newick() == "((a,b,c)80/95,d,e);"


def test_two_way_root_of_an_unrooted_tree_is_one_edge():
    text = "((a:1,b:1)40:1,(c:1,d:1):1);"
    assert [len(arrays_of(collapse(flag + text, 70)).parent) for flag in ("", "[&U]")] == [6, 5]
    assert [len(arrays_of(collapse(flag + text, length=1)).parent) for flag in ("", "[&U]")] == [
        5,
        7,
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("((a,b)0.9,c);", {"support": 70}, "support=0.7 "),
        ("((a,b)90,c);", {"support": 0.7}, "support=70 "),
        ("((a,b)n1,c);", {"support": 70}, "no support values"),
        ("((a,b),c);", {"length": 0}, "no inner branch lengths"),
    ],
)
def test_thresholds_that_cannot_work(text, options, message):
    with pytest.warns(biomul.BiomulWarning, match=message):
        collapse(text, **options)


@pytest.mark.parametrize("value", [-1, math.nan, "70"])
def test_thresholds_are_numbers(value):
    with pytest.raises(biomul.OptionError, match="threshold"):
        collapse("(a,b);", value)


def test_any_depth():
    tree = biomul.as_multree(caterpillar([f"t{i}" for i in range(5000)]).replace(")", ")50"))
    assert len(arrays_of(collapse(tree, 70)).parent) == 5001
    for leaf in "t0", "t4999":
        assert len(arrays_of(collapse(reroot(tree, leaf), 70)).parent) <= 5002


def test_identical_sequences_leave_edges_without_support():
    tree = "(a:1,(((b:0,c:0):0,d:0):0.000001,e:0)100:1,(f:1,g:1)95:1);"
    with pytest.warns(biomul.FormatWarning, match="2 inner edges.*pass length=1e-05"):
        assert biomul.collapse(tree, 70) == biomul.as_multree(tree)
    assert biomul.collapse(tree, 70, 1e-5).to_newick().count("(") == 3
    biomul.collapse("((a:1,b:1)90:1,(c:1,d:1):0);", 70)  # rooting made that edge
