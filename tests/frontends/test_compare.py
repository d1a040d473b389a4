"""``biomul compare`` on many pairs."""

import json
import re
import types

import pytest

import biomul
from tests.generators import random_tree
from tests.tables import rows

SPECIES = "((oak,elm),(ash,yew));"
FAMILIES = """((oak_1,elm_1),((ash_1,yew_1),ash_2));
((fir_1,fir_2),fir_3);
((oak_2,ash_3),(elm_2,yew_2));
"""


@pytest.fixture
def ranking(cli, write):
    files = write(FAMILIES, "genes"), write(SPECIES, "species")
    return lambda *flags: cli(
        "compare", *files, "--labels", "^[^_]+", "--mismatch", "match", *flags
    )


def test_an_undefined_pair_is_a_nan_row(ranking):
    status, out, err = ranking()
    assert (status, [row["distance"] for row in rows(out)]) == (0, ["0", "NaN", "4"])
    assert list(rows(out)[0]) == "a b name_a name_b metric distance lower exact".split()
    assert err.count("warning") == 1 and "tree 2 of" in err and "share no label" in err
    assert [row["distance"] for row in json.loads(ranking("--json")[1])] == [0, None, 4]


def test_details_and_pairs(ranking, tmp_path):
    found = rows(ranking("--details", "--pairs", tmp_path / "pairs.tsv")[1])
    assert [list(row.values())[8:] for row in found] == [
        ["5", "4", "4", "0", "0"],
        ["3", "4", "", "", ""],
        ["4", "4", "4", "2", "2"],
    ]
    pairs = rows((tmp_path / "pairs.tsv").read_text())
    assert len(pairs) == 8
    assert list(pairs[1].values()) == ["0", "0", "elm", "elm_1", "elm", "1", "1"]
    assert "conflicts_a" not in ranking("--details", "--metric", "mast")[1]


def test_one_undefined_pair_is_an_error(cli, write):
    assert cli("compare", write("(a,b);", "a"), write("(c,d);", "b"), "--mismatch", "match")[0] == 2


def test_by_name(cli, write):
    one, other = "((a,b),c);", "((a,c),b);"
    a, b = write(f"x {one}\ny {other}\n", "a"), write(f"y {other}\nx {one}\n", "b")
    _, out, err = cli("compare", a, b)
    assert [row["distance"] for row in rows(out)] == ["2", "2"] and "--by-name" in err
    _, out, err = cli("compare", a, write(f"z {one}\ny {other}\nx {one}\n", "c"), "--by-name")
    found = [(row["a"], row["b"], row["distance"]) for row in rows(out)]
    assert found == [("0", "2", "0"), ("1", "1", "0"), ("", "0", "NaN")] and "NaN" in err
    for text, fault in (one, "has no name"), (f"x {one}\nx {one}", "shares"), (f"q {one}", "both"):
        status, _, err = cli("compare", a, write(text, "d"), "--by-name")
        assert status == 2 and fault in err


def test_the_witness_is_sought_only_if_it_is_shown(cli, write, monkeypatch):
    from biomul._measures import MEASURES

    asked, solve, file = [], MEASURES["mast"].solve, write(SPECIES)
    monkeypatch.setattr(
        MEASURES["mast"], "solve", lambda *args: asked.append(args[2].witness) or solve(*args)
    )
    for flags in [], ["--json"]:
        cli("compare", file, file, "--metric", "mast", *flags)
    assert asked == [False, True]


def test_many_against_one_are_ranked(cli, write, tmp_path, monkeypatch):
    from biomul._frontends.cli import output

    drawn, genes, species = [], write(FAMILIES, "genes"), write(SPECIES, "species")
    monkeypatch.setattr(output, "save_plot", lambda path, draw: drawn.append(draw()))
    flags = "--labels", "^[^_]+", "--mismatch", "match", "--plot", tmp_path / "p.png"
    cli("compare", genes, species, *flags)
    cli("compare", species, genes, *flags)
    cli("matrix", genes, "--others", species, *flags)
    for ax in drawn:
        assert [text.get_text() for text in ax.get_yticklabels()] == ["2", "0", "1"]
        assert [bar.get_width() for bar in ax.patches] == [4, 0, 0]
    assert len(drawn) == 3 and "distance to species" in drawn[0].get_xlabel()
    cli("compare", species, species, *flags, "--fold")
    assert "elm and 1 more" in [text.get_text() for text in drawn[3].texts]
    assert cli("compare", genes, species, *flags, "--fold")[0] == 2
    output.pyplot().close("all")


