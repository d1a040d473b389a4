import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from biomul._frontends.cli import output
from tests.generators import random_tree

EXAMPLES = Path(__file__).parents[2] / "examples"
GENES = "((a_1,b_1),(a_2,c_1));\n((a_1,a_2),(b_1,c_1));\n"


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline=""), delimiter="\t"))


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
    monkeypatch.setattr(output, "matrix_lines", lines)
    status, _, err = cli("matrix", trees, "-o", old)
    assert status == 2 and "result.tsv: No space" in err
    assert old.read_text() == "old" and len(list(old.parent.iterdir())) == 2
