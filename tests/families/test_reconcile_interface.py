"""What goes into a reconciliation and what comes out: hosts, options, errors and the commands."""

import io
import json
import math
import pickle
import re
import threading

import dendropy
import numpy as np
import pytest
from Bio import Phylo

import biomul
from biomul._families.reconcile import solver
from biomul._families.reconcile.costs import Costs
from biomul._families.species import Species
from biomul._runtime import deadline
from tests import public
from tests.simulate import SPECIES as RULE
from tests.tables import rows

SPECIES, POLYPLOID = "((a,b),(c,d));", "(((a,x),b),((c,x),d));"
GENE = "((a_1:1,(b_1:2,b_2:3)70:4)90:5,(c_1:6,d_1:7)80:8);"
WHEAT_TREE = "data/grampa/wheat_A.tre"


def test_the_tree_keeps_names_lengths_and_support():
    tree = biomul.reconcile(SPECIES, GENE, labels=RULE).tree
    assert biomul.rf_distance(tree, GENE, weighted=True) == 0
    assert "b_2:3.0[&&NHX:S=b])70:4.0[&&NHX:S=b:D=Y])90:5.0[&&NHX:S=anc2:D=N]" in tree


def test_support_and_lengths_stay_with_their_splits_when_the_root_moves():
    gene = "(a_1:1,a_2:3,a_3:9,(b_1:2,(c_1:6,d_1:7)80:8)70:4);"
    tree = biomul.reconcile(SPECIES, gene, labels=RULE).tree
    assert biomul.rf_distance(tree, gene, weighted=True, rooted=False) == 0
    assert sorted(re.findall(r"\)(\d*):([\d.]+)", tree)) == [
        ("", "0.0"),
        ("70", "4.0"),
        ("80", "4.0"),
        ("80", "4.0"),
    ]


def test_a_root_is_chosen_tree_by_tree_and_as_before_collapse():
    wrong = "(a,(b,(c,d)10)10);"
    families = [wrong, "[&U] " + wrong, "(a,b,(c,d));", "[&R] ((a,c),b,d);"]
    families.append(biomul.collapse("(a,(b,(c,d)90)90,a);", 50))
    families.append(biomul.collapse("((a,a)10,(b,(c,d)90)90);", 50))
    by_default = biomul.reconcile_all(SPECIES, families).cost
    trusted, chosen = (
        biomul.reconcile_all(SPECIES, families, rooted=x).cost for x in (True, False)
    )
    is_chosen = [False, True, True, False, True, False]
    assert by_default.tolist() == np.where(is_chosen, chosen, trusted).tolist()
    assert (trusted > chosen)[[0, 1, 4, 5]].all()


@pytest.mark.parametrize("label", ["a:b", "a=b", "a]b", "a[b", "a,b", "a(b)"])
def test_other_programs_read_the_tags(label):
    species, gene = f"(('{label}',x),y);", f"(('{label}','{label}'),y);"
    text = biomul.reconcile(species, gene).tree
    assert biomul.as_multree(text, biomul.annotation("S")).leaf_labels == ("y", label, label)
    clades = list(Phylo.read(io.StringIO(text), "newick").find_clades())
    assert [x.comment.count("D=Y") for x in clades] == [0, 0, 1, 0, 0]
    nodes = dendropy.Tree.get(data=text, schema="newick", suppress_leaf_node_taxa=True).nodes()
    assert [x.annotations.get_value("D") for x in nodes] == ["N", None, "Y", None, None]
    tree = pytest.importorskip("ete3").Tree(text, format=1, quoted_node_names=True)
    assert [getattr(x, "D", None) for x in tree.traverse("preorder")] == [
        "N",
        None,
        "Y",
        None,
        None,
    ]
    assert tree.get_leaf_names() == ["y", label, label]


def test_hosts_have_the_methods_get_their_kind_and_stay_unchanged():
    species = Phylo.read(io.StringIO(SPECIES), "newick")
    gene = dendropy.Tree.get(data=GENE, schema="newick", preserve_underscores=True)
    before = gene.as_string("newick")
    result = species.mul_reconcile(gene, labels=RULE)
    assert isinstance(result.tree, dendropy.Tree) and gene.as_string("newick") == before
    assert sum(x.annotations.get_value("D") == "Y" for x in result.tree) == 1
    assert species.mul_reconcile_all({"g": gene}, labels=RULE).names == ["g"]
    assert isinstance(species.mul_find_polyploidy([gene], labels=RULE).tree, Phylo.BaseTree.Tree)


