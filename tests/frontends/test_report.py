"""``biomul report``."""

import io
import random
import re
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import biomul
from biomul._families.species import Species, node_names
from biomul._frontends.report import analyses, downloads, embedding
from biomul._frontends.report.parts import parts_of
from biomul._io.paths import relative_to_inputs, shown
from biomul._trees.tree import arrays_of
from tests import public, simulate
from tests.frontends.reports import (
    GENES,
    POLYPLOID,
    SPECIES,
    Page,
    draw_one_family,
    in_browser,
    report_of,
)

RULE = "--labels", "^[^_]+"
PHONE, DESKTOP = 375, 1280  # pixels


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    draw_one_family(monkeypatch)


@pytest.fixture
def genes(write):
    return write("\n".join(map(simulate.numbered, GENES)), "genes.nwk")


def test_the_page_agrees_with_the_commands(cli, write, genes):
    words = str(write(SPECIES)), *RULE, str(genes)
    status, html, _ = cli("report", *words, "--loss", "2")
    page = Page(html)
    assert status == 0 and "40 gene trees with 236 genes" in page.finding("input")
    assert page.files["families.tsv"] == cli("reconcile", *words, "--loss", "2")[1]
    assert page.files["polyploidy.tsv"] == cli("polyploidy", *words)[1]
    assert page.files["subgenomes.nwk"] == cli("infer", "--species", *words)[1]
    assert {"concordance.tsv", "branches.tsv", "species.nwk", "best.nwk"} < set(page.files)
    assert (
        "x has 2 subgenomes" in page.finding("polyploidy")
        and "x_2" in page.texts["polyploidy", "text"]
    )
    assert "36 true duplications, 40 conflicts" in page.finding("events")
    assert "40 of 40 families. The most discordant is family 0" in page.finding("families")
    assert {"a_0", "d_5"} < set(page.texts["families", "text"])
    assert page.texts["downloads", "pre"] == [
        "biomul report trees.txt --labels '^[^_]+' genes.nwk --loss 2"
    ]
    assert biomul.__version__ in page.texts["downloads", "p"][1] and "://" not in html


def test_the_findings_come_first_and_link_to_their_evidence(cli, write, genes):
    page = report_of(cli, write(SPECIES), genes, *RULE)
    read, polyploids, event, *_, branches, duplications, left_out = page.texts["findings", "li"]
    assert next(iter(page.links)) == ("findings", "#input")
    assert {link[1:] for _, link in page.links} <= page.anchors
    assert "40 gene trees" in read and "x has 2 subgenomes" in polyploids and "in doubt" in branches
    assert "sister to a" in event and "sister to c" in event and "below the root" in duplications
    assert "No gene tree was left out" in left_out


def test_one_total_of_events_and_a_word_on_the_other(cli, write):
    words = write(SPECIES), write("((a,x),b);" * 9 + "((a,b),x);", "genes.nwk")
    page = report_of(cli, *words)
    assert "0 true duplications, 1 conflict and 3 losses" in page.finding("events")
    assert "no polyploidy\t\t\t14\t" in page.files["polyploidy.tsv"]
    assert "14" not in page.prose("findings") + page.prose("polyploidy") + page.prose("events")
    assert "losses from the root" in page.prose("downloads")
    page = report_of(cli, *words, "--from-root")
    assert "13 losses" in page.finding("events") and "from the root" not in page.prose("downloads")


def test_a_branch_in_doubt_is_named_as_it_is_drawn(cli, write):
    """The smaller side of its split would be e and f, which are no clade."""
    species = "((((a,b),(c,d))Big,e),f);"
    families = species.replace("Big", "") * 20 + "((((a,b),e),(c,d)),f);" * 30
    page = report_of(cli, write(species), write(families, "genes.nwk"))
    assert "1 of 3 inner branches is in doubt: Big (a, b, c, d)." in page.prose("findings")
    assert "a rival gets more votes" in page.prose("findings")
    assert "Big" in page.texts["concordance", "text"]
    assert any(re.fullmatch(r"anc\d \(a, b\) with e", x) for x in page.texts["concordance", "td"])
    assert "no evidence of a polyploid" in page.prose("findings")