def test_the_ranking_shows_how_many_leaves_were_paired(cli, write, tmp_path):
    genes, species = write("((oak,ash),elm);" + SPECIES, "genes"), write(SPECIES, "species")
    assert (
        cli("compare", genes, species, "--mismatch", "match", "--plot", tmp_path / "p.svg")[0] == 0
    )
    assert "paired leaves" in (tmp_path / "p.svg").read_text()


@pytest.mark.parametrize(
    "flags",
    [
        ["--mismatch", "match", "--normalize"],
        ["--mismatch", "expand", "--unrooted"],
        ["--mismatch", "prune", "--metric", "path"],
        ["--mismatch", "match", "--time-limit", "0"],
        ["--metric", "mast"],
    ],
)
def test_many_against_one_equal_the_pairs_one_by_one(cli, write, rng, flags):
    genes = [random_tree(rng.choices("abcdefx", k=rng.randint(2, 9)), rng) for _ in range(10)]
    files = write("\n".join([*genes, "(x,x);"]), "genes"), write(random_tree("abcdef", rng), "one")
    for order in files, files[::-1]:
        quick, each = (rows(cli("compare", *order, *flags, *x)[1]) for x in ([], ["--details"]))
        assert len(quick) == 11 and all(
            a.items() <= b.items() for a, b in zip(quick, each, strict=True)
        )


def test_a_comparison_gives_the_table_of_pairs(ranking, tmp_path):
    ranking("--pairs", tmp_path / "pairs.tsv")
    genes, species = biomul.read(tmp_path / "genes"), biomul.read(tmp_path / "species")
    result = biomul.compare(genes[2], species[0], labels=re.compile("^[^_]+"), mismatch="match")
    expected = rows((tmp_path / "pairs.tsv").read_text())[4:]
    assert result.to_pandas().astype(str).to_dict("records") == expected


def test_messages_say_how_they_count(cli, write):
    _, _, err = cli("matrix", write("((a,b),c);\n((a,b),d);"))
    assert " tree 2 of" in err and "trees[" not in err and "counted from 1" in err


def test_a_missing_tree_keeps_its_name_and_accents_match(cli, write, tmp_path):
    (tmp_path / "run").mkdir()
    write(SPECIES, "run/a.nwk"), write("NA", "run/b.nwk")
    found = rows(cli("compare", tmp_path / "run", write(SPECIES))[1])
    assert [(row["name_a"][0], row["distance"]) for row in found] == [("a", "0"), ("b", "NaN")]
    files = write(f"caf\u00e9 {SPECIES}", "one"), write(f"cafe\u0301 {SPECIES}", "other")
    assert [row["distance"] for row in rows(cli("compare", *files, "--by-name")[1])] == ["0"]


@pytest.mark.parametrize("command", ["compare", "support", "consensus", "mast", "matrix"])
def test_files_are_written_though_nobody_reads_the_output(cli, write, monkeypatch, command):
    def closed(*_):
        raise BrokenPipeError

    tree = write("((a,b),(a,c));")
    picture, other = tree.with_name("x.svg"), tree.with_name("other")
    flag = {"compare": "--pairs", "consensus": "--relabelled"}.get(command)
    second_output = [flag, other] if flag else []
    with monkeypatch.context() as patch:
        patch.setattr("sys.stdout", types.SimpleNamespace(writelines=closed, flush=int))
        assert cli(command, tree, tree, "--plot", picture, *second_output)[0] == 141
    assert picture.exists() and other.exists() == bool(flag)


def test_clades_under_charge(ranking, tmp_path):
    flags = "--mismatch", "charge", "--precision", "--clades", tmp_path / "clades.tsv"
    status, out, _ = ranking(*flags)
    scores = [(row["distance"], row["precision"], row["recall"]) for row in rows(out)]
    assert (status, scores) == (0, [("1", str(2 / 3), "1"), ("7", "0", "0"), ("4", "0", "0")])
    table = rows((tmp_path / "clades.tsv").read_text())
    unshared = [row["a"] for row in table if row["shared"] == "false"]
    assert unshared == ["0"] + ["1"] * 7 + ["2"] * 4
    assert list(table[0].values()) == "0 0 a 0 oak_1,elm_1 2 NaN NaN true false".split()
    assert [row["distance"] for row in rows(ranking("--mismatch", "charge")[1])] == ["1", "7", "4"]
    status, _, err = ranking("--metric", "mast", "--clades", tmp_path / "none.tsv")
    assert status == 2 and "--clades is for the RF distance" in err
