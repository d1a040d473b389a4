"""``biomul report`` on a folder of OrthoFinder's results."""

import re

import pytest

import biomul
from biomul._frontends.report import orthofinder
from tests import simulate
from tests.frontends.reports import GENES, SPECIES, Page, draw_one_family, report_of


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    draw_one_family(monkeypatch)


def orthofinder_run(folder, species_tree, gene_trees, table):
    """Species have dots, which OrthoFinder replaces where it puts them before the genes."""
    trees = {
        f"OG{k:07}": re.sub(r"([a-z])_", rf"\1_v1_\g<1>{k}0", simulate.numbered(gene))
        for k, gene in enumerate(GENES)
    }
    files = {species_tree: re.sub("[a-z]", r"\g<0>.v1", SPECIES)}
    if gene_trees.endswith(".txt"):
        files[gene_trees] = "".join(f"{name}: {tree}\n" for name, tree in trees.items())
    else:
        files |= {f"{gene_trees}/{name}_tree.txt": tree for name, tree in trees.items()}
    if table:
        rows = [["Orthogroup" if table.endswith("tsv") else "", *(f"{x}.v1" for x in "abcdx")]]
        for name, tree in trees.items():
            rows.append([name, *(", ".join(re.findall(rf"_({x}\d+)", tree)) for x in "abcdx")])
        files[table] = "".join("\t".join(row) + "\n" for row in rows)
    write_files(folder, files)


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


LABELLED, TABLE = "Species_Tree/SpeciesTree_rooted_node_labels.txt", "Orthogroups/Orthogroups.tsv"
LAYOUTS = {
    "2.2": ("Orthologues_X/SpeciesTree_rooted.txt", "Orthologues_X/Gene_Trees", "Orthogroups.csv"),
    "2.5": (LABELLED, "Gene_Trees", TABLE),
    "3.1": (LABELLED, "Resolved_Gene_Trees/Resolved_Gene_Trees.txt", TABLE),
    "from trees": ("Species_Tree/SpeciesTree_rooted.txt", "Resolved_Gene_Trees", None),
}


def run_of(folder, species, families, has_table=True):
    """The results for families that are named by species. Only those of four genes get a tree."""
    files, names = {LABELLED: species}, simulate.leaves(re.sub(r"\)N\d", ")", species))
    rows = [["Orthogroup", *names]]
    for k, family in enumerate(families):
        tree = simulate.numbered(family, f"{k}.")
        genes = [leaf.rpartition("_") for leaf in simulate.leaves(tree)]
        rows.append([f"OG{k:07}", *(", ".join(x[2] for x in genes if x[0] == y) for y in names)])
        if len(genes) >= 4:
            files[f"Gene_Trees/OG{k:07}_tree.txt"] = tree
    if has_table:
        files[TABLE] = "".join("\t".join(row) + "\n" for row in rows)
    write_files(folder / "Results", files)
    return folder / "Results"


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_the_folders_of_each_version(cli, tmp_path, layout):
    run = tmp_path / "OrthoFinder" / "Results_Jan01"
    orthofinder_run(run, *layout)
    status, html, err = cli("report", run)
    page, taken = Page(html), [run / name for name in layout if name]
    assert status == 0 and all(str(path) in err for path in taken)
    assert {str(path.relative_to(run.parent)) for path in taken} < set(page.texts["input", "td"])
    assert "x.v1 has 2 subgenomes" in page.finding("polyploidy") and "OG0000000" in page.finding(
        "families"
    )
    assert ("understate conflict" in page.prose("findings")) == ("Resolved" in layout[1])
    assert orthofinder.find(tmp_path) == orthofinder.find(run)


def test_choices_and_mistakes_with_a_folder(cli, tmp_path):
    run = tmp_path / "Results_1"
    orthofinder_run(run, *LAYOUTS["3.1"])
    (run / "Gene_Trees").mkdir()
    assert orthofinder.find(run).resolved
    orthofinder_run(run, *LAYOUTS["2.5"])
    assert orthofinder.find(run).gene_trees == run / "Gene_Trees"
    assert orthofinder.find(run / "Gene_Trees") is None
    orthofinder_run(tmp_path / "Results_2", LABELLED, "Other", None)
    for words, cause in [
        ([tmp_path], "several runs"),
        ([tmp_path / "Results_2"], "no trees in Gene_Trees"),
        ([tmp_path / "nothing"], "No such file"),
        ([run, "-o", run / TABLE], "would be overwritten"),
        ([run, "--labels", "^[^_]+"], "no such species"),
    ]:
        status, out, err = cli("report", *words)
        assert (status, out) == (2, "") and cause in err


