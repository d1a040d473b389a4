"""What a host offers as a tree, a clade or a taxon means to biomul what it means to the host."""

import inspect
import pickle
import re
import threading

import dendropy
import pytest
from Bio.Phylo import BaseTree, PhyloXML

import biomul
from biomul._runtime.cached import cached_property
from tests.adapters.hosts import bio, phyloxml, tree_list, with_taxa

TEXT = "(((a:1,b:1):1,c:1):1,(d:1,e:1):1);"
ROOTED_BESIDE_AB = "((a,b),(c,(d,e)));"


def test_a_pruned_tree_has_the_hosts_leaves():
    tree = with_taxa("(((a,b),d),c)Plants;")
    tree.prune_taxa_with_labels(["c"], suppress_unifurcations=False)
    assert tree.to_multree().leaf_labels == ("a", "b", "d")


def test_a_clade_with_one_child_is_no_leaf():
    assert bio("(((a,b))Genus,c);").root[0].to_multree().leaf_labels == ("a", "b")
    built = BaseTree.Tree(BaseTree.Clade(name="Plants", clades=[bio("(a,b);").root]))
    assert built.to_multree().leaf_labels == ("a", "b")


def test_a_root_that_a_file_may_have_meant_as_a_leaf():
    text = "((a,(b,c)))d;"
    for tree in bio(text), with_taxa(text, suppress_leaf_node_taxa=True):
        with pytest.warns(biomul.FormatWarning, match=r"root 'd'.*biomul\.read"):
            assert tree.to_multree().leaf_labels == ("a", "b", "c")
    assert with_taxa(text, suppress_internal_node_taxa=False).to_multree().n_leaves == 4


@pytest.mark.parametrize(
    "text",
    ["(a[&x=1]:[&rate=1]0.5,b[&x=1]:[&rate=1]0.5);", "(a:[&r=1]1.0E-4,b:1);", "(a:  0.5,b:1);"],
)
def test_lengths_that_biopython_takes_for_names(text):
    with pytest.warns(biomul.FormatWarning, match=r"branch length.*biomul\.read"):
        bio(text).to_multree()


@pytest.mark.parametrize("text", ["(1.1,1.2);", "(1.1:1,1.2[&x=1]:1);", "(1[&x=1],a.1[&x=1]);"])
def test_numbers_as_names_are_no_cause_for_a_warning(text):
    assert bio(text).to_multree() == biomul.as_multree(text)


def test_a_phylogeny_is_rooted_only_by_default():
    tree = PhyloXML.Phylogeny(bio("(a,b,(c,d));").as_phyloxml().root)
    with pytest.warns(biomul.BiomulWarning, match="root"):
        tree.mul_rf_distance("((a,b),(c,d));")
    two_way = phyloxml(f"<clade>{'<clade><name>a</name></clade>' * 2}</clade>")
    assert two_way.to_multree().to_newick() == "[&R] (a,a);"


def test_a_label_of_0_is_support():
    ours, theirs = with_taxa("((a,b),(c,d)90);"), bio("((a,b),(c,d)90);")
    ours.seed_node.child_nodes()[0].label = theirs.root[0].name = 0
    for tree in ours, theirs:
        assert tree.mul_collapse(50).to_newick() == "(a,b,(c,d)90);"


def test_a_clade_node_or_taxon_as_outgroup():
    ours, theirs = with_taxa(TEXT, rooting="force-rooted"), bio(TEXT)
    node, clade = ours.mrca(taxon_labels=["a", "b"]), theirs.common_ancestor("a", "b")
    taxa = [leaf.taxon for leaf in node.leaf_nodes()]
    for outgroup in node, node.edge, clade, taxa, [clade], clade.clades, bio("(a,b);"):
        for tree in ours, theirs, TEXT:
            assert biomul.reroot(tree, outgroup) == biomul.reroot(TEXT, ["a", "b"])
    assert ours.mul_reroot(taxa[0]) == biomul.reroot(TEXT, "a")


