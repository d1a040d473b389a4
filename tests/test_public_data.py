"""Known answers on real trees."""

import functools
import re

import dendropy
import pytest
from Bio import Phylo

import biomul
from tests import public
from tests.tables import rows

pytestmark = pytest.mark.compiled
datasets = pytest.mark.parametrize("which", ["gopher", "yeast"])
PYTHONS = "data/dendropy/pythonidae.reference-trees.newick"


@datasets
@pytest.mark.parametrize("into", ["biopython", "dendropy"])
def test_rf_from_host_methods(which, into):
    for a, b, rule, row in public.answered_pairs(which, functools.partial(biomul.read, into=into)):
        assert a.mul_rf_distance(b, labels=rule, rooted=True) == int(row["rf"])
        assert a.mul_rf_distance(b, labels=rule, rooted=False) == int(row["rf_unrooted"])


def test_rf_on_trees_that_the_hosts_read():
    def read(path):
        return (
            list(Phylo.parse(path, "newick"))
            if "first" in path.name
            else dendropy.TreeList.get(path=path, schema="newick")
        )

    for a, b, rule, row in public.answered_pairs("yeast", read):
        assert a.mul_rf_distance(b, labels=rule, rooted=True) == int(row["rf"])


@datasets
def test_rf_from_the_command_line(which, cli, write):
    *sides, rules, answers = zip(*public.answered_pairs(which, biomul.read), strict=True)
    files = [
        write("\n".join(tree.to_newick() for tree in side), name)
        for side, name in zip(sides, "ab", strict=True)
    ]
    for flag, column in ("--rooted", "rf"), ("--unrooted", "rf_unrooted"):
        out = cli("compare", *files, "--labels", rules[0].pattern, flag)[1]
        assert [(row["distance"], row["exact"]) for row in rows(out)] == [
            (row[column], "true") for row in answers
        ]


@datasets
def test_mast_and_path(which):
    for a, b, rule, row in public.answered_pairs(which, biomul.read):
        options = {"labels": rule, "rooted": True}
        assert biomul.mast([a, b], **options).size == int(row["mast_size"])
        for weighted, column in (False, "path_edges"), (True, "path_weighted"):
            if row[column]:
                assert biomul.path_distance(a, b, 1, weighted, **options) == pytest.approx(
                    float(row[column]), rel=1e-8
                )


def test_phangorn():
    trees = biomul.read(public.path(PYTHONS))
    for row in public.table("answers/phangorn_pythonidae.tsv"):
        pair = trees[int(row["i"])], trees[int(row["j"])]
        assert biomul.mast(pair, rooted=True).size == int(row["mast_size"])
        assert biomul.mast(pair, rooted=False).size == int(row["mast_size_unrooted"])
        assert biomul.path_distance(*pair, 2, False, rooted=False) == pytest.approx(
            float(row["path_p2_edges_unrooted"])
        )
        assert biomul.path_distance(*pair, 2) == pytest.approx(float(row["path_p2_weighted"]))


def test_dendropys_expected_values():
    trees = biomul.read(public.path(PYTHONS))
    matrix = biomul.distance_matrix(trees, rooted=False)
    for row in public.table("data/dendropy/expected_rf.tsv"):
        i, j = int(row["i"]), int(row["j"])
        assert (
            matrix[i, j]
            == biomul.rf_distance(trees[i], trees[j], rooted=False)
            == int(row["symmetric_difference"])
        )