def test_dendropy_results_share_the_namespace_of_their_input():
    species, gene = (
        dendropy.Tree.get(data=x, schema="newick") for x in (SPECIES, "((a,c),(b,d));")
    )
    assert biomul.reconcile(species, gene).tree.taxon_namespace is gene.taxon_namespace
    for function in biomul.concordance, biomul.find_polyploidy:
        assert function(species, [gene]).tree.taxon_namespace is species.taxon_namespace


def test_nodes_keep_their_unique_names_and_get_others():
    named = biomul.reconcile("(((a,x)N1,b)95,((c,x)Twice,d)Twice)anc1;", "(a,b);").species_tree
    assert named.to_newick() == "(((a,x_1)N1,b)anc2,((c,x_2)anc4,d)anc3)anc1;"
    own = biomul.reconcile("((a,x_A),(c,x_B));", "(c,x);", species_labels=RULE)
    assert own.subgenomes == ["c", "x_B"] and own.mapping.tolist() == [2, 3]


def test_mirror_images_are_ambiguous_and_said_once():
    with pytest.warns(biomul.BiomulWarning, match="subgenomes of a, b are mirror") as said:
        result = biomul.reconcile("(((a,b),(b,a)),c);", "(((a,b),a),c);")
        biomul.reconcile_all("(((a,b),(b,a)),c);", ["((a,b),c);"] * 3)
    assert result.ambiguous.tolist() == [True, True, True, False] and len(said) == 2


def test_subgenomes_marked_as_by_grampa_are_not_silently_species():
    with pytest.warns(biomul.BiomulWarning, match=r"'c', 'c\*' count as different species"):
        biomul.reconcile("(((a,c*),b),(c,d));", "(a,c);")
    rule = re.compile("[^*+]+")
    assert biomul.reconcile("(((a,c*),b),(c+,d));", "(a,c);", species_labels=rule).cost == 0


def test_of_equally_cheap_roots_the_most_central_is_taken():
    tree = biomul.reconcile("(a,b);", "(a,a,(a,(a,(a,(a,(a,a))))));").to_pandas()
    assert tree.loc[0, ["size_a", "size_b"]].tolist() == [4, 4]


def test_a_sample_of_one_family_is_noticed(write):
    sample = biomul.read(write("(((a_1,b_1),a_2),(c_1,d_1));(((a_1,a_2),b_1),(c_1,d_1));" * 25))
    with pytest.warns(biomul.BiomulWarning, match="sample of one family"):
        biomul.reconcile_all(SPECIES, sample, labels=RULE)
    assert len(biomul.reconcile_all(SPECIES, [*sample, "(a_3,b_3);"], labels=RULE)) == 51


def test_pruned_genes_and_unusable_families_keep_their_places():
    with pytest.warns(biomul.BiomulWarning, match=r"3 genes .*'z' \(2\), 'B' \(1\); 'B' and 'b'"):
        result = biomul.reconcile(SPECIES, "((z:1,a:1):1,(c:1,(B,z)):1);", mismatch="prune")
    assert result.mapping.tolist() == [-1, 0, 2, -1, -1] and result.losses == 2
    assert biomul.rf_distance(result.tree, "(a:2,c:2);", weighted=True) == 0
    families = {"one": "(a,b);", "strange": "(y,z);", "missing": None, "last": "((a,z),a);"}
    with pytest.warns(biomul.BiomulWarning) as said:
        many = biomul.reconcile_all(SPECIES, families, mismatch="prune")
    assert many.names == list(families) and many.exact.tolist() == [True, False, False, True]
    np.testing.assert_equal(many.cost, [0, math.nan, math.nan, 1])
    assert many.to_pandas().genes.tolist() == [2, 0, 0, 2] and many.branches().share.max() == 0.5
    assert [str(x.message)[:12] for x in said] == ["2 of the fam", "dropped 3 ge"]


