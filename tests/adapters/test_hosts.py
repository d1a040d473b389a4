import inspect
import io
import pickle

import dendropy
import pytest
from Bio import Phylo
from Bio.Phylo import BaseTree, PhyloXML

import biomul
from biomul._trees.support import supports
from biomul._trees.tags import tags_of
from biomul._trees.tree import arrays_of
from tests.generators import caterpillar

TEXT = "((a_x:1,'b y':2)90:1,(a_x:1,c:3):2);"
OTHER = "((a_x:1,a_x:2):1,(b_y:1,c:3):2);"


def bio(text=TEXT, format="newick"):
    return Phylo.read(io.StringIO(text), format)


def dendro(text=TEXT):
    return dendropy.Tree.get(data=text, schema="newick", suppress_leaf_node_taxa=True)


KINDS = {
    "biopython": bio,
    "clade": lambda: bio().root,
    "phyloxml": lambda: bio().as_phyloxml(),
    "biopython nexus": lambda: bio(f"#NEXUS\nbegin trees;\ntree t = {TEXT}\nend;", "nexus"),
    "dendropy without taxa": dendro,
    "dendropy with shared taxa": lambda: biomul.as_multree(TEXT).to_dendropy(),
    "multree": lambda: biomul.as_multree(TEXT),
}


@pytest.mark.parametrize("kind", KINDS)
def test_methods_equal_functions(kind):
    tree = KINDS[kind]()
    before = pickle.dumps(tree)
    assert biomul.as_multree(tree).leaf_labels == ("a_x", "b_y", "a_x", "c")
    assert tree.mul_rf_distance(dendro()) == tree.mul_path_distance(bio()) == 0
    assert tree.mul_rf_distance(OTHER, normalize=True) == 1.0
    assert tree.mul_path_distance(other=OTHER, p=2) == biomul.path_distance(TEXT, OTHER, 2)
    assert tree.mul_mast_distance(OTHER) == tree.mul_compare(OTHER, "mast").distance == 2
    assert tree.umast(OTHER, OTHER).size == 4
    agreement = pickle.loads(pickle.dumps(tree.mul_mast(OTHER)))
    assert type(agreement.tree) is type(tree)
    assert biomul.as_multree(agreement.tree).n_leaves == 2
    assert pickle.dumps(tree) == before


def test_leaf_pairs_are_the_callers_nodes():
    a, b = bio("(((x),y),z);"), dendro("(z,(y,x));")
    expected = list(zip(a.get_terminals(), b.leaf_nodes()[::-1], strict=True))
    assert biomul.compare(a, b).leaf_pairs == expected
    assert biomul.compare(a, "(z,(y,x));").leaf_pairs[0] == (a.get_terminals()[0], 2)


def test_round_trips_keep_everything():
    tree = biomul.as_multree("[&U] ((a:1[&&NHX:S=s],'''q''':2)90:1,(A:1,a:3)n:2);")
    for host in tree.to_biopython(), tree.to_dendropy():
        assert host.to_multree().to_newick() == tree.to_newick()
        assert tags_of(arrays_of(host.to_multree()).details.notes[2]) == {"S": "s"}
    assert tree.to_biopython().root[0].confidence == 90


def test_dendropy_can_print_and_write_what_we_read():
    trees = biomul.read(io.StringIO("((a,A),(a,'b c'));(a,(a,(A,'b c')));"), into="dendropy")
    assert [taxon.label for taxon in trees.taxon_namespace] == ["a", "A", "b c"]
    assert trees[0].as_ascii_plot().count("a") == 2
    for schema in ("newick", "nexus", "nexml"):
        again = biomul.read(io.StringIO(trees.as_string(schema=schema)))
        assert [tree.leaf_labels for tree in again] == [
            tree.to_multree().leaf_labels for tree in trees
        ]
    assert trees.mul_distance_matrix("rf")[0, 1] == 4
    assert trees.mul_mast().size == trees.umast().size == 3


def test_phyloxml_taxonomy():
    leaves = [
        PhyloXML.Clade(taxonomies=[PhyloXML.Taxonomy(code=c, scientific_name=c.title())])
        for c in ("MOUSE", "RAT")
    ]
    root = PhyloXML.Clade(clades=leaves, confidences=[PhyloXML.Confidence(x, "b") for x in (1, 2)])
    assert root.to_multree().leaf_labels == ("Mouse", "Rat")
    assert root.to_multree(biomul.annotation("code")).leaf_labels == ("MOUSE", "RAT")


def test_tags_from_both_hosts():
    text = "(g[&&NHX:S=a:D=N],h[&&NHX:S=b]);"
    for tree in (
        bio(text),
        dendro(text),
        dendropy.Tree.get(data=text, schema="newick", extract_comment_metadata=False),
    ):
        assert tree.to_multree(labels=biomul.annotation("S")).leaf_labels == ("a", "b")


def test_unrooted_flag_from_both_hosts():
    for tree in bio("[&U] ((a,b),c);"), dendro("[&U] ((a,b),c);"):
        with pytest.warns(biomul.BiomulWarning, match="marked as unrooted"):
            tree.mul_rf_distance("((a,b),c);")


def test_nan_length_is_not_a_missing_one():
    tree = bio("(a:1,b:1);")
    tree.root[0].branch_length = float("nan")
    with pytest.raises(biomul.BranchLengthError, match="NaN"):
        tree.mul_path_distance(tree, weighted=True)


