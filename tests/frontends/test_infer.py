"""``biomul infer``, and the picture of its result."""

import json

import pytest
from matplotlib import colors, pyplot

import biomul
from biomul._frontends.plots.history import plot_history
from tests import simulate
from tests.frontends.reports import GENES, POLYPLOID, SPECIES
from tests.pictures import legend, texts

RULE = "--labels", "^[^_]+"


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture
def genes(write):
    return write("\n".join(map(simulate.numbered, GENES)), "genes.nwk")


def rows(path):
    header, *lines = (line.split("\t") for line in path.read_text().splitlines())
    return [dict(zip(header, line, strict=True)) for line in lines]


def test_the_tree_the_summary_and_every_file(cli, genes, tmp_path):
    files = {x: tmp_path / x for x in ("write-network", "branches", "events", "counts")}
    words = [word for name, path in files.items() for word in (f"--{name}", path)]
    status, out, err = cli("infer", genes, *RULE, *words, "--plot", tmp_path / "tree.svg")
    expected = biomul.infer_species_tree(GENES)
    assert (status, out) == (0, expected.tree + "\n") and biomul.rf_distance(out, POLYPLOID) == 0
    assert (
        "Event 1" in err
        and "x has 2 subgenomes" in err
        and "--subgenomes" in err
        and "subgenomes=" not in err
    )
    assert files["write-network"].read_text() == expected.network + "\n"
    (event,) = rows(files["events"])
    assert (event["species"], event["kind"], event["retained"]) == ("x", "allo", "0.9")
    assert sorted(event["parents"].split(";")) == ["a", "c"]
    counts = {row["species"]: int(row["subgenomes"]) for row in rows(files["counts"])}
    assert counts == expected.subgenomes
    votes = [float(row["concordant"]) for row in rows(files["branches"])]
    assert votes == expected.concordance.votes[:, 0].tolist()
    assert "<svg" in (tmp_path / "tree.svg").read_text()


def test_json(cli, genes):
    found = json.loads(cli("infer", genes, *RULE, "--json")[1])
    assert found["subgenomes"] == {"a": 1, "b": 1, "c": 1, "d": 1, "x": 2}
    assert sorted(found["events"][0]["parents"]) == [["a"], ["c"]] and "#H" in found["network"]
    assert (found["counts"][-1]["two"], found["n_families"]) == (0.9, 40)
    assert found["tree"] + "\n" == cli("infer", genes, *RULE)[1]


def test_a_given_tree_is_kept_and_an_outgroup_roots(cli, write):
    genes = write("((a,b),c,(d,o));" * 20, "genes.nwk")
    status, _, err = cli("infer", genes)
    assert status == 2 and "--outgroup" in err
    out = cli("infer", genes, "--outgroup", "d,o")[1]
    assert biomul.rf_distance(out, "(((a,b),c),(d,o));") == 0
    out = cli("infer", genes, "--species", write("((a,c),b,(d,o));"), "--outgroup", "o")[1]
    assert biomul.rf_distance(out, "((((a,c),b),d),o);") == 0


@pytest.mark.parametrize(
    "table", ["x\t1\nd\t2\n", "species,subgenomes\r\nx,1\r\nd, 2\r\n", "\ufeff# known\nx 1\n\nd 2"]
)
def test_subgenomes_from_a_table_or_a_list(cli, genes, write, table):
    listed = cli("infer", genes, *RULE, "--subgenomes", "x=1,d=2")[1]
    assert sorted(biomul.as_multree(listed).leaf_labels) == list("abcddx")
    assert cli("infer", genes, *RULE, "--subgenomes", write(table, "n=2.tsv"))[1] == listed


def test_one_subgenome_asks_for_an_ordinary_tree(cli, genes):
    assert biomul.as_multree(cli("infer", genes, *RULE, "--subgenomes", "1")[1]).n_leaves == 5


