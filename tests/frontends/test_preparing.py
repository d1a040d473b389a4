"""The flags that prepare trees, and advice that fits the command."""

import pytest

from tests.frontends.test_cli import rows

GENES = """((a_1:1,b_1:1)40:0.1,c_1:1,(o_1:1,o_2:1)90:1);
((a_1:1,c_1:1)80:0.1,b_1:1,(o_1:1,o_2:1)90:1);"""


def distances(result):
    return [row["distance"] for row in rows(result[1])]


def test_weak_edges_and_roots(cli, write):
    genes, species = write(GENES, "genes"), write("(a,(b,(c,o)));", "species")
    first = write(GENES.split()[0], "first")
    words = "compare", genes, first, "--labels", "^(.)_", "--outgroup", "o"
    assert distances(cli(*words)) == ["0", "2"]
    assert distances(cli(*words, "--min-support", 50)) == ["0", "1"]
    assert distances(cli(*words, "--min-length", 0.1)) == ["0", "0"]
    assert "--min-support 50 if" in cli(*words, "--min-support", 0.5)[2]
    assert "no tree has 'z'" in cli(*words[:-1], "o,z")[2]
    expand = "--species-tree", "--mismatch", "expand"
    assert distances(cli("compare", genes, species, *words[3:], *expand)) == ["0", "2"]
    assert rows(cli("mast", genes, *words[3:], "--min-length", 0.1)[1])[0]["size"] == "5"


def test_tree_that_cannot_be_rooted(cli, write):
    trees = write("((o,o),a,b);\n((o,a),o,b);\n((o,o),a,b);")
    status, _, err = cli("mast", trees, "--outgroup", "o")
    assert status == 2 and "tree 2 of" in err and "--skip-bad" in err
    status, _, err = cli("mast", trees, "--outgroup", "o", "--skip-bad")
    assert status == 0 and "skipped tree 2." in err
    assert "--skip-bad" not in cli("mast", trees, "--outgroup", "z")[2]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["compare"], "put it second and pass --species-tree"),
        (["matrix", "--others"], "put it after --others and pass --species-tree"),
        (["mast"], "name the leaves of all the trees alike"),
    ],
)
def test_advice_fits_the_command(cli, write, words, advice):
    genes, species = write("(g[&S=a],h[&S=b]);", "genes"), write("(a,b);", "species")
    assert advice in cli(words[0], genes, *words[1:], species, "--tag", "S")[2]


def test_the_reference_of_support_keeps_its_weak_clades(cli, write):
    reference = write("(((a,b)60,c)100,(d,e)100);", "reference")
    genes = write("(((a,b)90,c)90,(d,e)90);\n(((a,b)20,c)90,(d,e)90);", "genes")
    assert cli("support", reference, genes, "--min-support", 70)[1] == "(((a,b)0.5,c)1,(d,e)1);\n"


def test_a_collapsed_root_does_not_look_unrooted(cli, write):
    two_way, three_way = "(((a,b)90,c)30,(d,e)90);", "(((a,b)90,c)90,d,e);"
    whole = write(two_way.replace("30", "90"), "whole")
    assert cli("compare", write(two_way), whole, "--min-support", 70)[2] == ""
    assert "looks unrooted" in cli("compare", write(three_way), whole, "--min-support", 70)[2]