@pytest.mark.parametrize(
    ("species", "gene", "options", "error", "words"),
    [
        ("(a,b,(c,d));", "(a,b);", {}, biomul.TreeFormatError, r"3 children at its root.*reroot"),
        ("[&U] " + SPECIES, "(a,b);", {}, biomul.TreeFormatError, "marked as unrooted"),
        ("((a,b,c)Oaks,d);", "(a,b);", {}, biomul.TreeFormatError, "node Oaks.*a, b, c.*resolve"),
        (GENE, SPECIES, {"labels": RULE}, biomul.LabelError, "swapped"),
        (GENE, SPECIES, {}, biomul.LabelError, "swapped"),
        ("(g_a,g_b);", "(a,b);", {"labels": re.compile("_(.*)")}, biomul.LabelError, "swapped"),
        ([GENE], SPECIES, {}, TypeError, "the species tree comes first"),
        (SPECIES, GENE, {}, biomul.LabelError, "'a_1'.*pass labels="),
        (SPECIES, GENE, {"mismatch": "prune"}, biomul.LabelError, "pass labels="),
        (SPECIES, GENE, {"labels": re.compile("q")}, biomul.LabelError, "does not cover 'a_1'"),
        (SPECIES, "(a,B);", {}, biomul.LabelError, "'B' and 'b' look alike.*mismatch='prune'"),
        (SPECIES, "(a,b);", {"loss": -1}, biomul.OptionError, "loss must be a number from 0"),
        (SPECIES, "(a,b);", {"loss": 1e308}, biomul.OptionError, "scale both costs down"),
        (SPECIES, "(a,b);", {"loss": 10**400}, biomul.OptionError, "scale both costs down"),
        (SPECIES, "(a,b);", {"duplication": math.nan}, biomul.OptionError, "number from 0"),
        (SPECIES, "(a,b);", {"mismatch": "match"}, biomul.OptionError, "'error', 'prune'"),
        (SPECIES, "(a,b);", {"rooted": "yes"}, biomul.OptionError, "rooted must be"),
    ],
)
def test_bad_input(species, gene, options, error, words):
    with pytest.raises(error, match=words):
        biomul.reconcile(species, gene, **options)
    with pytest.raises(error, match=words):
        biomul.reconcile_all(species, [gene], **options)


def test_costs_that_cannot_be_added_exactly_are_refused():
    assert Costs(math.pi, 1).weights(1000, 20, True)[0] > 0
    with pytest.raises(biomul.OptionError, match="simpler fraction"):
        Costs(math.pi, 1).weights(10**6, 1000, True)


@pytest.mark.compiled
def test_a_long_family_can_be_cancelled(monkeypatch):
    monkeypatch.setattr(deadline, "_BRIEF_WORK", 50)
    species, cancel = Species(biomul.as_multree(SPECIES)), threading.Event()
    genes = solver.GeneTrees.of(species.forest, np.array([True]), species.labels)
    resumed = solver.histories(species, genes, Costs(), deadline.Deadline(None, cancel))
    assert sorted(resumed.image.tolist()) == list(range(7))
    cancel.set()
    with pytest.raises(deadline.Cancelled):
        solver.histories(species, genes, Costs(), deadline.Deadline(None, cancel))


def test_results_can_be_pickled():
    one = biomul.reconcile(POLYPLOID, GENE, labels=RULE, duplication=1.5)
    many = biomul.reconcile_all(POLYPLOID, [GENE], labels=RULE)
    for result in one, many, biomul.find_polyploidy(SPECIES, [GENE], labels=RULE):
        data = pickle.dumps(result)
        assert b"biomul._" not in data and repr(pickle.loads(data)) == repr(result)
        assert pickle.loads(data).to_pandas().equals(result.to_pandas())


def test_the_command_reconcile(cli, write, tmp_path):
    files = (
        write(POLYPLOID, "species"),
        write("((a_1,x_1),(x_2,'=z'));\n(y_1,z_1);\n(x_3,x_4,b_1);", "genes"),
    )
    outputs = {name: tmp_path / name for name in ("trees", "genes.tsv", "branches", "plot.svg")}
    flags = [x for name, path in outputs.items() for x in ("--" + name.split(".")[0], path)]
    status, out, err = cli("reconcile", *files, "--labels", "^[^_]+", *flags)
    assert status == 2 and "pass --mismatch prune" in err and not outputs["trees"].exists()
    words = "reconcile", *files, "--labels", "^[^_]+", "--mismatch", "prune"
    status, out, err = cli(*words, *flags, "--loss", 2)
    assert status == 0 and outputs["plot.svg"].stat().st_size
    assert "x_1 is sister to (a), x_2 is sister to (c)" in err
    header = "family name genes species cost duplications losses conflicts speciations discordance"
    assert out.splitlines()[0].split() == [*header.split(), "exact"]
    assert [(x["family"], x["cost"]) for x in rows(out)] == [("0", "3"), ("1", "NaN"), ("2", "3")]
    assert [line.count("S=") for line in outputs["trees"].read_text().splitlines()] == [5, 0, 5]
    genes = [list(x.values())[2:] for x in rows(outputs["genes.tsv"].read_text())]
    assert genes[1:4] == [
        ["x_1", "x", "x_1", "false"],
        ["x_2", "x", "x_1", "false"],
        ["'=z", "", "", "false"],
    ]
    assert sum(int(x["losses"]) for x in rows(outputs["branches"].read_text())) == 2
    assert [x["cost"] for x in json.loads(cli(*words, "--json")[1])] == [2, None, 2]
    assert "must be one tree" in cli("reconcile", *files[::-1])[2]


