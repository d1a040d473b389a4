"""Files that summarise a sample of trees, and could be taken for the sample."""

import io

import pytest

import biomul
from tests.io.samples import read

TREES = "(a,(b,c));", "(b,(a,c));", "(c,(a,b));"
ALE = "#constructor_string\n((a:1,b:1):1,c:1,d:1):0;\n#observations\n{}\n#Bip_counts\n5\t1\n#END\n"


def nexus(head, values):
    commands = (f"tree t {head.format(x)} {tree}\n" for x, tree in zip(values, TREES, strict=True))
    return f"#NEXUS\nbegin trees;\n{''.join(commands)}end;\n"


@pytest.mark.parametrize(
    ("head", "named"),
    [
        ("= [&count={0},probability=0.{0},cumulative_probability=1]", "'count' and 'probability'"),
        ("[p = 0.{0}, P = 1] = [&U]", "'p'"),
        ("= [&R] [&frequency={0}]", "'frequency'"),
    ],
)
def test_frequencies_are_no_weights(head, named):
    with pytest.warns(biomul.WeightWarning, match=rf"{named} .* not used as weights.*&W") as said:
        assert len(read(nexus(head, [7, 2, 1]))) == 3
    assert len(said) == 1


@pytest.mark.parametrize(
    ("head", "values"),
    [
        ("[p = 0.{0}, P = 1] = [&W 0.{0}]", [7, 2, 1]),
        ("[&lnP=-{0},posterior=-{0}] = [&R]", [7, 2, 1]),
        ("= [&count={0}]", [1, 1, 1]),
    ],
)
def test_other_comments_draw_no_warning(head, values):
    assert len(read(nexus(head, values))) == 3


@pytest.mark.parametrize("burnin", [1, 0.34])
def test_burnin_on_weighted_trees(burnin):
    text = nexus("= [&W {}]", [0.8, 0.12, 0.08])
    with pytest.warns(biomul.WeightWarning, match="drops 1 tree with 80% of the weight"):
        assert len(read(text, burnin=burnin)) == 2
    trees = biomul.iter_trees(io.StringIO(text), burnin=burnin)
    next(trees)
    with pytest.warns(biomul.WeightWarning, match="drops 1 tree;"):
        trees.close()
    assert len(read(nexus("= [&W {}]", ["1/3"] * 3), burnin=burnin)) == 2


def test_ale_summary():
    with pytest.warns(biomul.FormatWarning, match="ALE summary of 100 trees"):
        assert len(read(ALE.format(100))) == 1
    assert len(read(ALE.format(1))) == 1  # then the tree is all there is


def test_each_is_said_once_in_a_run(cli, write):
    ales = [write(ALE.format(100 + k), f"{k}.ale") for k in range(3)]
    assert cli("matrix", *ales, "--unrooted")[2].count("ALE summary") == 1
    runs = [write(nexus("= [&W {}]", [8, k, 1]), f"{k}.trprobs") for k in (1, 2)]
    err = cli("matrix", *runs, "--burnin", 1)[2]
    assert err.count("the burn-in drops") == 1 and "leave out --burnin" in err