@pytest.mark.parametrize("has_table", [True, False])
def test_its_species_tree_can_be_ignored(cli, tmp_path, has_table):
    run = run_of(tmp_path, "((a,c),(b,d));", ["((a,b),(c,d));"] * 10, has_table)
    pages = [report_of(cli, run, "--no-species-tree")]
    if has_table:  # as if the run had been stopped after the gene trees
        (run / LABELLED).unlink()
        pages.append(report_of(cli, run))
    for page in pages:
        assert biomul.rf_distance(page.files["species.nwk"], "((a,b),(c,d));") == 0


def test_a_new_outgroup_roots_the_gene_trees_anew(cli, tmp_path):
    tree = "((oak,elm),(ash,(fir,moss)));"
    words = run_of(tmp_path, tree, [tree] * 6), "--outgroup", "moss"
    assert "0 conflicts and 0 losses" in report_of(cli, *words).finding("events")
    assert "12 conflicts" in report_of(cli, *words, "--rooted").finding("events")


THREE, DOUBLED = "(moss,(oak,elm));", "(moss,((oak,oak),elm));"


def test_the_cut_off_of_four_genes_feigns_no_polyploid(cli, tmp_path):
    others = ["((moss,moss),(oak,elm));", "(moss,(oak,(elm,elm)));"] * 4
    run = run_of(tmp_path, THREE, [DOUBLED] * 30 + others + [THREE] * 1162)
    status, html, err = cli("report", run)
    findings = Page(html).prose("findings")
    assert status == 0 and "38 of 1,200 orthogroups have a tree" in err
    assert "38 of 1,200 orthogroups have a tree" in findings
    assert "no evidence of a polyploid" in findings and "pile up" not in findings
    (run / TABLE).unlink()
    assert "every tree has a duplication" in report_of(cli, run).finding("polyploidy")


def test_a_true_polyploid_among_three_species_is_found(cli, tmp_path):
    run = run_of(tmp_path, THREE, [DOUBLED] * 80 + [THREE] * 20)
    assert "oak has 2 subgenomes" in report_of(cli, run).finding("polyploidy")


def test_small_orthogroups_are_taken_in_the_share_that_the_trees_are():
    groups = orthofinder.Orthogroups(["a", "b"], 140, 100, [["a", "a", "b"]] * 40)
    assert len(groups.stand_ins(25, {"a", "b"}, merged=False)) == 10
    assert groups.stand_ins(100, {"a", "b"}, merged=True)[0].leaf_labels == ("a", "b")
    assert not groups.stand_ins(100, {"a"}, merged=False)


@pytest.mark.parametrize("has_table", [True, False])
def test_a_gene_that_fits_two_species(cli, tmp_path, has_table):
    tree = "((oak,oak_red),(elm,ash));"
    status, html, err = cli("report", run_of(tmp_path, tree, [tree] * 3, has_table))
    warning = "fits both the species 'oak' and 'oak_red'"
    assert status == 0 and err.count(warning) == (0 if has_table else 1)
    assert (warning in Page(html).prose("findings")) != has_table


def test_brackets_in_the_name_of_a_species(cli, tmp_path):
    files = {
        LABELLED: "((oak_cv1_,elm)N1,(ash,fir)N2)N0;",
        "Gene_Trees/OG0000000_tree.txt": "((oak_cv1__o1,elm_e1),(ash_a1,fir_f1));",
        TABLE: "Orthogroup\toak(cv1)\telm\tash\tfir\nOG0000000\to1\te1\ta1\tf1\n",
    }
    write_files(tmp_path, files)
    page = report_of(cli, tmp_path)
    assert "a tree of 4 species" in page.finding("input")
    assert "0 true duplications, 0 conflicts and 0 losses" in page.finding("events")


def test_a_polytomy_is_resolved_from_the_families(cli, tmp_path):
    family = "((((oak,oak),elm),ash),(fir,yew));"
    run = run_of(tmp_path, "((oak,elm,ash)N1,(fir,yew)N2)N0;", [family] * 2, has_table=False)
    status, html, err = cli("report", run)
    page = Page(html)
    assert status == 0 and "resolved" in err and "resolved from the" in page.prose("findings")
    assert "2 true duplications, 0 conflicts and 0 losses" in page.finding("events")
    assert re.search(r"^oak\t\w+\t1\t2\t0\t0\t", page.files["branches.tsv"], re.M)


def test_sisters_are_merged_by_the_species_that_the_names_give(cli, tmp_path):
    run = run_of(tmp_path, "((a,b),(c,d));", ["(((a,a),b),(c,d));"] * 3, has_table=False)
    assert "3 true duplications" in report_of(cli, run).finding("events")
    assert "0 true duplications" in report_of(cli, run, "--merge-sisters").finding("events")
