"""The medoid, and the coordinates of the map."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from scipy.spatial.distance import pdist, squareform

import biomul
from biomul._matrix import scaling
from biomul._runtime import memory

LARGE = ["((((a,b),c),d),((e,f),g));", "((((a,b),c),e),((d,f),g));", "((((a,b),c),g),((e,f),d));"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def matrix_of(points):
    names = list(map(str, range(len(points))))
    return biomul.DistanceMatrix("rf", squareform(pdist(points)), np.zeros((0, 3)), names, None)


def test_coordinates_keep_the_distances_and_are_the_points_of_the_map():
    matrix = matrix_of(np.random.default_rng(0).normal(size=(12, 3)))
    assert np.allclose(pdist(matrix.coordinates(k=3)), matrix.condensed())
    assert np.allclose(matrix.coordinates(3)[:, :2], matrix.coordinates())
    drawn = matrix.plot().collections[0].get_offsets()
    assert np.allclose(drawn, matrix.coordinates())


def test_more_axes_than_trees_are_zero():
    points = matrix_of([[0], [3]]).coordinates(4)
    assert np.allclose(np.abs(points), [[1.5, 0, 0, 0]] * 2, atol=1e-7)
    assert biomul.distance_matrix([]).coordinates().shape == (0, 2)


def test_trees_that_the_map_leaves_out_are_nan(monkeypatch):
    matrix = matrix_of(np.c_[[0, 1, 2, 3, 9]])
    matrix.values[1, [0, 4]] = matrix.values[[0, 4], 1] = np.nan
    points = matrix.coordinates()
    assert np.isnan(points).all(axis=1).tolist() == [False, True, False, False, False]
    assert np.allclose(pdist(points[[0, 2, 3, 4]]), pdist(np.c_[[0, 2, 3, 9]]))
    monkeypatch.setattr(scaling, "MOST_TREES", 4)
    sampled = matrix_of(np.c_[:7]).coordinates()
    assert np.flatnonzero(~np.isnan(sampled[:, 0])).tolist() == [0, 2, 3, 4, 6]  # 3 is the medoid


def test_what_has_no_coordinates():
    for k in 0, 1.5, True, "2":
        with pytest.raises(biomul.OptionError, match="k must be"):
            matrix_of([[0], [1]]).coordinates(k)
    with pytest.raises(biomul.OptionError, match="all pairs"):
        biomul.distance_matrix(LARGE, others=LARGE).coordinates()
    with pytest.raises(biomul.OptionError, match="no NaN"):
        matrix_of([[0], [np.nan], [1]]).coordinates()


@pytest.mark.parametrize(
    ("mismatch", "small"), [("match", "((a,a),(a,(b,(b,b))));"), ("prune", "((a,b),c);")]
)
def test_a_medoid_with_few_labels_is_doubted(mismatch, small):
    matrix = pickle.loads(pickle.dumps(biomul.distance_matrix([*LARGE, small], mismatch=mismatch)))
    with pytest.warns(biomul.SamplingWarning, match="medoid '3' has only.*'charge'.*MAST"):
        assert matrix.medoid() == 3
    with pytest.warns(biomul.SamplingWarning, match="medoid '3'") as caught:
        matrix.plot()
    assert len(caught) == 1
    matrix.plot("heatmap")
    stored_earlier = matrix.__getstate__()[1]
    del stored_earlier["label_counts"]
    assert biomul.DistanceMatrix(**stored_earlier).medoid() == 3


def test_a_medoid_of_ordinary_size_is_not():
    assert biomul.distance_matrix([*LARGE, "(((a,b),c),d);"], mismatch="match").medoid() == 3
    assert biomul.distance_matrix([*LARGE, "((a,b),c);"], "mast").medoid() != 3


def test_a_picture_that_cannot_fit_is_refused_before_the_matrix(cli, write, tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "fits", lambda n_bytes: n_bytes < 8 * 30**2 * 2)
    trees, out = write("\n".join(LARGE * 10)), tmp_path / "m.tsv"
    status, _, err = cli("matrix", trees, "-o", out, "--plot", tmp_path / "m.png")
    assert status == 2 and "matrix with its picture needs" in err and not out.exists()
    matrix = biomul.distance_matrix(LARGE * 10)
    for draw in matrix.coordinates, matrix.plot, lambda: matrix.plot("heatmap"):
        with pytest.raises(biomul.TooLargeError, match="picture of 30 by 30"):
            draw()
