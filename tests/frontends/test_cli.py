import argparse
import csv
import io
import json
import os
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import biomul
from biomul._frontends.cli import matrix_text, reading, targets
from tests.generators import random_tree
from tests.tables import rows

EXAMPLES = Path(__file__).parents[2] / "examples"
GENES = "((a_1,b_1),(a_2,c_1));\n((a_1,a_2),(b_1,c_1));\n"


def test_compare_pairs_in_order_or_one_with_many(cli, write):
    two, one = write(GENES, "two"), write("((a_2,b_1),(a_1,c_1));", "one")
    for files, expected in ((two, two), "00"), ((two, one), "04"), ((one, two), "04"):
        status, out, _ = cli("compare", *files, "--labels", "(.)_")
        assert (status, "".join(row["distance"] for row in rows(out))) == (0, expected)
    (found,) = json.loads(
        cli("compare", one, two, "--labels", "^.", "--burnin", "1", "--json", "--metric", "path")[1]
    )
    assert (found["distance"], found["exact"], sorted(found["mapping"])) == (8, True, [0, 1, 2, 3])


def test_gene_trees_against_a_species_tree(cli, write):
    genes, species = write(GENES, "genes"), write("(a,(b,c));", "species")
    tagged = write(
        GENES.replace("a_1", "g[&S=a]")
        .replace("a_2", "h[&S=a]")
        .replace("b_1", "i[&S=b]")
        .replace("c_1", "j[&S=c]")
    )
    for rule in (
        [genes, "--map", write("a:a_1,a_2\nb:b_1\nc:c_1", "map")],
        [tagged, "--tag", "S", "--species-tree"],
    ):
        out = cli("matrix", *rule, "--others", species, "--mismatch", "expand")[1]
        assert out == "tree\t0\n0\t4\n1\t0\n"


def test_standard_input_and_module(write):
    command = [sys.executable, "-m", "biomul", "compare", "-", str(write(GENES)), "--shape"]
    done = subprocess.run(command, input=GENES.encode("utf-16"), capture_output=True, check=True)
    assert [row["distance"] for row in rows(done.stdout.decode())] == ["0", "0"]


@pytest.mark.compiled
def test_says_when_it_compiles(write, tmp_path):
    command = [sys.executable, "-m", "biomul", "mast", str(write("(a;"))]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    said = [subprocess.run(command, env=environment, capture_output=True).stderr for _ in "12"]
    assert [text.count(b"compiling") for text in said] == [1, 0]


def test_matrix_formats(cli, write, tmp_path):
    trees = write("#NEXUS begin trees; tree '=1+\t\"1' = ((a,b),c); tree 'b c' = ((a,c),b);")
    table = list(csv.reader(io.StringIO(cli("matrix", trees)[1]), delimiter="\t"))
    assert table == [["tree", "'=1+\t\"1", "b c"], ["'=1+\t\"1", "0", "2"], ["b c", "2", "0"]]
    assert cli("matrix", trees, "--format", "phylip")[1].splitlines()[::2] == [
        "    2",
        "b_c        2 0",
    ]
    assert json.loads(cli("matrix", trees, "--json", "--normalize")[1])["lower"] == [[0, 1], [1, 0]]
    assert cli("matrix", trees, "-o", tmp_path / "m.npy")[:2] == (0, "")
    assert np.load(tmp_path / "m.npy").tolist() == [[0, 2], [2, 0]]
    assert (
        cli("matrix", trees, write("((a,b),c);", "more"))[1].splitlines()[-1] == "more:0\t0\t2\t0"
    )


def test_bounds_are_declared(cli, write, rng, tmp_path):
    a, b = (write(random_tree("x" * 40, rng), name) for name in "ab")
    status, out, err = cli("compare", a, b, "--time-limit", "0")
    assert (status, rows(out)[0]["exact"]) == (0, "false") and "only upper bounds" in err
    assert "row 0, column 1 is only bounded" in cli("matrix", a, b, "--time-limit", "0")[2]
    cli("matrix", a, b, "--time-limit", "0", "-o", tmp_path / "m.tsv")
    assert (
        rows((tmp_path / "m.tsv.bounds.tsv").read_text())[0]["lower"]
        == rows(out)[0]["lower"] + ".0"
    )


