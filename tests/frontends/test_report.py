"""``biomul report``."""

import base64
import gzip
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections import defaultdict
from html.parser import HTMLParser
from urllib.parse import unquote

import pytest

import biomul
from biomul._frontends.cli import report
from biomul._frontends.report import embedding, orthofinder
from tests import simulate

SPECIES = "(((a,x),b),(c,d));"
GENES = ["(((a,x),b),((c,x),d));"] * 6 + ["(((a,b),x),(c,d));"]
RULE = "--labels", "^[^_]+"


class Page(HTMLParser):
    """The text in each section and kind of element, and the downloads."""

    def __init__(self, html):
        super().__init__()
        self.texts, self.files, self.tags, self._at = defaultdict(list), {}, set(), ["", ""]
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self._at = [attrs["id"] if tag == "section" else self._at[0], tag]
        if name := attrs.get("download"):
            data = base64.b64decode(attrs["href"].partition(",")[2])
            self.files[name] = (gzip.decompress(data) if name.endswith(".gz") else data).decode()

    def handle_data(self, data):
        if data.strip():
            self.texts[tuple(self._at)].append(data)

    def finding(self, section):
        return self.texts[section, "p"][0]


@pytest.fixture
def genes(write):
    return write("\n".join(map(simulate.numbered, GENES)), "genes.nwk")


def test_the_page_agrees_with_the_commands(cli, write, genes):
    words = str(write(SPECIES)), *RULE, str(genes)
    status, html, _ = cli("report", *words, "--loss", "2")
    page = Page(html)
    assert status == 0 and "7 gene trees with 41 genes" in page.finding("input")
    assert page.files["families.tsv"] == cli("reconcile", *words, "--loss", "2")[1]
    assert page.files["polyploidy.tsv"] == cli("polyploidy", *words)[1]
    assert "support a polyploidy of x" in page.finding("polyploidy")
    assert "6 true duplications, 7 conflicts" in page.finding("events")
    assert "7 of 7 families. The most discordant is family 0" in page.finding("families")
    assert {"a_0", "d_4"} < set(page.texts["families", "text"])
    assert page.texts["downloads", "pre"] == [
        shlex.join(["biomul", "report", *words, "--loss", "2"])
    ]
    assert biomul.__version__ in page.texts["downloads", "p"][1] and "://" not in html


def test_what_is_left_out_and_why(cli, write, monkeypatch):
    text = "\n".join([SPECIES, "((a,b),c;", "(y,z);", "(((a,z),b),c);"])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    monkeypatch.setattr(embedding, "_MOST_PLAIN_BYTES", 0)
    page = Page(cli("report", write(SPECIES), "-", "--skip-bad", "--mismatch", "prune")[1])
    assert page.finding("input").endswith("left out 2 families.")
    _, broken, foreign = page.files["left_out.tsv.gz"].splitlines()
    assert re.match("1\t.*unbalanced", broken) and re.match("2\t.*none of its species", foreign)
    assert sum("dropped 3 genes" in cell for cell in page.texts["input", "td"]) == 1
    assert page.finding("families") == "No family conflicts with the species tree."
    assert "does not rule one out" in page.finding("polyploidy")


@pytest.mark.parametrize(
    ("species", "cause", "skipped"),
    [
        (GENES[0], "repeats 'x'", "concordance polyploidy"),
        ("((a,x,b),(c,d));", "has 3 children", "events families polyploidy"),
        ("((a,x),b,(c,d));", "--outgroup", "events families polyploidy"),
        ("((a,x,b),(c,x,d));", "the species tree", "concordance events families polyploidy"),
    ],
)
def test_a_section_that_cannot_apply_says_why(cli, write, genes, species, cause, skipped):
    status, html, _ = cli("report", write(species), genes, *RULE)
    page, anchors = Page(html), ["concordance", "events", "families", "polyploidy"]
    assert status == 0
    assert [x for x in anchors if "skipped" in page.finding(x)] == skipped.split()
    assert all(cause in page.finding(x) for x in skipped.split())
    assert page.texts["polyploidy", "pre"][0].startswith("biomul polyploidy SPECIES")


def test_the_command_for_a_long_search_runs(cli, write, genes, monkeypatch):
    monkeypatch.setattr(report, "_LONGEST_SEARCH", 0)
    flags = "--outgroup c,d --unrooted --min-support 50/70 --min-length 0 --skip-bad --burnin 1"
    words = write("((a,x),b,(c,d));", "it's"), genes, *RULE, *flags.split()
    page = Page(cli("report", *words)[1])
    assert "it would take" in page.finding("polyploidy")
    printed = cli(*shlex.split(page.texts["polyploidy", "pre"][0])[1:])
    assert printed == cli("polyploidy", *words) and printed[0] == 0