def test_no_recursion_on_deep_trees():
    tree = biomul.as_multree(caterpillar(["x", "y"] * 1500))
    result = biomul.compare(tree.to_biopython(), tree.to_dendropy())
    assert pickle.loads(pickle.dumps(result)).distance == 0
    assert biomul.as_multree(tree.to_newick()) == tree


def test_install_and_uninstall(monkeypatch):
    try:
        biomul.uninstall()
        assert not any(
            hasattr(host, "umast") for host in (BaseTree.Tree, dendropy.Tree, dendropy.TreeList)
        )
        monkeypatch.setattr(dendropy.Tree, "umast", "the host's own", raising=False)
        biomul.install()
        biomul.uninstall()
        assert dendropy.Tree.umast == "the host's own"
        monkeypatch.undo()
    finally:
        biomul.install()
    method = dendro().mul_rf_distance
    assert list(inspect.signature(method).parameters)[:3] == ["other", "normalize", "labels"]
    assert "Robinson-Foulds" in method.__doc__


def test_multree_is_immutable():
    tree = biomul.as_multree(TEXT)
    for name in ("n_leaves", "leaf_labels", "anything"):
        with pytest.raises(AttributeError):
            setattr(tree, name, 1)
    assert {tree, pickle.loads(pickle.dumps(tree))} == {tree}


def test_what_is_not_a_tree():
    with pytest.raises(TypeError, match=r"second tree must be.*TreeList"):
        biomul.rf_distance(TEXT, dendropy.TreeList())
    with pytest.raises(biomul.TreeFormatError, match=r"first tree.*biomul\.read"):
        biomul.rf_distance("trees.nwk", TEXT)
    with pytest.raises(biomul.TreeFormatError, match="no nodes"):
        biomul.as_multree(PhyloXML.Phylogeny())
    with pytest.raises(biomul.TreeFormatError, match="more than one tree"):
        biomul.as_multree(TEXT + TEXT)


def test_later_changes_to_the_host_do_not_reach_a_converted_tree():
    a, b = bio("((a:1[&S=x],b:2)9:1,c:3);"), dendro("((a:1[&S=x],b:2)9:1,c:3);")
    converted = a.to_multree(), b.to_multree()
    for clade in a.find_clades():
        clade.name, clade.branch_length, clade.comment = "z", 7, "&S=z"
    for node in b:
        node.label, node.edge.length = "z", 7
        node.annotations.drop()
    for tree in converted:
        assert tree.to_newick() == "((a:1.0,b:2.0)9:1.0,c:3.0);"
        assert tags_of(arrays_of(tree).details.notes[2]) == {"S": "x"}


@pytest.mark.filterwarnings("ignore:.*losses")
@pytest.mark.parametrize("host", [bio, dendro])
@pytest.mark.parametrize(
    "text",
    [
        "((a:1)f[&sampled_ancestor]:2,b:1);",
        "((a:1)f[&index=1,sampled_ancestor=true]:2,b:1);",
        "((a:1,b*LOST:1):1,b:1);",
    ],
)
def test_hosts_read_by_the_same_conventions(host, text):
    tree = host(text)
    assert tree.to_multree() == biomul.as_multree(text)
    assert all(x is y for x, y in biomul.compare(tree, tree, rooted=True).leaf_pairs)


def test_marks_and_networks_through_the_hosts():
    assert bio("(a{Fg},b);").to_multree().leaf_labels == ("a", "b")
    for host in bio, dendro:
        with pytest.raises(biomul.TreeFormatError, match="network"):
            host("((a,(b)I1#H1),(I1#H1,c));").to_multree()


def test_tags_from_biopythons_nexus_reader():
    tree = bio("#NEXUS\nbegin trees;\ntree t = (g[&S=a]:1,h[&&NHX:S=b]:1);\nend;", "nexus")
    assert tree.to_multree(biomul.annotation("S")).leaf_labels == ("a", "b")


def test_namespace_with_other_spellings():
    own = dendropy.Tree.get(data="((red_oak,Elm),(ash,yew));", schema="newick")
    ours = biomul.as_multree("((red_oak,elm),(ash,yew));").to_dendropy(own.taxon_namespace)
    assert [x.taxon for x in ours.leaf_nodes()] == [x.taxon for x in own.leaf_nodes()]
    both = biomul.as_multree("(elm,Elm);")
    assert both.to_dendropy(own.taxon_namespace).to_multree() == both


@pytest.mark.parametrize("comments", ["[&S=x][&r=1]", "[&&NHX:S=x][&&NHX:r=1]", "[a, b][&S=x,r=1]"])
def test_biopython_writes_two_comments_readably(comments):
    text = io.StringIO()
    Phylo.write(biomul.as_multree(f"(a{comments},b[c][d]);").to_biopython(), text, "newick")
    for tree in biomul.as_multree(text.getvalue()), bio(text.getvalue()).to_multree():
        assert tree.leaf_labels == ("a", "b")
        assert tags_of(arrays_of(tree).details.notes[1]).items() >= {("S", "x"), ("r", "1")}


def test_rooting_flag_and_setting_both_count():
    for tree in bio("[&U] (a,b);"), biomul.as_multree("[&U] (a,b)[&x=1];").to_biopython():
        assert tree.to_multree().to_newick() == "[&U] (a,b);"
        tree.rooted = True
        assert tree.to_multree().to_newick() == "[&R] (a,b);"


def test_weight_and_confidence_from_biopython():
    tree = bio("((a,b)n,c);")
    tree.weight, tree.root[0].confidence = 0.5, 40
    assert (arrays_of(tree.to_multree()).header.weight, supports(tree.to_multree())[1]) == (0.5, 40)
