"""Summaries of trees that differ in their labels."""

import io
import json
import pickle
import re

import pytest
from Bio import Phylo
from Bio.Phylo import PhyloXML

import biomul

TREES = [
    "(((a_1:1,x_1:1):1,b_1:2):1,((a_2:1,c_1:1):1,d_1:1):1);",
    "((a_1:4,b_1:2):1,(((a_2:1,c_1:1):1,y_1:1):2,d_1:1):1);",
    "((a_1:3,b_1:2):1,((a_2:1,d_1:1):1,c_1:1):1);",
]
BY_HAND = [
    "((a_1:2,b_1:2):1,((a_2:1,c_1:1):1,d_1:1):1);",
    "((a_1:4,b_1:2):1,((a_2:1,c_1:1):3,d_1:1):1);",
    TREES[2],
]
RULE = re.compile("^[^_]+")


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("threshold", [0, 0.5, 1])
def test_equals_the_consensus_of_pruned_trees(rooted, threshold):
    options = {"labels": RULE, "rooted": rooted}
    result = biomul.consensus(TREES, threshold, mismatch="prune", **options)
    result, expected = (
        pickle.loads(pickle.dumps(result)),
        biomul.consensus(BY_HAND, threshold, **options),
    )
    assert (result.tree, repr(result)) == (expected.tree, repr(expected))
    assert result.relabelled() == expected.relabelled()
    assert (result.dropped, expected.dropped) == (["x", "y"], [])


def test_phyloxml_data_follows_its_clade():
    first = Phylo.read(io.StringIO("((x,(a,b)),(c,d));"), "newick").as_phyloxml()
    first.common_ancestor("a", "b").events = PhyloXML.Events(speciations=1)
    first.find_any("c").taxonomies.append(PhyloXML.Taxonomy(code="QUERO"))
    tree = biomul.consensus([first, "((a,b),(c,d));"], mismatch="prune").tree
    assert tree.common_ancestor("a", "b").events.speciations == 1
    assert [x.name for x in tree.get_terminals() if x.taxonomies] == ["c"]


@pytest.mark.parametrize(
    ("trees", "mismatch", "message"),
    [
        (["((a,b),c);", "((a,b),d);"], "error", "differ; pass mismatch='prune'.*only the first"),
        (["((a,b),c);", "((a,b),(a,d));"], "prune", "differ; for different.*copy numbers differ"),
        (["(a,b);", "(b,c);", "(a,c);"], "prune", "no label is shared by all 3 trees"),
        (["(a,b);"], "match", "mismatch must be one of 'error', 'prune'"),
        (["(a,b);"], "charge", "mismatch must be one of 'error', 'prune'"),
    ],
)
def test_refusals(trees, mismatch, message):
    with pytest.raises(biomul.BiomulError, match=message):
        biomul.consensus(trees, mismatch=mismatch)


def test_support_refuses_to_charge(cli, write):
    with pytest.raises(biomul.OptionError, match=r"no meaning .* pass mismatch='match'"):
        biomul.support("((a,b),c);", ["(a,b);"], mismatch="charge")
    assert cli("support", write("(a,b);"), write("(a,b);"), "--mismatch", "charge")[0] == 2


@pytest.mark.parametrize(
    ("trees", "message"),
    [
        (["(((a,b),c),Oak);", "(((a,b),c),oak);"], "look alike.*'Oak' and 'oak'"),
        (["((((a,b),c),d),e);", "(a,b);"], "only 2 of the 5 labels"),
    ],
)
def test_losses_that_were_hardly_meant(trees, message):
    with pytest.warns(biomul.LabelWarning, match=message) as caught:
        biomul.consensus(trees, mismatch="prune")
    assert len(caught) == 1


def test_the_command(cli, write):
    words = "consensus", write("".join(TREES)), "--labels", "^[^_]+"
    status, _, err = cli(*words)
    assert status == 2 and "--mismatch prune" in err and "mismatch=" not in err
    status, out, err = cli(*words, "--mismatch", "prune", "--threshold", 0, "--json")
    assert (status, json.loads(out)["dropped"]) == (0, ["x", "y"])
    assert "dropped 2 labels that some tree lacks: 'x', 'y'" in err