def orthofinder_run(folder, species_tree, gene_trees, table):
    """Species have dots, which OrthoFinder replaces where it puts them before the genes."""
    trees = {
        f"OG000000{k}": re.sub(r"([a-z])_", rf"\1_v1_\g<1>{k}", simulate.numbered(gene))
        for k, gene in enumerate(GENES)
    }
    files = {species_tree: re.sub("[a-z]", r"\g<0>.v1", SPECIES)}
    if gene_trees.endswith(".txt"):
        files[gene_trees] = "".join(f"{name}: {tree}\n" for name, tree in trees.items())
    else:
        files |= {f"{gene_trees}/{name}_tree.txt": tree for name, tree in trees.items()}
    if table:
        rows = [["Orthogroup" * table.endswith("tsv"), *(f"{x}.v1" for x in "abcdx")]]
        for name, tree in trees.items():
            rows.append([name, *(", ".join(re.findall(rf"_({x}\d+)", tree)) for x in "abcdx")])
        files[table] = "".join("\t".join(row) + "\n" for row in rows)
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


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_orthofinder_folders(cli, tmp_path, layout):
    run = tmp_path / "OrthoFinder" / "Results_Jan01"
    orthofinder_run(run, *layout)
    status, html, err = cli("report", run)
    page, taken = Page(html), [str(run / name) for name in layout if name]
    assert status == 0 and all(x in err and x in page.texts["input", "td"] for x in taken)
    assert "polyploidy of x.v1" in page.finding("polyploidy")
    assert "OG0000000" in page.finding("families")
    assert ("understate conflict" in html) == ("Resolved" in layout[1])
    assert orthofinder.find(tmp_path) == orthofinder.find(run)


def test_choices_and_mistakes_with_a_folder(cli, tmp_path, genes):
    run = tmp_path / "Results_1"
    orthofinder_run(run, *LAYOUTS["3.1"])
    (run / "Gene_Trees").mkdir()
    assert orthofinder.find(run).resolved
    orthofinder_run(run, *LAYOUTS["2.5"])
    assert orthofinder.find(run).gene_trees == run / "Gene_Trees"
    orthofinder_run(tmp_path / "Results_2", LABELLED, "Other", None)
    for words, cause in [
        ([tmp_path], "several runs"),
        ([tmp_path / "Results_2"], "no trees in Gene_Trees"),
        ([run / "Gene_Trees"], "has no Species_Tree"),
        ([genes], "is no folder"),
        ([tmp_path / "nothing"], "No such file"),
        ([run, "-o", run / TABLE], "would be overwritten"),
        ([run, *RULE], "no such species"),
    ]:
        status, out, err = cli("report", *words)
        assert (status, out) == (2, "") and cause in err


HOSTILE = "</text></svg><img/src=x>&amp;{{7*7}}$\\x$"
PROBE = """<script>onload = () => {
  document.querySelectorAll("details").forEach(x => x.open = true);
  const all = query => [...document.querySelectorAll(query)];
  const clipped = all("svg text").filter(text => {
    const a = text.getBoundingClientRect(), b = text.closest("svg").getBoundingClientRect();
    return Math.max(b.left - a.left, a.right - b.right, b.top - a.top, a.bottom - b.bottom) > 3;
  });
  document.body.textContent = "FOUND" + btoa(escape(JSON.stringify({
    heights: all("svg").map(x => x.getBoundingClientRect().height),
    texts: all("svg text").map(x => x.textContent),
    clipped: clipped.map(x => x.textContent),
    foreign: all("img, iframe, object").length,
    dangling: all("use").filter(x => !document.querySelector(x.href.baseVal)).length,
    requests: performance.getEntriesByType("resource").length,
  })));
}</script>"""


@pytest.fixture
def hostile(cli, write):
    def named(tree):
        return tree.replace("x", f"'{HOSTILE}'").replace("(c,d)", "(c,d)'<b>--><i>'")

    trees = "".join(f"tree '<b>{k}\"' = {named(tree)}" for k, tree in enumerate(GENES))
    return cli("report", write(named(SPECIES), "<i>"), write(f"#NEXUS begin trees; {trees}"))[1]


def test_names_stay_text(hostile):
    page = Page(hostile)
    assert not page.tags & {"img", "b", "i", "script"} and HOSTILE in page.finding("polyploidy")
    for section in "concordance", "events", "families", "polyploidy":
        assert HOSTILE in page.texts[section, "text"]


def test_in_a_browser(hostile, tmp_path):
    if not (browser := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")

    # The page's policy forbids scripts, and would hide a request that it blocks.
    html, policies = re.subn('<meta http-equiv="Content-Security-Policy".*', PROBE, hostile)
    (tmp_path / "page.html").write_text(html, "utf-8")
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-sync
        --disable-background-networking --disable-component-update --dump-dom""".split()
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    flags += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "page.html").as_uri()]
    dom = subprocess.run([browser, *flags], capture_output=True, check=True, timeout=300).stdout
    found = json.loads(unquote(base64.b64decode(re.search(rb"<body>FOUND([^<]*)", dom)[1])))
    assert policies == 1 and len(found["heights"]) == 11 and min(found["heights"]) > 150
    assert found["texts"].count(HOSTILE) >= 4 and not found["clipped"]
    assert (found["foreign"], found["dangling"], found["requests"]) == (0, 0, 0)
