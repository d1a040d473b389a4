"""``biomul orthologs``, ``biomul concordance`` and the pies."""

import csv
import json

import numpy as np
import pytest

import biomul
from biomul._frontends.plots.concordance import SLICES
from tests import simulate
from tests.families.overlap import parse
from tests.generators import collapsed

FAMILIES = """((((a1:1,b1:1)90:1,c1:1)40:1,(a2:1,c2:1)70:1)80:1,d1:1);
(a3,b3);
((a4,c4)99,b4,(d4,e4)20);
"""
SPECIES, BY_LETTER = "((((a,b),c),d),e);", ("--labels", "^.")


def table(path):
    with path.open() as handle:
        return list(csv.DictReader(handle, delimiter="\t"))


def test_orthologs_writes_a_tree_a_line_and_says_where_each_gene_went(cli, write, tmp_path):
    status, out, err = cli("orthologs", write(FAMILIES), *BY_LETTER, "--genes", tmp_path / "genes")
    first, second = out.splitlines()
    assert (status, first) == (0, "(d1:1.0,(c1:1.0,(a1:1.0,b1:1.0)90:1.0)40:2.0);")
    assert len(parse(second).children) == 3
    assert "1 of the families gave no ortholog tree" in err and "fewer than 4 species" in err
    rows = table(tmp_path / "genes")
    assert rows[-1] == {"family": "2", "name": "2", "gene": "e4", "species": "e", "tree": "1"}
    genes = [{x["gene"] for x in rows if x["tree"] == tree} for tree in ("0", "1", "")]
    assert genes == [parse(first).genes, parse(second).genes, {"a2", "c2", "a3", "b3"}]


def test_orthologs_for_other_programs(cli, write):
    text = "[&R] (((a1:1,b1:1):1[&&NHX:B=90],c1:1[&&NHX:S=c]):1[&&NHX:B=50],(d1:1,e1:1)70:2);"
    words = "orthologs", write(text), *BY_LETTER
    assert "[&&NHX:B=90]" in cli(*words)[1]
    named = "((d:1.0,e:1.0)70:2.0,(c:1.0,(a:1.0,b:1.0)90:1.0)50:1.0);\n"
    assert cli(*words, "--as-species")[1] == named
    unrooted = "(d:1.0,e:1.0,(c:1.0,(a:1.0,b:1.0)90:1.0)50:3.0);\n"
    assert cli(*words, "--as-species", "--write-unrooted")[1] == unrooted


def test_orthologs_takes_the_usual_flags(cli, write):
    path = write(FAMILIES)
    found = json.loads(cli("orthologs", path, *BY_LETTER, "--min-species", 2, "--json")[1])
    assert [(x["family"], len(x["trees"])) for x in found] == [(0, 2), (1, 1), (2, 1)]
    path = write(FAMILIES.splitlines()[2])
    out = cli("orthologs", path, *BY_LETTER, "--outgroup", "b", "--min-support", 50)[1]
    assert out == "(b4,(d4,e4,(a4,c4)99));\n"


def test_orthologs_doubts_names_that_never_repeat(cli, write):
    assert "no label occurs twice" in cli("orthologs", write(FAMILIES))[2]
    assert "twice" not in cli("orthologs", write("((a,b),(c,d));((a,c),(b,d));"))[2]


def test_a_failure_leaves_the_old_files(cli, write):
    out, genes = write("old", "out"), write("old", "genes")
    path = write(FAMILIES + "((a,b),(c,;\n")
    assert cli("orthologs", path, *BY_LETTER, "-o", out, "--genes", genes)[0] == 2
    assert cli("orthologs", write(FAMILIES), "--min-species", 0, "-o", out)[0] == 2
    assert out.read_text() == genes.read_text() == "old"


def test_concordance_writes_the_tree_the_votes_and_the_pies(cli, write, tmp_path):
    words = "concordance", write(SPECIES, "species"), write(FAMILIES), *BY_LETTER
    branches, picture = tmp_path / "branches", tmp_path / "pies.svg"
    status, out, _ = cli(*words, "--branches", branches, "--plot", picture)
    assert (status, out) == (0, "((((a,b)0.5,c)1,d),e);\n")
    row = table(branches)[1]
    assert (row["leaves"], row["concordant"], row["first_rival"]) == ("a,b", "1", "1")
    assert row["first_rival_leaves"] == "a,c" and 'id="pies"' in picture.read_text()
    found = json.loads(cli(*words, "--min-support", 95, "--json")[1])
    assert found["votes"] == [[0, 0, 0, 0, 1], [0, 1, 0, 0, 1]]
    assert (found["rivals"][1], found["n_unused"]) == ([[0, 2], [1, 2]], 1)