# Per file: its trees, and the leaves of the first.
CONTENTS = {
    "alerax-primates/family_497.mrbayes.newick": (1001, 27),
    "alerax-primates/family_497.raxml.newick": (1, 27),
    "alerax-primates/speciesTree.newick": (1, 13),
    "biopython/Nexus/ByteOrderMarkFile.nwk": (1, 3),
    "biopython/Nexus/bats.nex": (1, 658),
    "biopython/Nexus/int_node_labels.nwk": (1, 28),
    "biopython/Nexus/test.new": (1, 33),
    "biopython/Nexus/test_Nexus_input.nex": (3, 9),
    "biopython/apaf.xml": (1, 31),
    "biopython/phyloxml_examples.xml": (14, 3),
    "biopython/treebase-record.xml": (1, 52),
    "biopython/trees.xml": (2, 5),
    "dendropy/Bininda-emonds_2007_mammals.newick": (3, 4510),
    "dendropy/GEBA.tree.newick": (1, 720),
    "dendropy/Jetz_et_al_2012_Aves.sample.tree.newick": (1, 9993),
    "dendropy/Smith_2001_angiosperms.newick": (1, 55473),
    "dendropy/dendropy-test-trees-multifurcating-rooted.newick": (10, 64),
    "dendropy/dendropy-test-trees-multifurcating-rooted.nexml": (10, 64),
    "dendropy/dendropy-test-trees-multifurcating-rooted.nexus": (10, 64),
    "dendropy/dendropy-test-trees-n10-rooted-treeshapes.newick": (98, 10),
    "dendropy/multitreeblocks.nex": (9, 8),
    "dendropy/pythonidae.beast.summary.tre": (1, 33),
    "dendropy/pythonidae.mb.run1.t": (101, 33),
    "dendropy/pythonidae.mlboots.newick.tre": (1001, 33),
    "dendropy/pythonidae.reference-trees.newick": (11, 33),
    "grampa/manual_gene_trees.txt": (25, 10),
    "grampa/wheat_A.tre": (1, 10),
    "grampa/wheat_candidate_multrees.nwk": (303, 11),
    "grampa/wheat_test_trees.txt": (1000, 56),
    "grampa/yeast_first.nwk": (163, 72),
    "grampa/yeast_second.nwk": (163, 72),
    "scorpios/trees.nhx": (40, 25),
    "starbeast-gopher/gopher.gene26.trees": (1308, 26),
    "starbeast-gopher/gopher.gene29.trees": (1308, 26),
}


@pytest.mark.filterwarnings("ignore:.*the network 'tree3'")
@pytest.mark.parametrize("name", CONTENTS)
def test_every_file_loads(name):
    trees = biomul.read(public.path(f"data/{name}"))
    assert (len(trees), trees[0].n_leaves) == CONTENTS[name]
    assert biomul.as_multree(trees[-1].to_newick()) == trees[-1]


def test_awkward_leaves():
    def labels(name, rule=None):
        return biomul.as_multree(biomul.read(public.path(f"data/{name}"))[0], rule).leaf_labels

    assert "Aster_yellows_witches'-broom_phytoplasma_AYWB" in labels("dendropy/GEBA.tree.newick")
    assert "Rangifer_tarandus" in labels("biopython/Nexus/test.new")
    assert labels("biopython/Nexus/test_Nexus_input.nex")[0] == "isn'that_[a]_strange_name?"
    assert labels("biopython/Nexus/ByteOrderMarkFile.nwk") == ("中", "国", "话")
    assert labels("biopython/apaf.xml", biomul.annotation("code"))[:2] == ("MOUSE", "HUMAN")
    assert labels("scorpios/trees.nhx", biomul.annotation("S"))[1] == "Homo.sapiens"
    assert not any(
        re.fullmatch(r"Tl?\d+", label) for label in labels("biopython/treebase-record.xml")
    )
    species = labels(
        "alerax-primates/family_497.raxml.newick",
        public.path("data/alerax-primates/family_497.map"),
    )
    assert set(species) <= set(labels("alerax-primates/speciesTree.newick"))


def test_one_set_in_three_formats_and_from_both_hosts():
    stem = "data/dendropy/dendropy-test-trees-multifurcating-rooted."
    sets = [biomul.read(public.path(stem + schema)) for schema in ("newick", "nexus", "nexml")]
    for schema in ("newick", "nexus"):
        sets.append(list(Phylo.parse(public.path(stem + schema), schema)))
        sets.append(dendropy.TreeList.get(path=public.path(stem + schema), schema=schema))
    for first, *others in zip(*sets, strict=True):
        for other in others:
            assert biomul.rf_distance(first, other, rooted=True) == 0
            assert biomul.path_distance(first, other) == pytest.approx(0, abs=1e-3)
