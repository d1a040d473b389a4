"""Folding a tree into a network, and unfolding that again."""

import itertools
import shutil
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._trees.build import build, no_details
from biomul._trees.network import hybrid_edges
from biomul._trees.tree import Header, arrays_of, canonical

ODD_NAMES = st.text(st.sampled_from("aH1# _'\"()[]:,;\n*é"), max_size=4) | st.just("x#H1")


def shapes(names):
    """Nested tuples, in which whole subtrees are often repeated."""

    def parents(below):
        children = st.lists(below, min_size=1, max_size=3)
        return children.flatmap(lambda x: st.lists(st.sampled_from(x), min_size=2, max_size=3))

    return st.recursive(names, lambda below: parents(below).map(tuple), max_leaves=8)


def tree_of(shape):
    parent, names, todo = [], [], [(shape, -1)]
    while todo:
        node, above = todo.pop()
        if isinstance(node, str):
            names.append(node)
        else:
            todo += [(child, len(parent)) for child in reversed(node)]
        parent.append(above)
    return build(parent, names, no_details(len(parent)), Header())


def subtrees(tree):
    """Per node, its subtree as a text that ignores the order of children."""
    parent, names = arrays_of(tree).parent.tolist(), arrays_of(tree).names
    below, texts = [[] for _ in parent], {}
    for v in reversed(range(len(parent))):
        texts[v] = f"({','.join(sorted(below[v]))})" if below[v] else repr(canonical(names.pop()))
        if v:
            below[parent[v]].append(texts[v])
    return [texts[v] for v in range(len(parent))]


def shuffled(shape, rng):
    if isinstance(shape, str):
        return shape
    return tuple(shuffled(child, rng) for child in rng.sample(shape, len(shape)))


@pytest.mark.parametrize(
    ("tree", "network", "edges"),
    [
        ("[&R] ((a:1,b:2)90:1,c:3);", "((a,b),c);", []),
        ("(a,a);", "((a)#H1,#H1);", [[1, 2]]),
        ("((a,(x,y)),((y,x),b));", "((a,(x,y)#H1),(b,#H1));", [[3, 7]]),
        ("(((m,b),c),(b,m),m);", "((b,(m)#H1)#H2,(#H2,c),#H1);", [[3, 9], [2, 6]]),
        ("('a b',a_b);", "(('a b')#H1,#H1);", [[1, 2]]),
    ],
)
def test_examples(tree, network, edges):
    tree = biomul.as_multree(tree)
    assert (tree.to_network(), hybrid_edges(tree)) == (network, edges)


@given(shapes(st.sampled_from("abc")))
def test_unfolding_a_folded_tree_gives_distance_0(shape):
    tree = tree_of(shape)
    again = biomul.as_multree(tree.to_network(), networks="unfold")
    assert subtrees(again)[0] == subtrees(tree)[0]
    assert biomul.rf_distance(tree, again, rooted=True) == 0


@given(shapes(ODD_NAMES))
def test_labels_come_back_as_the_same_text(shape):
    tree = tree_of(shape)
    again = biomul.as_multree(tree.to_network(), networks="unfold")
    assert subtrees(again)[0] == subtrees(tree)[0]
    assert set(arrays_of(again).names) <= set(arrays_of(tree).names)


@given(shapes(st.sampled_from(["a", "b", "c d", "c_d"])), st.randoms(use_true_random=False))
def test_the_order_of_children_does_not_matter(shape, rng):
    assert tree_of(shape).to_network() == tree_of(shuffled(shape, rng)).to_network()


@given(shapes(st.sampled_from("abc")))
def test_the_hybrids_are_the_subtrees_with_several_edges_from_distinct_subtrees(shape):
    tree = tree_of(shape)
    texts, parent = subtrees(tree), arrays_of(tree).parent.tolist()
    edges = [v for v in range(1, len(parent)) if texts.index(texts[parent[v]]) == parent[v]]
    groups = itertools.groupby(sorted(edges, key=texts.__getitem__), texts.__getitem__)
    expected = [nodes for _, group in groups if len(nodes := list(group)) > 1]
    found, network = hybrid_edges(tree), tree.to_network()
    assert sorted(found) == sorted(expected)
    for k, nodes in enumerate(found, 1):
        assert network.count(f"#H{k},") + network.count(f"#H{k})") == len(nodes)


def test_deep_trees():
    ladder = "(" * 3000 + "a" + "".join(f",x{k})" for k in range(3000))
    tree = biomul.as_multree(f"({ladder},{ladder});")
    network = tree.to_network()
    assert network.count("#H") == 2
    assert biomul.as_multree(network, networks="unfold") == tree


def test_ape_reads_the_same_network(write):
    trees = ["((a,(x,y)),((y,x),b));", "((a,m),(m,b),(c,m));", "((a,((x,m),m)),((m,(m,x)),b));"]
    networks = [biomul.as_multree(tree).to_network() for tree in trees]
    script = f"""library(ape)
    for (text in readLines("{write(chr(10).join(networks) + chr(10))}")) {{
        net <- read.evonet(text = text)
        edges <- rbind(net$edge, net$reticulation)
        below <- function(v) if (v <= Ntip(net)) net$tip.label[v] else
            paste0("(", paste(sapply(edges[edges[, 1] == v, 2], below), collapse = ","), ")")
        cat(below(Ntip(net) + 1), ";\\n", sep = "")
    }}"""
    has_ape = ["Rscript", "-e", "library(ape)"]
    if not shutil.which("Rscript") or subprocess.run(has_ape, capture_output=True).returncode:
        pytest.skip("R with ape is not installed")
    command = ["Rscript", write(script, "unfold.R")]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert [subtrees(biomul.as_multree(x))[0] for x in lines] == [
        subtrees(biomul.as_multree(x))[0] for x in trees
    ]