@pytest.mark.parametrize(
    ("value", "table", "cause"),
    [
        ("2", None, "--subgenomes"),
        ("x=0", None, "whole number from 1"),
        ("x=2,x=3", None, "two numbers"),
        ("x=2,d", None, "expected a species and a number"),
        ("y=2", None, "'y'"),
        ("wheat", None, "there is no file wheat"),
        (None, "x\t2\nd\t2.5\n", "line 2: the subgenomes of 'd'"),
        (None, "x\t2\t3\n", "line 1: expected"),
        (None, "species\tnumber\n", "gives no species"),
    ],
)
def test_mistakes_in_the_subgenomes(cli, genes, write, value, table, cause):
    status, out, err = cli("infer", genes, *RULE, "--subgenomes", value or write(table))
    assert (status, out) == (2, "") and cause in err


def test_no_input_is_overwritten(cli, genes, write):
    table = write("x\t2\n")
    for flag in "--events", "--counts", "--write-network":
        status, _, err = cli("infer", genes, *RULE, "--subgenomes", table, flag, table)
        assert status == 2 and "would be overwritten" in err
    assert table.read_text() == "x\t2\n"


TWO_EVENTS = "(o,(((a,(x,y)),(b,z)),((c,(x,y)),(d,z))));"


def test_the_copies_of_an_event_share_a_colour_and_a_number():
    ax = biomul.infer_species_tree([TWO_EVENTS] * 40).plot()
    colour = {text.get_text(): text.get_color() for text in ax.texts if not text.get_gid()}
    assert colour["x_1"] == colour["x_2"] == colour["y_1"] == colour["y_2"]
    assert colour["z_1"] == colour["z_2"] and colour["a"] == colour["o"]
    assert len({colour["x_1"], colour["z_1"], colour["a"]}) == 3
    assert sorted(texts(ax, "copy")) == ["1", "1", "2", "2"]
    assert texts(ax, "count") == ["2 subgenomes"] * 6
    (number,) = (k for k in (1, 2) if legend(ax)[k - 1].startswith(f"event {k}: x, y"))
    (lines,) = (x for x in ax.collections if x.get_gid() == f"event {number}")
    assert len(lines.get_segments()) == 6 and colors.same_color(lines.get_color()[0], colour["x_1"])


def test_z_stands_beside_the_species_with_evidence():
    result = biomul.infer_species_tree(GENES)
    ax, z = result.plot(), result.to_pandas().set_index("species").z
    assert texts(ax, "z") == [f"z = {z['x']:.1f}"] * 2
    (heading,) = texts(ax, "heading")
    assert "old duplications" in heading and "within lineages" in heading


def test_the_bars_show_each_species_copy_numbers():
    ax = biomul.infer_species_tree(GENES).plot()
    name_at = {round(x.get_position()[1], 6): x.get_text() for x in ax.texts if not x.get_gid()}
    widths = {}
    for bars in (x for x in ax.collections if x.get_gid() in ("1 gene", "2 genes")):
        for box in (path.get_extents() for path in bars.get_paths()):
            widths[name_at[round((box.y0 + box.y1) / 2, 6)], bars.get_gid()] = box.width
    assert widths["x_1", "2 genes"] == pytest.approx(0.9 * widths["a", "1 gene"])
    assert widths["x_2", "1 gene"] == pytest.approx(0.1 * widths["a", "1 gene"])
    assert widths["a", "2 genes"] == 0


@pytest.mark.compiled
def test_folding_keeps_the_polyploids_in_view():
    others = "(" * 69 + "s0" + "".join(f",s{i})" for i in range(1, 70))
    species, family = (f"({tree[:-1]},{others});" for tree in (SPECIES, POLYPLOID))
    result = biomul.infer_species_tree([family] * 40, species=species)
    folded = texts(plot_history(result, fold=True))
    assert len(folded) == 50 and {"x_1", "x_2"} < set(folded) and len(texts(result.plot())) == 76


def test_names_stay_text_in_axes_of_ones_own():
    result = biomul.infer_species_tree([POLYPLOID.replace("x", r"'$\bad{$'")] * 40)
    figure, axes = pyplot.subplots(1, 2)
    assert result.plot(axes[0]) is axes[0]
    figure.draw_without_rendering()
    assert r"$\bad{$_1" in texts(axes[0])