def test_a_clade_in_doubt_is_linked_to_its_event(cli, write):
    families = "(o,(((a,(x,y)),b),((c,(x,y)),d)));" * 30 + "(o,(((a,x),b),((c,y),d)));" * 50
    words = write("(o,(((a,(x,y)Both),b),(c,d)));"), write(families, "genes.nwk")
    findings = report_of(cli, *words, "--subgenomes", "x=2,y=2").prose("findings")
    assert "Both is the clade of event 1" in findings and "subgenomes as conflict" in findings


def test_a_burst_is_laid_to_the_polyploidy_that_explains_it(cli, write):
    species = f"(o,({SPECIES[:-1]}Parents,p));"
    page = report_of(cli, write(species), write(f"(o,({POLYPLOID[:-1]},p));" * 40, "genes.nwk"))
    assert "above Parents (the 5 species from a to d) in 100%" in page.prose("findings")
    assert "event 1" in page.texts["events", "td"]


def test_a_polyploid_that_the_cheapest_candidates_miss(cli):
    case = public.path("inputs/hidden_polyploid")
    page = report_of(cli, case / "species.nwk", case / "families.nwk", *RULE)
    assert "mint has 2 subgenomes" in page.prose("findings")


def test_gene_trees_alone(cli, write, genes, tmp_path):
    (tmp_path / "folder").mkdir()
    copy = write(genes.read_text(), "folder/copy.nwk")
    for words in [genes], [copy.parent], ["--no-species-tree", genes, copy]:
        page = report_of(cli, *words, *RULE)
        assert "inferred the tree of their 5 species" in page.prose("findings")
        assert biomul.rf_distance(page.files["subgenomes.nwk"], POLYPLOID) == 0
        assert sorted(biomul.as_multree(page.files["species.nwk"]).leaf_labels) == list("abcdx")
    status, _, err = cli("report", write(SPECIES))
    assert status == 2 and "name the gene trees after it" in err


def test_unrooted_gene_trees_alone_need_an_outgroup(cli, write):
    genes = write("((a,b),c,(d,o));" * 20)
    status, _, err = cli("report", genes)
    assert status == 2 and "--outgroup" in err
    page = report_of(cli, genes, "--outgroup", "o")
    assert biomul.rf_distance(page.files["species.nwk"], "(o,(d,(c,(a,b))));") == 0
    assert "0 conflicts and 0 losses" in page.finding("events")


def test_what_is_left_out_and_why(cli, write, monkeypatch):
    text = "\n".join([SPECIES, "((a,b),c;", "(y,z);", "(((a,z),b),c);"])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    monkeypatch.setattr(embedding, "_MOST_PLAIN_BYTES", 0)
    page = report_of(cli, write(SPECIES), "-", "--skip-bad", "--mismatch", "prune")
    assert page.finding("input").endswith("left out 2 families.")
    _, broken, foreign = page.files["left_out.tsv.gz"].splitlines()
    assert re.match("1\t.*unbalanced", broken) and re.match("2\t.*none of its species", foreign)
    assert sum("dropped 3 genes" in cell for cell in page.texts["input", "td"]) == 1
    assert "2 families could not be used" in page.prose("findings")
    assert any("tree; 1 could not be read; " in cell for cell in page.texts["input", "td"])
    assert "dropped 3 genes" in page.prose("findings")
    assert page.finding("families") == "No family conflicts with the species tree."
    assert "does not rule out" in page.prose("polyploidy")


def test_the_page_keeps_the_users_folders_to_itself(cli, write, tmp_path):
    genes, target = write(SPECIES + "\n((a,b),c;\n" + SPECIES, "genes.nwk"), tmp_path / "page.html"
    status, _, err = cli("report", write(SPECIES), genes, "--skip-bad", f"--output={target}")
    html = target.read_text("utf-8")
    assert status == 0 and "genes.nwk, tree 2" in err
    assert tmp_path.name not in html + Page(html).files["left_out.tsv"]
    assert any(cell.startswith("genes.nwk, tree 2") for cell in Page(html).texts["input", "td"])