def test_mast(cli, write):
    trees = write(GENES + "((a_1,a_2),b_1);")
    assert cli("mast", trees, "--shape")[1].splitlines()[1].split("\t")[0] == "3"
    assert json.loads(cli("mast", trees, "--labels", "^.", "--json")[1])["size"] == 2
    assert cli("mast", write("(a,b);(c,d);"))[1] == "size\ttree\n0\t\n"


@pytest.mark.parametrize("command", ["compare", "matrix", "mast"])
def test_examples_and_pictures(cli, tmp_path, command):
    files = EXAMPLES / "first.nwk", EXAMPLES / "second.nwk"
    assert cli(command, *files, "--labels", "^[^_]+", "--plot", tmp_path / "p.png")[0] == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("compare good missing", "missing: No such file"),
        ("compare good broken", "broken, tree 1, line 1, column 5: unbalanced"),
        ("compare good other", "--mismatch prune"),
        ("compare good three", "2 trees and three has 3"),
        ("compare good good --labels (", "not a regular expression"),
        ("compare good good --labels z", "does not cover 'a_1'"),
        ("compare good good --map missing", "no map file"),
        ("compare good good --time-limit -1", "--time-limit must be"),
        ("compare good good --burnin 5", "leaves none"),
        ("compare good good -o good", "would be overwritten"),
        ("compare good good -o nowhere/x", "No such file"),
        ("compare good good --plot p.png", "one pair"),
        ("compare good other --labels shape", "--shape"),
        ("matrix good --heatmap", "needs --plot"),
        ("compare - -", "only once"),
        ("matrix good --plot p.doc", "cannot draw"),
        ("matrix good --format npy", "needs -o"),
        ("matrix good --others good --format phylip", "PHYLIP"),
        ("matrix good --others good --format phylip-strict", "PHYLIP"),
        (
            "matrix good other three --mismatch prune --format phylip-strict",
            "cannot read undefined",
        ),
        ("matrix good -o p.png --plot p.png", "two outputs"),
        ("matrix . -o good", "in the input folder"),
        ("matrix good --map other -o other", "is an input"),
        ("matrix good --threads 0", "whole number"),
        ("mast other", "two or more"),
    ],
)
def test_bad_input_exits_2(cli, write, tmp_path, monkeypatch, words, message):
    for name, text in {
        "good": GENES,
        "broken": "(a,b;",
        "other": "(a_1,z);",
        "three": "a;b;c;",
    }.items():
        write(text, name)
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(*words.split())
    assert (status, out) == (2, "") and message in err


def test_one_warning_for_many_unrooted_trees(cli, write):
    trees = write("(a,b,c);" * 5)
    assert cli("compare", trees, trees)[2].count("pass --unrooted") == 1


def test_failed_write_leaves_the_old_file(cli, write, monkeypatch):
    def lines(*_):
        yield "half"
        raise OSError(28, "No space left on device")

    trees, old = write(GENES), write("old", "result.tsv")
    monkeypatch.setattr(matrix_text, "matrix_text", lines)
    status, _, err = cli("matrix", trees, "-o", old)
    assert status == 2 and "result.tsv: No space" in err
    assert old.read_text() == "old" and len(list(old.parent.iterdir())) == 2


def test_an_input_is_known_under_any_name(cli, write, tmp_path, monkeypatch):
    trees = write(GENES, "m.bounds.tsv")
    os.link(trees, tmp_path / "link")
    with trees.open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        for source, target in ("-", trees), (trees, tmp_path / "link"), (trees, tmp_path / "m"):
            status, _, err = cli("matrix", source, "-o", target)
            assert status == 2 and "would be overwritten" in err
    maps = [write("a_1 a", "first.map"), write("b_1 b", "second.map")]
    with pytest.raises(biomul.OptionError, match=r"second\.map is an input"):
        targets.check(argparse.Namespace(files=[], labels=maps, output=str(maps[1])))
    assert trees.read_text() == GENES


