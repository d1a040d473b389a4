import pickle
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.spatial.distance import pdist, squareform

import biomul
from biomul._compare.comparison import view_of
from biomul._frontends.plots import tanglegram
from biomul._frontends.plots.canvas import INK
from biomul._frontends.plots.differences import differences
from biomul._frontends.plots.rooting import rooted_alike
from biomul._frontends.plots.sketch import leaf_ranges
from biomul._frontends.plots.untangle import crossings, untangled
from biomul._matrix.scaling import classical_scaling, mappable
from biomul._trees.tree import arrays_of
from tests.generators import labels_with_copies, random_tree, rearranged
from tests.pictures import drawn, legend, texts, ticks


@pytest.fixture
def ax():
    yield pyplot.subplots()[1]
    pyplot.close("all")


def matrix_of(values, names, others=None, bounds=()):
    return biomul.DistanceMatrix("rf", np.array(values, float), np.array(bounds), names, others)


@pytest.mark.parametrize("rooted", [True, False])
def test_rf_marks_the_unmatched_clusters(ax, rooted):
    result = biomul.compare("(((a,b),(a,c)),d,e);", "(((a,a),(b,c)),d,e);", rooted=rooted)
    assert result.plot(ax=ax) is ax
    assert (drawn(ax, "conflicting"), drawn(ax, "links"), ax.get_title()) == (4, 6, "RF distance 4")
    colours = {text.get_text(): text.get_color() for text in ax.texts}
    assert colours["a"] != colours["b"] == colours["c"]


def test_unresolved_clusters_support_and_titles(ax):
    biomul.compare("x=(((a,b)61,c)0.5,d);", "((a,b,c),d);").plot(ax)
    assert (drawn(ax, "unresolved"), drawn(ax, "conflicting")) == (1, 0)
    assert sorted(texts(ax, "support")) == ["0.5", "61"]
    assert texts(ax, "heading")[::2] == ["x", "second tree"]
    with pytest.raises(biomul.OptionError, match="two texts"):
        biomul.compare("(a,b);", "(a,b);").plot(ax, titles="ab")


def test_mast_dims_what_it_drops(ax):
    biomul.compare("(((a,b),c),z);", "((a,(b,y)),c);", "mast").plot(ax)
    assert (drawn(ax, "dimmed"), drawn(ax, "links")) == (2, 3)
    assert ax.get_title() == "MAST distance 1: agreement on 3 leaves"
    assert {x.get_text() for x in ax.texts if x.get_color() != INK} == {"y", "z"}


def test_spare_copies_are_dimmed_and_a_cluster_is_marked_once(ax):
    biomul.compare("((((a,b),z),c),(d,d));", "(((a,c),b),d);", mismatch="match").plot(ax)
    assert (drawn(ax, "dimmed"), drawn(ax, "conflicting"), drawn(ax, "links")) == (2, 2, 4)


def test_expanded_tips_are_not_marked(ax):
    result = biomul.compare("((a,b),(a,b));", "(a,b);", mismatch="expand")
    result.plot(ax)
    assert (result.distance, drawn(ax, "conflicting")) == (4, 2)
    assert "a \N{MULTIPLICATION SIGN}2" in texts(ax)
    assert "2 whose copies form no clade" in texts(ax, "heading")[3]


@pytest.mark.parametrize(("p", "title"), [(1, "Weighted RF distance 3"), (2, "Branch score 3")])
def test_lengths_that_differ(ax, p, title):
    a, b = "((a:1,b:1):1,(c:1,d:1):2);", "((a:1,b:4):2,(c:1,d:1):1);"
    biomul.compare(a, b, weighted=True, p=p, rooted=False).plot(ax)
    assert (ax.get_title(), drawn(ax, "lengths")) == (title, 2)