def test_short_paths_still_tell_files_apart(tmp_path):
    first, second = (str(tmp_path / folder / "trees.nwk") for folder in ("run1", "run2"))
    with relative_to_inputs([first, second]):
        assert re.fullmatch("run1.trees.nwk", shown(first))
    with relative_to_inputs([first, "data/x.nwk"]):
        assert (shown(first), shown("data/x.nwk")) == ("trees.nwk", "data/x.nwk")
    assert shown(first) == first


@pytest.mark.parametrize(
    ("species", "families", "cause", "skipped"),
    [
        (POLYPLOID, POLYPLOID, "repeats 'x'", "polyploidy concordance"),
        ("((a,x),b,(c,d));", "((a,x),b,(c,d));", "--outgroup", "polyploidy events families"),
        ("((a,x,b),(c,x,d));", SPECIES, "species tree", "polyploidy concordance events families"),
    ],
)
def test_a_section_that_cannot_apply_says_why(cli, write, species, families, cause, skipped):
    page = report_of(cli, write(species), write(families * 10, "genes.nwk"))
    anchors = "polyploidy", "concordance", "events", "families"
    assert [x for x in anchors if "skipped" in page.finding(x)] == skipped.split()
    assert all(cause in page.finding(x) for x in skipped.split())
    assert "Nothing could be said on the polyploids" in page.prose("findings")


@pytest.mark.parametrize(
    ("species", "remark"),
    [("((a,x,b)N1,(c,d));", "polytomy, which was resolved"), ("((a,x,b)N1,c,d);", "its root")],
)
def test_the_families_complete_the_given_tree(cli, write, species, remark):
    page = report_of(cli, write(species), write(SPECIES * 10, "genes.nwk"))
    assert remark in page.prose("findings") and "0 conflicts" in page.finding("events")
    assert biomul.rf_distance(page.files["species.nwk"], SPECIES) == 0
    assert re.search(r"^N1\t\w+\t3\t", page.files["branches.tsv"], re.M)


def test_a_long_search_costs_only_its_downloads(cli, write, genes, monkeypatch):
    monkeypatch.setattr(analyses, "_LONGEST_SEARCH", 0)
    page = report_of(cli, write(SPECIES), genes, *RULE)
    assert "it would take" in page.prose("downloads") and "best.nwk" not in page.files
    assert "x has 2 subgenomes" in page.finding("polyploidy")


@pytest.mark.compiled
def test_thousands_of_species(cli, write, monkeypatch):
    monkeypatch.setattr(downloads, "_MOST_LISTED_LEAVES", 1000)
    species = simulate.species_tree(2000, random.Random(0))
    page = report_of(cli, write(species), write("((s1,s2),(s3,s4));((s1,s3),(s2,s4));", "g.nwk"))
    assert "The picture was skipped: the tree has 2,000 leaves" in page.prose("events")
    assert "candidates" in page.prose("downloads") and "polyploidy.tsv" not in page.files
    assert page.files["branches.tsv"].count("\n") == 4000
    assert page.files["concordance.tsv"].count("\n") == 1998


@settings(max_examples=20)
@given(st.integers(1, 300), st.integers(0, 10**6), st.booleans())
def test_each_branch_is_in_one_part_that_fits_a_page(n, seed, is_caterpillar):
    text = simulate.species_tree(n, random.Random(seed))
    if is_caterpillar:
        text = "(" * (n - 1) + "s0" + "".join(f",s{i})" for i in range(1, n)) + ";"
    tree = Species(biomul.as_multree(text)).named
    parent, parts = arrays_of(tree).parent, parts_of(tree, node_names(tree))
    own = np.concatenate([part.origin[part.is_own] for part in parts])
    assert sorted(own) == list(range(len(parent))) and len(parts) <= 1 + n / 7
    for part in parts:
        above, depth = arrays_of(part.tree).parent, [0]
        assert (part.origin[above[1:]] == parent[part.origin[1:]]).all()
        for v in above[1:]:
            depth.append(depth[v] + 1)
        assert part.tree.n_leaves <= 50 and max(depth) <= 14


