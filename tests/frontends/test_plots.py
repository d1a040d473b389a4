import numpy as np
import pytest
from matplotlib import pyplot
from scipy.spatial.distance import pdist, squareform

import biomul
from biomul._frontends.plots.treespace import classical_scaling
from biomul._frontends.plots.untangle import crossings, untangled
from tests.generators import labels_with_copies, random_tree, rearranged


@pytest.fixture
def ax():
    yield pyplot.subplots()[1]
    pyplot.close("all")


def drawn(ax, gid):
    return sum(len(item.get_segments()) for item in ax.collections if item.get_gid() == gid)


@pytest.mark.parametrize("rooted", [True, False])
def test_rf_picks_out_the_unmatched_clusters(ax, rooted):
    result = biomul.compare("(((a,b),(a,c)),d,e);", "(((a,a),(b,c)),d,e);", rooted=rooted)
    assert result.plot(ax=ax) is ax
    assert (drawn(ax, "picked"), drawn(ax, "links"), ax.get_title()) == (4, 6, "RF distance 4")
    colours = {text.get_text(): text.get_color() for text in ax.texts}
    assert colours["a"] != colours["b"] == colours["c"]


def test_mast_picks_out_the_agreement(ax):
    biomul.compare("(((a,b),c),z);", "((a,(b,y)),c);", "mast").plot(ax)
    assert (drawn(ax, "picked"), drawn(ax, "links")) == (4 + 5, 3)


def test_equal_trees_are_untangled_completely(rng):
    a = random_tree(labels_with_copies(60, 9, rng), rng, 3)
    result = biomul.compare(a, rearranged(a, 0, rng), rooted=True)
    assert crossings([np.arange(60)] * 2, result._pairs) > 0
    assert (
        crossings(untangled([tree._parent for tree in result._trees], result._pairs), result._pairs)
        == 0
    )


def test_labels_stay_text(ax):
    tree = r"(('$\bad{$','$\bad{$'),(_x,_x));"
    biomul.compare(tree, tree).plot(ax).figure.canvas.draw()
    assert [text.get_text() for text in ax.get_legend().get_texts()][1:] == [r"$\bad{$", "_x"]
    matrix = biomul.distance_matrix([r"$\bad{$=(a,b);", "(a,b);"])
    matrix.plot(groups=[r"$\bad{$", "_g"]).figure.canvas.draw()
    matrix.plot("heatmap").figure.canvas.draw()


@pytest.mark.parametrize("metric", ["rf", "path", "mast"])
def test_one_leaf(ax, metric):
    assert drawn(biomul.compare("a;", "a;", metric).plot(ax), "links") == 1


def test_scaling_recovers_points_in_a_plane():
    distances = pdist(np.random.default_rng(0).normal(size=(20, 2)))
    points, shares = classical_scaling(squareform(distances))
    assert np.allclose(pdist(points), distances) and shares.sum() == pytest.approx(1)


def test_map_marks_the_medoid(ax, rng):
    matrix = biomul.distance_matrix([random_tree("abcdef", rng) for _ in range(9)])
    assert matrix.plot(ax=ax) is ax
    dots, star = ax.collections
    assert np.array_equal(star.get_offsets()[0], dots.get_offsets()[matrix.medoid()])


def test_what_cannot_be_mapped(ax):
    matrix = biomul.distance_matrix(["(a,b);"] * 2, others=["(a,b);"])
    assert matrix.plot(ax=ax).images[0].get_array().shape == (2, 1)
    for options in {"kind": "map"}, {"kind": "pie"}, {"groups": [1]}:
        with pytest.raises(biomul.OptionError):
            matrix.plot(**options)
    assert len(biomul.distance_matrix(["a;"]).plot().collections) == 2