def test_links_reach_the_names(ax):
    tree = "((a_rather_long_name,b),c);"
    biomul.compare(tree, tree).plot(ax).figure.canvas.draw()
    (links,) = (item for item in ax.collections if item.get_gid() == "links")
    ends = ax.transData.transform([line[0] for line in links.get_segments()])
    for name, (x, _) in zip(ax.texts[:3], ends, strict=True):
        assert 0 < x - name.get_window_extent().x1 < 15


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["rf", "mast"]))
def test_marks_and_folds_tell_the_truth(seed, rooted, metric):
    rng = random.Random(seed)
    labels = labels_with_copies(rng.randint(6, 14), 6, rng)
    a = random_tree(labels, rng, 3)
    b = rearranged(a, 2, rng) if seed % 2 else random_tree(labels[2:], rng, 3)
    given = biomul.compare(a, b, metric, rooted=rooted, mismatch="match")
    result = rooted_alike(view_of(given))
    marked = differences(result)
    if metric == "rf":
        assert sum(len(x.conflicting + x.unresolved) for x in marked) == given.distance
        assert [len(x.conflicting) for x in marked] == list(map(len, given.conflicts))
        first, last = leaf_ranges(arrays_of(result.trees[0]).parent)
        paired = set(result.pairs[0].tolist())
        conflicts = list(map(result.clusters.members, result.clusters.conflicting[0]))
        for v in marked[0].conflicting:
            clade = paired.intersection(range(first[v], last[v]))
            sides = [clade] if rooted else [clade, paired - clade]
            assert any(tuple(sorted(side)) in conflicts for side in sides)
    sketches = tanglegram._sketches(result, marked, True)
    links = tanglegram._links(result, sketches)
    assert all(len(set(row)) == len(row) for row in links.tolist())
    for sketch, found, spare in zip(sketches, marked, map(result.unpaired, (0, 1)), strict=True):
        assert set(found.conflicting + found.unresolved) <= set(sketch.origin.tolist())
        in_use = {k for k, (v, _) in enumerate(sketch.tip_nodes()) if sketch.used[v]}
        assert not in_use.intersection(sketch.tips_of(spare).tolist())


def test_unrooted_trees_are_hung_alike(ax):
    result = biomul.compare("(((a,b),c),((d,e),f));", "(a,(b,(c,(f,(d,e)))));", rooted=False)
    assert biomul.rf_distance(*rooted_alike(view_of(result)).trees, rooted=True) == 0
    assert "root moved" in texts(result.plot(ax), "heading")[3]


@pytest.mark.parametrize(
    ("gene", "species"),
    [
        ("(a_1,(b_1,(c_1,(d_1,e_1))));", "(((a,b),c),(d,e));"),
        ("(a,(b,(c,(d,(e,e)))));", "((a,b),c,(d,e));"),
        ("(a,(b,(c,(d,e))));", "(((a,b),c),(d,(e,f)));"),
        ("(a,b,(c,(d,e)));", "(((a,b),c),(d,e));"),
    ],
)
def test_the_gene_tree_is_turned_on_either_side(gene, species):
    options = {"labels": lambda name: name[0], "rooted": False, "mismatch": "match"}
    for side, trees in enumerate([(gene, species), (species, gene)]):
        given = view_of(biomul.compare(*trees, **options))
        turned = [x is not y for x, y in zip(rooted_alike(given).trees, given.trees, strict=True)]
        assert turned == [side == 0, side == 1]


def test_folding_shows_a_missing_copy(ax):
    a, b = "((((a_1,a_2),b),c),(d,e));", "(((a_1,b),c),(d,e));"
    biomul.compare(a, b, labels=lambda name: name[0], mismatch="match").plot(ax, fold=True)
    assert "a_2" in texts(ax) and drawn(ax, "folded") == 2


def test_large_trees_are_folded_and_no_colour_repeats(ax, rng):
    a = random_tree([f"s{i // 2}" for i in range(120)], rng)
    result = biomul.compare(a, rearranged(a, 1, rng))
    folded = result.plot()
    assert drawn(folded, "folded") and drawn(folded, "links") <= 50
    assert drawn(folded, "conflicting") == result.distance > 0
    result.plot(ax, fold=False)
    assert (drawn(ax, "folded"), drawn(ax, "links"), legend(ax)[-1]) == (0, 120, "other labels")
    colours = {text.get_text(): text.get_color() for text in ax.texts if text.get_color() != INK}
    assert len(set(colours.values())) == len(colours) > 0


def test_a_deep_tree(ax):
    comb = "(" * 1500 + "x" + "".join(f",t{i})" for i in range(1500)) + ";"
    assert drawn(biomul.compare(comb, comb).plot(ax), "links") == 50


