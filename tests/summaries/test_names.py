"""What a summary keeps of the names and data of its inputs."""

import io

import dendropy
import pytest
from Bio import Phylo
from Bio.Phylo import PhyloXML
from dendropy.calculate import treecompare

import biomul

NAMED, PLAIN = "((oak,elm)Fagids,(fir,yew)Conifers)Seeds;", "((oak,elm),(fir,yew));"
SUMMARIES = [lambda tree: biomul.support(tree, [PLAIN]), lambda tree: biomul.consensus([tree] * 2)]


def test_the_command_says_that_it_replaces_names(cli, write):
    _, out, err = cli("support", write(NAMED, "named"), write(PLAIN))
    assert out == "((oak,elm)1,(fir,yew)1)Seeds;\n" and "'Fagids', 'Conifers'" in err
    assert "replaces" not in cli("support", write(PLAIN), write(NAMED, "named"))[2]
    _, out, err = cli("consensus", write(NAMED * 2))
    assert out == "[&R] ((elm,oak)1,(fir,yew)1);\n" and "'Fagids', 'Conifers'" in err


@pytest.mark.parametrize("summary", SUMMARIES)
def test_names_stay_in_python(summary):
    assert ")1[&&NHX:name=Fagids]" in summary(NAMED).tree
    assert ")1[&&NHX:name=Conifers]" in summary(biomul.as_multree(NAMED)).tree.to_newick()
    node = summary(dendropy.Tree.get(data=NAMED, schema="newick")).tree.internal_nodes()[1]
    assert (node.label, node.annotations["name"].value) == ("1", "Fagids")


@pytest.mark.parametrize("summary", SUMMARIES)
def test_phyloxml_data_stays(summary):
    given = Phylo.read(
        io.StringIO("(((oak,elm)Fagids),(fir,yew)Conifers);"), "newick"
    ).as_phyloxml()
    given.find_any("oak").taxonomies.append(PhyloXML.Taxonomy(code="QUERO"))
    given.find_any("Fagids").events = PhyloXML.Events(speciations=1)
    tree, text = summary(given).tree, io.StringIO()
    Phylo.write(tree, text, "phyloxml")
    again = Phylo.read(io.StringIO(text.getvalue()), "phyloxml")
    clade = again.common_ancestor("oak", "elm")
    assert (clade.name, clade.confidence.value, clade.events.speciations) == ("Fagids", 1, 1)
    assert again.find_any("oak").taxonomy.code == "QUERO"
    assert tree.find_any("oak").taxonomy is not given.find_any("oak").taxonomy
    assert not given.find_any("Fagids").confidences


def test_a_consensus_keeps_only_names_that_most_trees_agree_on():
    trees = [f"((oak,elm)Fagids,(fir,yew)node_{x})0.9;" for x in "abc"]
    assert biomul.consensus(trees).tree.count("name=") == 1


def test_dendropy_keeps_clades_of_half_the_trees():
    hosts = dendropy.TreeList.get(
        data="((a,b),c,d);(a,b,c,d);", schema="newick", rooting="force-rooted"
    )
    assert len(hosts.consensus().internal_nodes()) == 2
    assert len(hosts.consensus(min_freq=0.5001).internal_nodes()) == 1
    assert not hosts.mul_consensus().clusters


def test_dendropy_can_compare_what_is_returned():
    text = "(((a,b),c),d);" * 3 + "(((a,b),d),c);"
    hosts = dendropy.TreeList.get(data=text, schema="newick", rooting="force-rooted")
    taxa = list(hosts.taxon_namespace)
    for result in hosts.mul_consensus(), hosts[0].mul_support(hosts):
        assert treecompare.symmetric_difference(result.tree, hosts[3]) == 2
        clade = result.tree.mrca(taxon_labels=["a", "c"]).edge.bipartition
        assert hosts.frequency_of_bipartition(bipartition=clade) == 0.75
    agreement = hosts.mul_mast()
    assert treecompare.symmetric_difference(agreement.tree, agreement.subtree(3)) == 0
    assert agreement.tree.taxon_namespace is hosts.taxon_namespace
    assert list(hosts.taxon_namespace) == taxa
