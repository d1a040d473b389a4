"""The pictures of reconciliations and of the search for a polyploidy."""

import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import biomul
from tests import simulate
from tests.pictures import legend, texts, ticks

SPECIES, POLYPLOID = "(((a,x),b),(c,d));", "(((a,x),b),((c,x),d));"


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def marks(ax, gid):
    return sum(len(line.get_xdata()) for line in ax.lines if line.get_gid() == gid)


def counted_in(names, event):
    return sum(int(n) for name in names for n in re.findall(rf"(\d+) {event}", name))


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans(), st.booleans())
def test_every_event_is_marked_or_counted_in_a_fold(seed, fold, from_root):
    rng = random.Random(seed)
    species = simulate.species_tree(7, rng)
    (gene,) = simulate.families(1, species, rng, 0.2, 0.2, moves=2)
    result = biomul.reconcile(species, gene, from_root=from_root)
    ax = result.plot(fold=fold)
    lost = sum(int(x) if x.isdecimal() else len(x.split(",")) for x in texts(ax, "lost"))
    assert lost + counted_in(texts(ax), "loss") == result.losses
    true = marks(ax, "duplication") + counted_in(texts(ax), "duplication")
    assert (true + result.conflicts, marks(ax, "conflict")) == (
        result.duplications,
        result.conflicts,
    )
    pyplot.close("all")


def test_subgenomes_have_colours_and_pruned_genes_are_counted():
    with pytest.warns(biomul.BiomulWarning, match="dropped"):
        result = biomul.reconcile(
            "((a,(x,y)),(c,(x,y)));", "((c,((x,z),y)),(a,(x,y)));", mismatch="prune"
        )
    ax = result.plot()
    colours = {text.get_text(): text.get_color() for text in ax.texts}
    assert colours["x [x_1]"] == colours["y [y_1]"] != colours["x [x_2]"] == colours["y [y_2]"]
    assert colours["a"] == colours["c"] != colours["x [x_1]"] and "1 gene left" in ax.get_title()


def test_a_large_deep_family_keeps_its_conflict_in_view():
    copies = "(" * 1200 + "d" + ",d)" * 1200
    ax = biomul.reconcile(SPECIES, f"(((a,b),x),(c,{copies}));").plot()
    assert len(texts(ax)) == 80 and marks(ax, "conflict") == 1
    assert (
        marks(ax, "duplication") + counted_in([x.replace(",", "") for x in texts(ax)], "dup")
        == 1200
    )


def test_the_numbers_stand_at_their_branches():
    families = ["((a,a),(b,c));", "((a,a),(b,c));", "((a,b),c);", "(a,b);"]
    ax = biomul.reconcile_all("(a,(b,c));", families).plot()
    rows = {text.get_position()[1]: text.get_text() for text in ax.texts if not text.get_gid()}
    found = sorted(
        (rows.get(text.xy[1], "inner"), text.get_text().replace("\N{MINUS SIGN}", "-").strip())
        for text in ax.texts
        if text.get_gid() == "events" and "anc" not in text.get_text()
    )
    assert found == [("a", "+2"), ("a", "-1"), ("b", "-1"), ("c", "-2"), ("inner", "(1)")]
    assert "50% of the families" in legend(ax)[-1]


def test_the_ranking_shows_the_families_with_conflicts():
    families = {"fine": SPECIES, "some": "(((a,b),x),(c,d));", "all": "(((a,c),x),(b,d));"}
    result = biomul.reconcile_all(SPECIES, families)
    ax, order = result.plot_ranking(), result.ranking()[:2]
    assert ticks(ax.yaxis) == [result.names[i] for i in order] == ["all", "some"]
    assert [bar.get_width() for bar in ax.patches[:2]] == result.discordance[order].tolist()
    assert ticks(result.plot_ranking(top=1).yaxis) == ["all"]
    assert "No family" in biomul.reconcile_all(SPECIES, [SPECIES]).plot_ranking().get_title()
    with pytest.raises(biomul.OptionError, match="top"):
        result.plot_ranking(top=0)


def test_the_arrow_runs_from_the_second_parent_to_the_polyploid():
    result = biomul.find_polyploidy(SPECIES, [POLYPLOID] * 6)
    ax = result.plot()
    row = {text.get_text(): text.get_position()[1] for text in ax.texts}
    (arrow,) = (text for text in ax.texts if text.get_gid() == "second parent")
    assert (arrow.xyann[1], arrow.xy[1]) == (row["c"], row["x"]) and "(supported" in ax.get_title()
    assert ax.child_axes[0].patches[0].get_width() == result.plain_cost - result.cost


def test_other_outcomes_of_the_search():
    assert "not supported" in biomul.find_polyploidy(SPECIES, [SPECIES]).plot().get_title()
    own = "(((a,x),(b,x)),((c,x),d));"
    ax = biomul.find_polyploidy(SPECIES, [own] * 6, candidates=[own]).plot()
    assert texts(ax).count("x") == 3 and not texts(ax, "second parent")
    doubled = biomul.find_polyploidy(SPECIES, ["(((a,x),b),((c,d),(c,d)));"] * 6)
    assert doubled.clade == doubled.parent and texts(doubled.plot(), "second parent")


@pytest.mark.parametrize("tree", [r"'$\bad{$';", r"(('$\bad{$',_x)'$\node{$',y);"])
def test_names_stay_text_in_axes_of_ones_own(tree):
    families = {r"$\name{$": f"({tree[:-1]},{tree[:-1]});"}
    if "y" in tree:
        families[r"$\other{$"] = r"(('$\bad{$',y),_x);"
    many = biomul.reconcile_all(tree, families)
    plots = [biomul.reconcile(tree, families[r"$\name{$"]).plot, many.plot, many.plot_ranking]
    figure, axes = pyplot.subplots(2, 2)
    for plot, ax in zip(
        [*plots, biomul.find_polyploidy(tree, families).plot], axes.flat, strict=True
    ):
        assert plot(ax) is ax
    figure.draw_without_rendering()
    assert np.all([r"$\bad{$" in texts(ax) for ax in axes.flat[[0, 1, 3]]])