HOSTILE = "</text></svg><img/src=x>&amp;{{7*7}}$\\x$"


@pytest.fixture
def hostile(cli, write):
    def named(tree):
        return tree.replace("x", f"'{HOSTILE}'").replace("(c,d)", "(c,d)'<b>--><i>'")

    trees = "".join(f"tree '<b>{k}\"' = {named(tree)}" for k, tree in enumerate(GENES))
    return cli("report", write(named(SPECIES), "<i>"), write(f"#NEXUS begin trees; {trees}"))[1]


def test_names_stay_text(hostile):
    page = Page(hostile)
    assert not page.tags & {"img", "b", "i", "script"} and HOSTILE in page.finding("polyploidy")
    for section in "concordance", "events", "families":
        assert HOSTILE in page.texts[section, "text"]
    assert f"{HOSTILE}_1" in page.texts["polyploidy", "text"]


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_in_a_browser(hostile, tmp_path, width):
    found = in_browser(hostile, tmp_path, width)
    assert (found["width"], found["overflow"]) == (width, 0)
    assert len(found["heights"]) == 5 and min(found["heights"]) > 150
    assert found["texts"].count(HOSTILE) >= 4 and not found["clipped"]
    assert (found["foreign"], found["dangling"], found["requests"]) == (0, 0, 0)


def test_the_findings_on_one_polyploid_fit_the_screen_of_a_phone(cli, write, genes, tmp_path):
    html = cli("report", write(SPECIES), genes, *RULE)[1]
    assert 200 < in_browser(html, tmp_path, PHONE)["end_of_findings"] < 800


@pytest.mark.compiled
def test_a_large_tree_can_be_read_on_a_phone(cli, write, tmp_path):
    species = simulate.species_tree(120, random.Random(0))
    html = cli("report", write(species), write(species * 10, "genes.nwk"))[1]
    page, found = Page(html), in_browser(html, tmp_path, PHONE)
    for section in "polyploidy", "concordance", "events":
        assert set(simulate.leaves(species)) <= set(page.texts[section, "text"])
    assert found["overflow"] == 0 and found["smallest_text"] > 7 and not found["clipped"]


def test_what_several_analyses_notice_is_said_once_and_on_the_first_screen(cli, write):
    families = write("((((oak,elm),ash),(fir,yew)),moss);" * 20, "genes.nwk")
    status, html, err = cli("report", write("(oak,(elm,(ash,((fir,yew),moss))));"), families)
    assert status == 0 and err.count("fit another root") == 1
    assert Page(html).prose("findings").count("--outgroup moss") == 1


def test_a_species_without_genes_is_named_once_and_its_losses_are_explained(cli, write):
    status, html, err = cli("report", write(SPECIES), write("((a,b),(c,d));" * 20, "genes.nwk"))
    assert status == 0 and err.count("no family has a gene of") == 1
    assert "20 losses. No family has a gene of x" in Page(html).finding("events")


def test_a_polyploid_excuses_the_branch_beside_it_but_none_within_it(cli, write):
    families = (f"(o,(((a,{x}),b),((c,{x}),d)));" * 20 for x in ("((x,y),z)", "((x,z),y)"))
    genes = write("".join(families), "genes.nwk")
    page = report_of(cli, write("(o,(((a,((x,y),z)),b),(c,d)));"), genes)
    assert re.search(r"anc\d \(x, y\)", page.finding("concordance"))
    rivals = [cell for cell in page.texts["concordance", "td"] if "with z" in cell]
    assert rivals and not any("polyploid" in cell for cell in rivals)
    genes = write("(o,(((a,x),(b,x)),c));" * 20 + "(o,((a,(b,x)),c));" * 30, "genes.nwk")
    page = report_of(cli, write("(o,(((a,x),b),c));"), genes, "--subgenomes", "x=2")
    assert "the rival only moves a polyploid" in page.prose("findings")