def test_equal_trees_are_untangled_completely(rng):
    a = random_tree(labels_with_copies(60, 9, rng), rng, 3)
    result = view_of(biomul.compare(a, rearranged(a, 0, rng), rooted=True))
    assert crossings([np.arange(60)] * 2, result.pairs) > 0
    assert (
        crossings(
            untangled([arrays_of(tree).parent for tree in result.trees], result.pairs),
            result.pairs,
        )
        == 0
    )


def test_labels_stay_text(ax):
    tree = r"$\bad{$=(('$\bad{$','$\bad{$'),(_x,_x));"
    biomul.compare(tree, tree).plot(ax).figure.canvas.draw()
    assert legend(ax) == [r"$\bad{$", "_x"]
    matrix = biomul.distance_matrix([r"$\bad{$=(a,b);", "(a,b);"])
    matrix.plot(groups=[r"$\bad{$", "_g"]).figure.canvas.draw()
    matrix.plot("heatmap").figure.canvas.draw()
    biomul.distance_matrix([tree], others=[tree]).plot().figure.canvas.draw()


@pytest.mark.parametrize("metric", ["rf", "path", "mast"])
def test_one_leaf(ax, metric):
    assert drawn(biomul.compare("a;", "a;", metric).plot(ax, fold=True), "links") == 1


def test_scaling_recovers_points_in_a_plane():
    distances = pdist(np.random.default_rng(0).normal(size=(20, 2)))
    points, shares = classical_scaling(squareform(distances))
    assert np.allclose(pdist(points), distances) and shares.sum() == pytest.approx(1)


def test_map_names_the_medoid_and_the_outlier(ax):
    points = np.random.default_rng(0).normal(size=(100, 2))
    points[17] = 30
    matrix = matrix_of(squareform(pdist(points)), [f"run:{i}" for i in range(100)])
    assert matrix.plot(ax=ax) is ax
    dots, star, _ = ax.collections
    assert star.get_offsets()[0].tolist() in dots.get_offsets().tolist()
    assert np.allclose(star.get_offsets()[0], classical_scaling(matrix.values)[0][matrix.medoid()])
    assert texts(ax)[:2] == [f"run:{matrix.medoid()} (medoid)", "run:17"]
    assert len(texts(ax)) < 10 and len(ax.figure.axes) == 1


def test_a_small_map_names_all_and_says_what_it_shows(ax):
    trees = {"x": "((a,b),c);", "y": "((a,b),c);", "z": "((a,c),b);"}
    matrix = pickle.loads(pickle.dumps(biomul.distance_matrix(trees, normalize=True)))
    matrix.plot(ax=ax)
    assert (texts(ax), ax.get_title()) == (["x (medoid), y", "z"], "Normalised RF distance")
    unknown = biomul.DistanceMatrix("path", np.zeros((1, 1)), np.zeros((0, 3)), ["x"], None)
    assert unknown.plot().get_title() == "Path distance"


def test_equal_trees_do_not_hide_each_other(ax):
    line = np.repeat([0, 10], [40, 2])[:, None]
    matrix_of(squareform(pdist(line)), list(map(str, range(42)))).plot(ax=ax)
    points = ax.collections[0].get_offsets()
    assert 0.05 < pdist(points).min() and pdist(points[:40]).max() < 1.5


def test_groups(ax):
    matrix = matrix_of(squareform(pdist(np.arange(10)[:, None])), [f"gen.{i}" for i in range(10)])
    assert matrix.plot().figure.axes[1].get_ylabel() == "generation"
    assert matrix.plot(groups=np.arange(10) / 3).figure.axes[1].get_ylim() == (0, 3)
    assert ticks(matrix.plot(groups=[1, 7] * 5).figure.axes[1].yaxis) == ["1", "7"]
    by_name = dict.fromkeys(matrix.names[:0:-1], "late") | {"gen.0": "early", "other": None}
    assert legend(matrix.plot(groups=by_name)) == ["early", "late"]
    assert legend(matrix.plot(groups=[None] + [True] * 9)) == ["True", "no value"]
    with pytest.raises(biomul.OptionError, match=r"no value for 'gen\.1'"):
        matrix.plot(groups={"gen.0": 1})


