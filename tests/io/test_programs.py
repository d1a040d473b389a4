"""Made-up files in the forms that real programs write, through the command."""

import shlex
from pathlib import Path

import pytest

from tests.tables import rows

EXPAND = "species.nwk --mismatch expand"
SPECIES = "--labels '^[^_]+'"


@pytest.fixture(autouse=True)
def among_the_inputs(monkeypatch):
    monkeypatch.chdir(Path(__file__).with_name("inputs"))


@pytest.mark.parametrize(
    ("words", "distances", "said"),
    [
        ("windows_a.trees windows_b.trees", "0 NaN NaN 0", "line 2"),
        ("windows.csv species.nwk", "0 NaN 4", "line 3"),
        ("damaged.trees species.nwk --skip-bad", "4 4 0 4 NaN 0 4 4", "line 5"),
        ("revbayes_vector.trees species.nwk", "0 4 0 4", "2 columns of trees"),
        ("per_family species.nwk", "0 4 4", ""),
        ("t.nwk.bz2 species.nwk", "0 4", ""),
        ("t.zip species.nwk", "0 4", ""),
        ("paml_marks.trees paml_plain.nwk", "6", ""),
        ("paml_after.trees species.nwk", "0", ""),
        ("hyphy.nwk species.nwk", "0", ""),
        (f"notung.ntg {EXPAND} --tag S --species-tree", "2", "losses"),
        ("leaf_root.nwk species.nwk --unrooted", "0", ""),
        ("nexus_case.nex species.nwk", "0", ""),
        ("nexus_link.nex species.nwk", "0", ""),
        ("nexus_inches.nex species.nwk", "0 4", ""),
        ("foreign.xml species.nwk", "0", ""),
        (f"bare_genes.nwk {EXPAND} --map astral_count.map", "0", ""),
        (f"bare_genes.nwk {EXPAND} --map Orthogroups.tsv", "0", ""),
        (f"two_families.nwk {EXPAND} --map phyldog.link --map fam2.link", "0 4", ""),
        ("bare_genes.nwk rooted_species.nwk --mismatch expand --map phyldog.link", "2", ""),
        ("four_a.nwk four_b.nwk --map quoted_note.csv", "4", ""),
        ("four_a.nwk four_b.nwk --map row_names.txt", "4", ""),
        ("four_a.nwk four_b.nwk --map blank_in_species.txt", "0", "both read as 'Quercus'"),
    ],
)
def test_distances(cli, words, distances, said):
    status, out, err = cli("compare", *shlex.split(words))
    assert (status, [row["distance"] for row in rows(out)]) == (0, distances.split())
    assert said in err if said else "warning" not in err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("compare damaged.trees species.nwk", ["line 5", "((oak,elm),(as", "--skip-bad"]),
        ("compare mixed_encodings.nwk species.nwk", ["mixed with another encoding"]),
        ("compare tnt.tre species.nwk", ["TNT", "export"]),
        ("compare four_a.nwk four_b.nwk --map not_available.csv", ["'#N/A'", "'g2', 'g3'"]),
        (f"compare notung.ntg {EXPAND} --tag S", ["--species-tree"]),
    ],
)
def test_refusals(cli, words, said):
    status, out, err = cli(*shlex.split(words))
    assert (status, out) == (2, "") and all(text in err for text in said)


def test_rows_are_named_by_file(cli):
    found = rows(cli("compare", "per_family", "species.nwk")[1])
    assert [row["name_a"] for row in found] == [f"OG0{i}_tree.txt" for i in "123"]


def test_sampled_ancestor_is_a_leaf(cli):
    out = cli("mast", "revbayes_ancestor.trees", "revbayes_ancestor.trees", "--burnin", 1)[1]
    assert rows(out)[0]["size"] == "5"
