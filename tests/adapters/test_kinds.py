"""A tree that biomul returns works with its host's own functions."""

import io
import pickle
import re

import dendropy
import pytest
from Bio import Phylo
from dendropy.calculate.treecompare import symmetric_difference

import biomul
from tests.adapters.hosts import bio, phyloxml, tree_list, with_taxa

TEXT = "(((red_oak,b),c),(d,e));"
MAKERS = {
    "consensus": lambda trees: trees.mul_consensus().tree,
    "support": lambda trees: trees[0].mul_support(trees).tree,
    "mast": lambda trees: trees.mul_mast().tree,
    "reconcile": lambda trees: biomul.reconcile(TEXT, trees[0]).tree,
    "concordance": lambda trees: trees[0].mul_concordance(trees).tree,
    "inference": lambda trees: trees.mul_infer_species_tree().tree,
    "collapse": lambda trees: trees[0].mul_collapse(into="dendropy"),
    "reroot": lambda trees: trees[0].mul_reroot(["d", "e"], into="dendropy"),
    "merge_sisters": lambda trees: trees[0].mul_merge_sisters(into="dendropy"),
}


@pytest.mark.parametrize("name", MAKERS)
def test_the_namespace_is_shared_and_unchanged(name):
    trees = tree_list("(e,d,c,b,red_oak,other);", *[TEXT] * 50)[1:]
    before = list(trees.taxon_namespace)
    tree = MAKERS[name](trees)
    assert tree.taxon_namespace is trees.taxon_namespace
    assert list(trees.taxon_namespace) == before
    assert symmetric_difference(tree, trees[0]) == 0
    for split in tree.encode_bipartitions():
        assert trees.frequency_of_bipartition(bipartition=split) == 1


def test_other_labels_get_another_namespace():
    trees = tree_list("((a1,b1),a2);", "((a1,b1),a2);")
    tree = trees.mul_consensus(labels=re.compile(".")).tree
    assert sorted(tree.taxon_namespace.labels()) == ["a", "b"]
    assert trees.taxon_namespace.labels() == ["a1", "b1", "a2"]
    trees.taxon_namespace.new_taxa(["a", "b"])
    tree = trees.mul_consensus(labels=re.compile(".")).tree
    assert {leaf.taxon for leaf in tree.leaf_nodes()} == set(trees.taxon_namespace[3:])


def test_taxa_with_one_label_stay_apart():
    tree = with_taxa("((a,b),(x,c));")
    tree.taxon_namespace.get_taxon("x").label = "a"
    supported = tree.mul_support([tree]).tree
    assert [x.taxon for x in supported.leaf_nodes()] == [x.taxon for x in tree.leaf_nodes()]


def test_a_pickle_holds_no_object_of_the_host():
    stored = pickle.dumps(tree_list(TEXT, TEXT).mul_consensus())
    assert b"TaxonNamespace" not in stored
    assert len(pickle.loads(stored).tree.taxon_namespace) == 5


def test_into():
    for into, kind in ("biopython", type(bio(TEXT))), ("dendropy", dendropy.Tree):
        for tree in TEXT, bio(TEXT), with_taxa(TEXT):
            made = biomul.reroot(tree, "c", into=into)
            assert type(made) is kind and made.to_multree() == biomul.reroot(TEXT, "c")
    with pytest.raises(biomul.OptionError, match="into must be"):
        biomul.collapse(TEXT, into="ete")


def test_annotations_that_are_lists():
    tree = with_taxa("[&R]((a,b)[&hpd={1.5,2.5}],c);")
    for made in (
        tree.to_multree().to_dendropy(),
        tree.mul_support([tree]).tree,
        tree.mul_reconcile(tree).tree,
        biomul.as_multree("((a,b)[&hpd={1.5,2.5}],c);").to_dendropy(),
    ):
        assert "hpd={1.5,2.5}" in made.as_string("newick", suppress_annotations=False)
        assert [x.annotations.get_value("hpd") for x in made].count(["1.5", "2.5"]) == 1


def leaf(name):
    taxonomy = f"<taxonomy><code>{name.upper()}</code></taxonomy>"
    return f"<clade><name>{name}</name>{taxonomy}<sequence><symbol>g</symbol></sequence></clade>"


def inner(name, bootstrap, *children):
    support = f'<confidence type="bootstrap">{bootstrap}</confidence>'
    support += f'<confidence type="probability">0.{bootstrap}</confidence>'
    return f"<clade><name>{name}</name>{support}{''.join(children)}</clade>"


def family():
    clade = inner("abc", 70, inner("ab", 90, leaf("aaa"), leaf("bbb")), leaf("ccc"))
    return phyloxml(f"<clade>{clade}{leaf('ddd')}{leaf('eee')}</clade>")


def confidences(clade):
    return [(x.type, x.value) for x in clade.confidences]


def test_a_reconciled_phylogeny_keeps_its_data():
    gene = family()
    result = biomul.reconcile("(((aaa,bbb),ccc),(ddd,eee));", gene, rooted=False)
    gene.find_any("aaa").taxonomy.code = "LATER"
    text = io.StringIO()
    Phylo.write(result.tree, text, "phyloxml")
    for tree in result.tree, bio(text.getvalue(), "phyloxml"):
        assert tree.name == "t"
        for tip in tree.get_terminals():
            assert (tip.taxonomy.code, tip.sequences[0].symbol) == (tip.name.upper(), "g")
            assert [(x.ref, x.value) for x in tip.properties] == [("NHX:S", tip.name)]
        clade = tree.common_ancestor("aaa", "bbb")
        assert (clade.name, clade.events.speciations) == ("ab", 1)
        assert confidences(clade) == [("bootstrap", 90), ("probability", 0.9)]


def test_confidences_stay_with_their_edges_when_the_root_moves():
    tree = biomul.reconcile("(aaa,(bbb,(ccc,(ddd,eee))));", family(), rooted=False).tree
    assert confidences(tree.common_ancestor("ddd", "eee"))[0] == ("bootstrap", 70)
    assert confidences(tree.common_ancestor("ccc", "eee"))[0] == ("bootstrap", 90)
    assert confidences(tree.common_ancestor("bbb", "eee")) == []


def test_a_rooted_phylogeny_of_ours_stays_rooted():
    tree = biomul.consensus([family()], rooted=True).tree
    assert tree.to_multree().to_newick().startswith("[&R]")