def test_the_command_counts_the_ambiguous_genes(cli, write, tmp_path):
    species, table = write("((a,x),(b,x));", "species"), tmp_path / "genes.tsv"
    genes = write("((a,x),(b,x));\n(x,(a,b));", "genes")
    err = cli("reconcile", species, genes, "--genes", table)[2]
    assert [x["ambiguous"] for x in rows(table.read_text())].count("true") == 1
    assert "1 of the polyploids' 3 genes is ambiguous" in err and "arbitrary" in err
    assert "none of the polyploids' 2" in cli("reconcile", species, species, "--genes", table)[2]
    assert "ambiguous" not in cli("reconcile", species, genes)[2]
    assert "ambiguous" not in cli("reconcile", write("((a,x),b);"), genes, "--genes", table)[2]


def test_weak_branches_and_the_outgroup_on_the_command_line(cli, write):
    species, gene = write("(a,b,(c,d)10);", "species"), write("(((a,c)10,b)90,d);", "gene")
    assert "root it with --outgroup" in cli("reconcile", species, gene)[2]
    for flags, conflicts in ([], "1"), (["--min-support", 50], "0"):
        status, out, _ = cli("reconcile", species, gene, "--outgroup", "d", *flags)
        assert (status, rows(out)[0]["conflicts"]) == (0, conflicts)


def test_the_command_sorts_by_the_ranking_on_request(cli, write):
    files = write(SPECIES, "species"), write(f"{SPECIES}\n((a,c),b);\n(a,b,c);", "genes")
    assert [x["family"] for x in rows(cli("reconcile", *files, "--ranking")[1])] == ["1", "0", "2"]


def test_the_command_polyploidy(cli, write, tmp_path):
    files = write("(((a,x),b),(c,d));", "species"), write(f"{POLYPLOID}\n" * 5, "genes")
    tree, plot = tmp_path / "best", tmp_path / "plot.png"
    status, out, err = cli(
        "polyploidy", *files, "--tree", tree, "--plot", plot, "--clade", "x", "--clade", "c,d"
    )
    assert status == 0 and "doubles x, with the copy as sister to c" in err and plot.stat().st_size
    assert biomul.rf_distance(tree.read_text(), POLYPLOID) == 0
    assert [rows(out)[0][x] for x in ("clade", "parent", "cost", "supported")] == [
        "x",
        "c",
        "0",
        "true",
    ]
    assert {x["clade"] for x in rows(out)} == {"x", "c,d", ""}
    found = json.loads(cli("polyploidy", *files, "--candidates", tree, "--json")[1])
    assert (found["clade"], found["supported"], len(found["candidates"])) == (["x"], True, 2)


@pytest.mark.compiled
def test_wheat_as_grampa_counts_it():
    (species,), families = biomul.read(public.path(WHEAT_TREE)), public.families(public.WHEAT)
    answers = public.table("answers/grampa_wheat.tsv")
    result = biomul.reconcile_all(species, families, from_root=True)
    assert result.duplications.tolist() == [int(x["duplications"]) for x in answers]
    assert result.losses.tolist() == [int(x["losses"]) for x in answers]
    found = biomul.find_polyploidy(species, families)
    assert (found.plain_cost, found.cost, found.supported) == (19491, 18332, True)
    assert (found.clade, found.parent) == (("TAES",), ("ATAU", "TAES", "TURA"))
    costs = biomul.reconcile_all(found.tree, families, from_root=True).cost.tolist()
    assert all(
        x["cost_doubled"] in ("", f"{cost:.0f}") for x, cost in zip(answers, costs, strict=True)
    )
    with public.reference("trees") as trees, public.reference("polyploidy") as slow:
        genes = [trees.parse(tree.to_newick()) for tree in families]
        assert found.retained == slow.retained(genes, trees.parse(found.tree.to_newick()), True)
        assert found.background == pytest.approx(
            slow.background(genes, trees.parse(species.to_newick()))
        )
    candidates = biomul.read(public.path("data/grampa/wheat_candidate_multrees.nwk"))
    own = biomul.find_polyploidy(species, families, candidates=candidates).to_pandas()
    assert own.drop(columns="name").equals(found.to_pandas().drop(columns="name"))