def test_a_clade_stands_for_its_own_copies():
    tree = bio("(((a,b),c),(a,d));")
    assert tree.mul_reroot(tree.root[0][0]).to_newick() == "[&R] ((a,b),(c,(a,d)));"
    genes, rule = with_taxa("(((a1,b1),c1),(a2,d1));"), re.compile(".")
    for tree in genes, genes.to_multree():
        assert tree.mul_reroot(genes.taxon_namespace[0], rule).leaf_labels[0] == "a1"


def test_taxa_in_labels():
    genes = with_taxa("((oak_1,oak_2),elm_1);")
    mapping = dendropy.TaxonNamespaceMapping.create_contained_taxon_mapping(
        dendropy.TaxonNamespace(["oak", "elm"]), 2
    )
    by_name = {gene.label: species for gene, species in mapping.forward.items()}
    for labels in mapping, mapping.forward, by_name, lambda name: by_name[name.replace("_", " ")]:
        assert genes.to_multree(labels).leaf_labels == ("oak", "oak", "elm")


def test_a_long_name_of_a_clade_in_labels():
    tree = bio(f"({'a' * 60},b);")
    assert tree.to_multree(dict.fromkeys(tree.get_terminals(), "x")).leaf_labels == ("x", "x")


@pytest.mark.parametrize("host", [BaseTree.Tree, BaseTree.Clade, dendropy.Tree, dendropy.TreeList])
def test_every_method_can_be_sent_to_a_process_pool(host):
    methods = [x for x in vars(host).values() if getattr(x, "__module__", "").startswith("biomul")]
    assert len(methods) >= 4
    assert [pickle.loads(pickle.dumps(method)) for method in methods] == methods


def test_a_generator_may_yield_one_tree_twice():
    def edited():
        tree = bio("((a,b),(c,d));")
        yield tree
        tree.root[0][1].name, tree.root[1][0].name = "c", "b"
        yield tree

    assert biomul.mast(edited()).size == 2
    assert biomul.distance_matrix(edited())[0, 1] == 4
    assert biomul.consensus(edited()).clusters == []


def test_a_cached_property_holds_no_lock():
    """A child that is forked while another thread holds a lock would never get it."""
    inside, release = threading.Event(), threading.Event()

    class Result:
        @cached_property
        def value(self):
            if threading.current_thread() is thread:
                inside.set()
                self.was_released = release.wait(30)
            return 1

    slow = Result()
    thread = threading.Thread(target=lambda: slow.value)
    thread.start()
    inside.wait()
    assert Result().value == 1
    release.set()
    thread.join()
    assert slow.was_released


def test_tree_lists_have_their_methods():
    trees = tree_list(TEXT, TEXT, ROOTED_BESIDE_AB)
    assert trees.mul_consensus().total == biomul.consensus(trees).total == 2
    assert with_taxa(TEXT).mul_to_network() == "(((a,b),c),(d,e));"
    assert bio("((a,x1),(x2,b));").mul_to_network(labels=re.compile(".")).count("#H1") == 2


def test_runs_as_a_method():
    first, second = tree_list(TEXT, TEXT), tree_list(ROOTED_BESIDE_AB, ROOTED_BESIDE_AB)
    assert first.mul_compare_runs(first, second).max_difference == 1
    assert first.mul_compare_runs(second, rooted=False).max_difference == 0
    method, function = (
        [x for x in inspect.signature(f).parameters.values() if x.kind is x.KEYWORD_ONLY]
        for f in (first.mul_compare_runs, biomul.compare_runs)
    )
    assert method == function


def test_a_network_is_unfolded_only_from_its_text():
    text = "((a,(x)#H1),(#H1,b));"
    assert biomul.as_multree(text, networks="unfold").to_newick() == "((a,x),(x,b));"
    with pytest.raises(biomul.TreeFormatError, match=r"biomul\.read and networks='unfold'"):
        bio(text).to_multree(networks="unfold")


def test_a_node_as_the_outgroup_of_an_inference():
    families = tree_list(*[TEXT] * 50)
    outgroup = families[0].mrca(taxon_labels=["a", "b"])
    tree = families.mul_infer_species_tree(outgroup=outgroup, subgenomes=1).tree
    assert tree.mul_rf_distance(ROOTED_BESIDE_AB) == 0
