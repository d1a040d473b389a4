import numpy as np
import pytest
from matplotlib import pyplot

import biomul
from biomul._frontends.plots.support import plot_support
from biomul._summaries.results import SupportView
from tests.generators import random_tree
from tests.pictures import drawn, texts


@pytest.fixture
def ax():
    yield pyplot.subplots()[1]
    pyplot.close("all")


def view(newick, values):
    tree = biomul.as_multree(newick)
    return SupportView(tree, tree, True, np.flatnonzero(values >= 0), values, "Support")


def test_support_is_written_at_its_nodes(ax):
    values = np.full(9, np.nan)
    values[[1, 2, 6]] = 0.996, 0.6, 1
    shown = view("(((a:1,b:1):1,a:2):1,(c:1,d:1):2);", values)
    plot_support(shown, ax)
    assert (texts(ax, "support"), drawn(ax, "supported")) == ([">99", "60", "100"], 3)
    assert "c and 1 more" in texts(plot_support(shown, fold=True))


def test_a_large_doubtful_tree_fits_on_a_page(ax, rng):
    circle = plot_support(view(random_tree([f"t{i}" for i in range(300)], rng), np.full(599, 0.6)))
    figure = circle.figure
    figure.draw_without_rendering()
    names = [text for text in circle.texts if text.get_gid() is None]
    assert len(names) == 300 and names[0].get_size() > 6 and figure.get_figheight() <= 14
    corners = np.vstack([text.get_window_extent().get_points() for text in names])
    assert (0 <= corners).all() and (corners <= figure.bbox.size).all()


@pytest.mark.parametrize(
    ("threshold", "rule"), [(0, "Greedy"), (0.5, "Majority-rule"), (0.9, "90%"), (1, "Strict")]
)
def test_a_consensus_names_its_rule(ax, threshold, rule):
    title = biomul.consensus(["((a,b),c);"] * 2, threshold).plot(ax).get_title()
    assert title == f"{rule} consensus of 2 trees"


@pytest.mark.parametrize("rooted", [True, False])
def test_agreement_of_many(ax, rooted):
    trees = [f"((((a,b),{x}),c),(d,e));" for x in "wxyz"]
    biomul.mast(trees, rooted=rooted).plot(ax)
    assert ax.get_title() == "Agreement of 4 trees: 5 leaves\nshown in the first 3 trees"
    assert drawn(ax, "dimmed") == 3 and {"w", "x", "y"} < set(texts(ax))
    assert "d and 1 more" in texts(biomul.mast(trees).plot(fold=True))


def test_agreement_of_two_of_none_and_without_its_trees(ax):
    two = biomul.mast(["(((a,b),c),z);", "((a,(b,y)),c);"])
    assert two.plot(ax).get_title() == "MAST distance 1: agreement on 3 leaves"
    bare = biomul.Agreement(two.leaves, biomul.as_multree(two.tree), "newick")
    assert sorted(texts(bare.plot())) == list("abc")
    with pytest.warns(biomul.LabelWarning):
        empty = biomul.mast(["(a,b);", "(c,d);", "(e,f);"], rooted=False)
    assert drawn(empty.plot(), "dimmed") == 6
    with pytest.raises(biomul.OptionError, match="empty"):
        biomul.Agreement(empty.leaves, None, "newick").plot()