def test_unnamed_trees_are_called_by_their_places(cli, monkeypatch, tmp_path):
    a, b = map(biomul.as_multree, ["((a,b),c);", "named=((a,c),b);"])
    monkeypatch.setattr(reading, "places", lambda _, files: [[None, a, b, None, a] for _ in files])
    lines = cli("matrix", "x", "--others", "y")[1].splitlines()
    assert lines[0] == "tree\t1\tnamed\t4" and lines[3] == "4\t0\t2\t0"
    assert cli("matrix", "x", "y")[1].split()[1:5] == ["x:1", "x:named", "x:4", "y:1"]
    assert "missing places 0, 3" in cli("matrix", "x", "-o", tmp_path / "m.npy")[2]


@pytest.mark.parametrize("others", [None, ["p", "q"]])
def test_json_matrix(others):
    values, bounds = np.array([[np.nan, 4], [4, 0.5]]), np.array([[0, 1, 3.0]])
    matrix = biomul.DistanceMatrix("rf", values, bounds, ["NaN", '"'], others)
    assert json.loads("".join(matrix_text.matrix_text(matrix, "json"))) == {
        "metric": "rf",
        "names": ["NaN", '"'],
        "other_names": others,
        "exact": False,
        "values": [[None, 4], [4, 0.5]],
        "lower": [[None, 3], [4 if others else 3, 0.5]],
    }


def test_json_is_streamed(tmp_path):
    values = np.ones((300, 300))
    matrix = biomul.DistanceMatrix("rf", values, np.array([[0, 1, 0.0]]), ["x"] * 300, None)
    tracemalloc.start()
    try:
        matrix_text.write_matrix(str(tmp_path / "m.json"), matrix, "json")
        assert tracemalloc.get_traced_memory()[1] < values.nbytes / 2
    finally:
        tracemalloc.stop()


@pytest.fixture
def strict(cli, write, tmp_path):
    """Write the strict PHYLIP matrix of four trees with these names."""

    def strict(names):
        shapes = ["(((a,b),c),d)", "((a,b),(c,d))", "(((a,d),c),b)", "((a,d),(c,b))"]
        trees = "".join(f"tree '{x}' = {y};" for x, y in zip(names, shapes, strict=True))
        words = write(f"#NEXUS begin trees; {trees}"), "--format", "phylip-strict"
        assert cli("matrix", *words, "-o", tmp_path / "infile")[0] == 0
        return [line[:10].strip() for line in (tmp_path / "infile").read_text().splitlines()[1:]]

    return strict


BEAST_NAMES = [f"STATE_1000{k}000" for k in range(4)]


def test_strict_phylip_names(strict, tmp_path):
    key = tmp_path / "infile.names.tsv"
    for names in BEAST_NAMES, ["a b", "a:b", "c", "d"], ["é" * 6, *"bcd"]:
        assert strict(names) == [row["phylip"] for row in rows(key.read_text("utf-8"))]
        assert [row["tree"] for row in rows(key.read_text("utf-8"))] == names
    assert strict(["0123456789", "b c", "c", "d"]) == ["0123456789", "b_c", "c", "d"]
    assert not key.exists()


@pytest.mark.skipif(not shutil.which("phylip"), reason="PHYLIP is not installed")
@pytest.mark.parametrize("names", [BEAST_NAMES, ["0123456789", *"bcd"]])
def test_neighbor_reads_strict_phylip(strict, tmp_path, names):
    a, b, c, d = strict(names)
    subprocess.run(
        ["phylip", "neighbor"], input=b"Y\n", cwd=tmp_path, capture_output=True, check=True
    )
    (tree,) = biomul.read(tmp_path / "outtree")
    assert biomul.rf_distance(tree, f"(({a},{b}),({c},{d}));", rooted=False) == 0


def test_the_agreement_of_many_trees_is_drawn(cli, tmp_path):
    flags = "--labels", "^[^_]+", "--plot", tmp_path / "p.png"
    assert cli("mast", EXAMPLES / "sample.nwk", *flags)[0] == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