def test_concordance_and_species_that_the_species_tree_lacks(cli, write):
    words = "concordance", write("((a,b),(c,d));", "species"), write(FAMILIES), *BY_LETTER
    status, _, err = cli(*words)
    assert status == 2 and "'e'" in err and "--mismatch prune" in err
    assert cli(*words, "--mismatch", "prune")[:2] == (0, "((a,b)0.5,(c,d)0.5);\n")


def pies_of(result):
    from matplotlib import pyplot

    ax = result.plot()
    ax.figure.draw_without_rendering()
    pyplot.close(ax.figure)
    return ax, next(x for x in ax.collections if x.get_gid() == "pies")


def test_the_slices_are_as_large_as_their_shares():
    from matplotlib.colors import to_hex

    genes = ["((a,b),c);"] * 4 + ["((a,c),b);"] * 3 + ["((b,c),a);"] * 2 + ["(a,b,c);"]
    ax, pies = pies_of(biomul.concordance("(((a,b)$x^$,c),d);", genes, rooted=True))
    grid = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, 200)] * 2), axis=2).reshape(-1, 2)
    areas = [path.contains_points(grid).mean() * 4 / np.pi for path in pies.get_paths()]
    assert areas == pytest.approx([1, 0.4, 0.3, 0.2, 0.1], abs=0.02)
    colours = [colour for colour, _ in SLICES.values()]
    assert list(map(to_hex, pies.get_facecolors())) == ["#ffffff", *colours]
    assert [x.get_text() for x in ax.texts if x.get_gid() == "votes"] == ["4", "5"]
    assert [x.get_text() for x in ax.texts if x.get_gid() == "node"] == ["anc2", "$x^$"]
    assert [x.get_text() for x in ax.get_legend().texts] == [*SLICES, "no decisive tree"]


@pytest.mark.parametrize("species", ["((a,b)ab,(c,d,e)cde);", "((c,d,e)cde,(a,b)ab);"])
def test_the_branch_through_the_root_has_one_row_and_a_pie_at_each_end(species):
    result = biomul.concordance(species, ["((a,b),(c,d));"])
    assert result.to_pandas()[["node", "leaves"]].values.tolist() == [["ab", ("a", "b")]]
    assert [x.get_text() for x in pies_of(result)[0].texts if x.get_gid() == "votes"] == [*"1010"]


@pytest.mark.compiled
def test_the_counts_of_100_species_are_legible_and_clear_of_the_pies(rng):
    from matplotlib.transforms import Bbox

    species = simulate.species_tree(100, rng)
    genes = [collapsed(x, 0.1, rng) for x in simulate.families(50, species, rng, 0.02, 0.02, 20)]
    ax, pies = pies_of(biomul.concordance(species, genes * 30))
    counts = [x for x in ax.texts if x.get_gid() in ("votes", "node")]
    assert len(counts) >= 3 * 97 and min(x.get_size() for x in ax.texts) >= 6
    radius = np.sqrt(pies.get_sizes()[0]) * ax.figure.dpi / 144
    centres = np.unique(ax.transData.transform(pies.get_offsets()), axis=0)
    boxes = [x.get_window_extent() for x in counts] + [
        Bbox([x - radius, x + radius]) for x in centres
    ]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_an_in_paralog_is_given_the_tree_of_its_nearest_kept_copy(cli, write, tmp_path):
    path = write("((a1,b1),(c1,d1));\n((((a2,a3),b2),(c2,d2)),(a4,x1));\n(a5,a6);")
    genes, nearest = tmp_path / "genes", tmp_path / "nearest"
    assert cli("orthologs", path, *BY_LETTER, "--genes", genes, "--nearest", nearest)[0] == 0
    assert [x["tree"] for x in table(genes) if x["gene"] == "a3"] == [""]
    found = {x["gene"]: (x["copy"], x["in_paralog"], x["tree"]) for x in table(nearest)}
    assert found["a2"] == ("a2", "false", "1") and found["a3"] == ("a2", "true", "1")
    assert found["a4"] == ("a2", "false", "1") and found["x1"] == found["a5"] == ("", "false", "")


def test_orthologs_says_that_it_drops_weights(cli, write):
    path = write("[&W 2] ((a,b),(c,d));\n((a,c),(b,d));")
    assert "weights from 1 to 2" in cli("orthologs", path)[2]