def test_heat_map_shows_blocks(ax):
    matrix = matrix_of(squareform(pdist(np.c_[[0, 9, 1, 10, 2]])), list("axbyc"))
    order = "".join(ticks(matrix.plot("heatmap", ax=ax).yaxis))
    assert order in ("abcxy", "yxcba") and "".join(ticks(ax.xaxis)) == order
    places = ["axbyc".index(name) for name in order]
    assert np.array_equal(ax.images[0].get_array(), matrix[np.ix_(places, places)])
    assert ticks(matrix.plot("heatmap", cluster=False).yaxis) == list("axbyc")
    wide = matrix_of([[0, 5, 0], [1, 5, 1]], list("pq"), list("axb"))
    assert ticks(wide.plot(groups="uv").xaxis)[1] != "x"


def test_a_map_gives_way_with_a_word(ax):
    with pytest.warns(biomul.BiomulWarning, match="instead of a map"):
        matrix_of([[0, np.nan], [np.nan, 0]], list("ab")).plot(ax=ax)
    assert legend(ax) == ["undefined"] and "no map" in ax.get_title()


def test_a_map_leaves_out_what_it_cannot_place(ax):
    values = squareform(pdist(np.c_[[0, 1, 2, 3, 9]]))
    values[1, [0, 4]] = values[[0, 4], 1] = np.nan
    matrix = matrix_of(values, list("abcde"))
    with pytest.warns(biomul.BiomulWarning, match="leaves out 1 of 5 trees"):
        matrix.plot(ax=ax, groups="uvwxy")
    assert sorted(texts(ax)) == list("acde") and legend(ax) == list("uwxy")
    assert matrix.medoid() == 1 and not drawn(ax, "medoid")
    assert "1 tree left out" in ax.get_title()


@given(st.integers(0, 10**6))
def test_no_further_tree_could_be_mapped(seed):
    undefined = np.random.default_rng(seed).random((9, 9)) < 0.15
    undefined |= undefined.T
    kept = mappable(np.where(undefined, np.nan, 1)).tolist()
    for tree in range(9):
        assert undefined[np.ix_([*kept, tree], [*kept, tree])].any() == (tree not in kept)


def test_a_long_title_fits_and_colour_bars_have_labels(ax):
    trees = ["((a,b),(c,d));", "((a,c),(b,d));", "((a,d),(b,c));"]
    matrix = biomul.distance_matrix(trees, mismatch="match", normalize=True)
    figure = (heat := matrix.plot("heatmap", groups=[0.5, 1, 2])).figure
    figure.draw_without_rendering()
    assert 0 < heat.title.get_window_extent().x0 < heat.title.get_window_extent().x1 < heat.bbox.x1
    assert [bar.get_ylabel() for bar in figure.axes[1:]] == ["groups", "distance"]


def test_ranking(ax):
    names = ["near", "none", "far" * 30]
    matrix_of([[1], [np.nan], [4]], names, ["species"], [(2, 0, 3)]).plot(ax=ax)
    assert ticks(ax.yaxis) == [names[2], "near", "none"]
    assert [bar.get_width() for bar in ax.patches] == [4, 1, 0] and "undefined" in texts(ax)[2]
    assert list(ax.lines[0].get_xdata()) == [3] and "species" in ax.get_xlabel()
    shown = ticks(matrix_of([range(1000)], ["one"], [f"t{i}" for i in range(1000)]).plot().yaxis)
    assert (shown[0], shown[25][2:], shown[-1]) == ("t999", "965 more", "t0")
    assert not matrix_of([[np.nan]] * 99, ["x"] * 99, ["one"]).plot().patches


def test_what_cannot_be_drawn(ax):
    matrix = biomul.distance_matrix(["(a,b);"] * 2, others=["(a,b);"])
    assert matrix.plot("heatmap", ax=ax).images[0].get_array().shape == (2, 1)
    for options in {"kind": "map"}, {"kind": "pie"}, {"groups": [1]}:
        with pytest.raises(biomul.OptionError):
            matrix.plot(**options)
    with pytest.raises(biomul.OptionError, match="one tree"):
        biomul.distance_matrix(["a;"]).plot("ranking")
    assert len(biomul.distance_matrix(["a;"]).plot().collections) == 2
