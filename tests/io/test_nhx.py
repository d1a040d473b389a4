"""Tags that biomul writes as NHX, and the programs that read them."""

import io
import pickle

import dendropy
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._adapters.biopython import to_phyloxml
from biomul._trees.support import supports
from biomul._trees.tags import comment_of, tags_of, unescaped, with_nhx
from biomul._trees.tree import MulTree, arrays_of, has_arbitrary_root

ODD = ["a:b=c", "x]y[z", "(p,q);", 'it\'s "so"', " Homo sapiens ", "50%", "%3A", "back\\"]
OLD = "[&R] ((a:1[&&NHX:S=old:D=Y],b:1)90:1[&rate={1,2}],(c:1,d:1)n5:1[75][a remark]);"


def tagged(species, text=OLD):
    tree = biomul.as_multree(text)
    old, inner = arrays_of(tree).details, set(arrays_of(tree).parent.tolist())
    notes = {
        v: with_nhx(old.notes.get(v), {"S": species, "D": "N" if v in inner else None})
        for v in range(len(arrays_of(tree).parent))
    }
    details = old._replace(notes=notes)
    return MulTree(
        arrays_of(tree).parent,
        arrays_of(tree).codes,
        arrays_of(tree).vocabulary,
        details,
        arrays_of(tree).header,
    )


def every_s(tree):
    tree = biomul.as_multree(tree)
    return [
        tags_of(arrays_of(tree).details.notes[v])["S"] for v in range(len(arrays_of(tree).parent))
    ]


def test_one_comment_replaces_the_old_and_keeps_the_support():
    text = tagged("x").to_newick()
    assert text == (
        "((a:1.0[&&NHX:S=x],b:1.0[&&NHX:S=x])90:1.0[&&NHX:S=x:D=N:rate={1%2C2}],"
        "(c:1.0[&&NHX:S=x],d:1.0[&&NHX:S=x])n5:1.0[&&NHX:S=x:D=N:support=75:comment=a remark])"
        "[&&NHX:S=x:D=N];"
    )
    assert supports(biomul.as_multree(text))[[1, 4]].tolist() == [90, 75]
    assert pickle.loads(pickle.dumps(tagged("x"))).to_newick() == text
    assert biomul.reroot(tagged("x"), "c").to_newick().count("S=x") == 6


def test_other_tags_are_written_only_on_request():
    tree = biomul.as_multree("(a[&x=1],b);")
    assert (tree.to_newick(), tree.to_newick(tags=True)) == ("(a,b);", "(a[&&NHX:x=1],b);")
    assert "[&&" not in tagged("x").to_newick(tags=False)


@given(st.text("%20A3:=][ '\"\\\n,x", min_size=1))
def test_the_escape_is_reversible(text):
    assert tags_of(comment_of(with_nhx(None, {"k" + text: text}))) == {"k" + text: text}


@pytest.mark.parametrize("species", ODD)
def test_through_the_hosts(species):
    tree = tagged(species)
    text, xml = tree.to_newick(), io.StringIO()
    Phylo.write(to_phyloxml(tree), xml, "phyloxml")
    forms = [
        text,
        Phylo.read(io.StringIO(text), "newick"),
        dendropy.Tree.get(data=text, schema="newick"),
        tree.to_biopython().format("newick"),
        to_phyloxml(tree).format("newick"),
        tree.to_dendropy(),
        tree.to_dendropy().as_string("newick", suppress_annotations=False, annotations_as_nhx=True),
    ]
    for form in forms:
        assert every_s(form) == [species] * 7
    assert every_s(biomul.read(io.StringIO(xml.getvalue()))[0]) == [species.strip()] * 7


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("species", ODD)
def test_ete_reads_them(species):
    ete3 = pytest.importorskip("ete3")
    text = tagged(species, OLD.replace("b:", "'b (1):x':")).to_newick()
    tree = ete3.Tree(text, format=1, quoted_node_names=True)
    assert [unescaped(node.S) for node in tree.traverse()] == [species] * 7
    assert tree.get_leaf_names()[1] == "b (1):x"


@pytest.mark.parametrize(
    ("text", "arbitrary"),
    [
        ("(((a,b)10,c)50,(d,e)90);", False),
        ("(((a,b)10,c)50,d,e);", True),
        ("[&R] (((a,b)10,c)50,d,e);", False),
        ("[&U] (((a,b)10,c)50,(d,e)50);", True),
    ],
)
def test_a_root_is_judged_as_it_was_before_collapse(text, arbitrary):
    tree = biomul.as_multree(text)
    for threshold in 0, 20, 60, 95, 95:
        tree = pickle.loads(pickle.dumps(tree.mul_collapse(threshold)))
        assert has_arbitrary_root(tree) == arbitrary
