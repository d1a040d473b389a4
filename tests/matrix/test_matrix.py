import contextlib
import io
import itertools
import pickle
import warnings

import dendropy
import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import squareform

import biomul
from biomul._measures import engine
from biomul._measures.mast import engines as mast
from biomul._measures.path import engines as path
from biomul._measures.rf import engines as rf
from biomul._trees import clusters
from tests.generators import any_labels, random_tree, rearranged, same_labels

FEWER = settings(max_examples=max(8, settings().max_examples // 5))


def pair_by_pair(rows, columns, **options):
    values = np.full((len(rows), len(columns)), np.nan)
    for (i, a), (j, b) in itertools.product(enumerate(rows), enumerate(columns)):
        with contextlib.suppress(biomul.LabelError):
            values[i, j] = biomul.compare(a, b, **options).distance
    return values


def check(trees, **options):
    trees = [biomul.as_multree(tree) for tree in [*trees, trees[0]]]
    expected = pair_by_pair(trees, trees, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", biomul.BiomulWarning)
        square = biomul.distance_matrix(iter(trees), **options)
    np.testing.assert_allclose(square, expected, rtol=1e-9, atol=1e-12)
    undefined = np.triu(np.isnan(expected), 1).sum()
    counts = [str(w.message).split()[0] for w in caught if "undefined" in str(w.message)]
    assert square.exact and counts == ([str(undefined)] if undefined else [])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", biomul.BiomulWarning)
        part = biomul.distance_matrix(trees[:2], others=trees[1:], **options)
    np.testing.assert_allclose(part, expected[:2, 1:], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"normalize": True},
        {"metric": "path"},
        {"metric": "path", "p": 2, "weighted": False},
        {"weighted": True},
        {"weighted": True, "p": 2},
    ],
    ids=str,
)
@FEWER
@given(same_labels(count=4, most=8, lengths=[0.5, 1, 2.1]), st.booleans())
def test_entries_equal_pair_functions(options, trees, rooted):
    check(trees, rooted=rooted, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"metric": "mast"},
        {"metric": "mast", "normalize": True},
        {"mismatch": "prune", "normalize": True},
        {"mismatch": "expand"},
        {"metric": "path", "mismatch": "prune"},
        {"mismatch": "match"},
        {"mismatch": "match", "normalize": True},
    ],
    ids=str,
)
@FEWER
@given(st.booleans().flatmap(lambda repeats: any_labels(4, repeats=repeats)), st.booleans())
def test_entries_equal_pair_functions_with_other_labels(options, trees, rooted):
    check(trees, rooted=rooted, **options)


@pytest.mark.parametrize(
    "options",
    [{"weighted": True, "mismatch": "prune"}, {"metric": "path", "mismatch": "match"}],
    ids=str,
)
def test_entries_with_lengths_and_other_labels(rng, options):
    for pool in (["abcd", "abce", "bcde", "z"], ["aabc", "aabd", "abbc", "aab", "z"]):
        check(
            [random_tree("zq" if labels == "z" else labels, rng, 3, rng.random) for labels in pool],
            rooted=True,
            **options,
        )


@pytest.mark.parametrize("metric", ["rf", "path", "mast"])
def test_pairs_that_leave_the_jitted_loop(rng, monkeypatch, metric):
    monkeypatch.setattr(engine, "QUICK_WORK", 200)
    monkeypatch.setattr(mast, "_QUICK_CELLS", 0)
    check([random_tree("aaaabbbc", rng) for _ in range(4)], metric=metric)


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("metric", ["rf", "path"])
def test_single_labelled_over_several_blocks(rng, monkeypatch, metric, rooted):
    for folder in rf, path:
        monkeypatch.setattr(folder.SingleLabelled, "block_pairs", 49)
    monkeypatch.setattr(clusters, "_NODES_AT_ONCE", 150)
    start = random_tree([f"t{i}" for i in range(12)], rng, 3, rng.random)
    trees = [biomul.as_multree(rearranged(start, rng.randint(0, 6), rng)) for _ in range(40)]
    matrix = biomul.distance_matrix(trees, metric, rooted=rooted)
    assert np.allclose(matrix[::7], pair_by_pair(trees[::7], trees, metric=metric, rooted=rooted))


def test_each_distinct_pair_is_solved_once(rng, monkeypatch):
    solved, quick = [], rf.Copies._quick
    monkeypatch.setattr(
        rf.Copies, "_quick", lambda self, i, *rest: solved.extend(i) or quick(self, i, *rest)
    )
    kinds = ["(((a,a),b),b);", "((a,a),(b,b));", "((a,b),(a,b));"]
    matrix = biomul.distance_matrix([rearranged(tree, 0, rng) for tree in kinds * 10])
    assert (len(solved), matrix[27, 2], matrix[2, 29]) == (3, 4, 0)


def test_collections_of_the_hosts(write):
    path = write("((a,b),c);\n((a,c),b);\n")
    for trees in Phylo.parse(path, "newick"), dendropy.Tree.yield_from_files([str(path)], "newick"):
        assert biomul.distance_matrix(trees).values.tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize("metric", ["rf", "path", "mast"])
def test_no_tree_and_one_tree(metric, tmp_path):
    assert biomul.distance_matrix([], metric).shape == (0, 0)
    assert biomul.distance_matrix([], metric, out=tmp_path / "m.npy").condensed().shape == (0,)
    assert biomul.distance_matrix(["(a,a);"], metric).values.tolist() == [[0]]
    assert biomul.distance_matrix(["(a,a);", "b;"], metric, others=[]).shape == (2, 0)


def test_label_errors_name_the_tree():
    trees = biomul.read(io.StringIO("one (a,b);\ntwo (a,b);\nthree (a,c);".replace(" ", "=")))
    with pytest.raises(biomul.LabelError, match=r"trees\[0\] \('one'.*trees\[2\] \('three'"):
        biomul.distance_matrix(trees)
    with pytest.raises(biomul.LabelError, match=r"trees\[2\].*others\[0\]"):
        biomul.distance_matrix(trees, others=trees[0])


def test_unproven_entries(rng):
    trees = [random_tree("x" * 90, rng) for _ in range(3)] * 2
    with pytest.warns(biomul.BiomulWarning, match="12 of the pairs were not proven") as caught:
        bounds = pickle.loads(pickle.dumps(biomul.distance_matrix(trees, time_limit=0)))
    exact = biomul.distance_matrix(trees)
    assert len(caught) == 1 and not bounds.exact and "12 not proven" in repr(bounds)
    assert (bounds.lower <= exact.values).all() and (exact.values <= bounds.values).all()
    assert (
        np.array_equal(bounds.lower, bounds.lower.T) and (bounds.lower < bounds.values).sum() == 24
    )


def test_result():
    matrix = biomul.distance_matrix(["(((a,b),c),d);", "p=((a,b),(c,d));", "(a,(b,(c,d)));"])
    assert np.array_equal(squareform(matrix.condensed()), np.asarray(matrix))
    assert (matrix.medoid(), matrix.names, matrix.to_pandas().loc["0", "2"]) == (
        1,
        ["0", "p", "2"],
        4,
    )
    with pytest.raises(biomul.OptionError):
        biomul.distance_matrix(["a;"], others=["a;"]).condensed()


def test_refusals():
    with pytest.raises(biomul.TooLargeError, match=r"GB.*out="):
        biomul.distance_matrix(["not even read"] * 3_000_000)
    with pytest.raises(biomul.OptionError, match="threads"):
        biomul.distance_matrix([], threads=0)
    with pytest.raises(TypeError, match="executor"):
        biomul.distance_matrix([], executor="address")


def test_progress_only_when_wanted(capsys):
    biomul.distance_matrix(["((a,b),c);", "(a,(b,c));"])
    assert capsys.readouterr() == ("", "")
    biomul.distance_matrix(["((a,b),c);", "(a,(b,c));"], progress=True)
    assert "100%" in capsys.readouterr().err


def test_keys_name_the_trees():
    pandas = pytest.importorskip("pandas")
    own = biomul.as_multree("own=((a,b),c);")
    trees = {"rbcL": own, 7: "((a,c),b);"}
    for keyed in trees, pandas.Series(trees):
        matrix = biomul.distance_matrix(keyed, others={"species": own})
        assert (matrix.names, matrix.other_names) == (["rbcL", "7"], ["species"])
        assert matrix.values.tolist() == [[0], [2]] and biomul.mast(keyed).size == 2
    assert own.name == "own"
    assert biomul.distance_matrix(pandas.Series([own, "(a,(b,c));"])).names == ["own", "1"]
    assert biomul.distance_matrix({}).shape == (0, 0)
    with pytest.raises(TypeError, match=r"trees\['matK'\] must be"):
        biomul.distance_matrix(trees | {"matK": None})
    with pytest.raises(TypeError, match="one column"):
        biomul.distance_matrix(pandas.DataFrame({"tree": ["a;"]}))


def test_a_matrix_remembers_and_shows_what_it_measures():
    trees = ["((a:1,b:1):1,c:1);", "((a:1,c:1):1,b:1,d:1);", "(x:1,y:1);"]
    with pytest.warns(biomul.BiomulWarning, match="2 of the pairs are undefined.*='match'"):
        scaled = biomul.distance_matrix(trees, normalize=True, mismatch="prune", rooted=True)
    assert repr(pickle.loads(pickle.dumps(scaled))) == (
        "<DistanceMatrix rf (normalised, mismatch='prune'): 3 x 3, exact, from 1 to 1, 2 undefined>"
    )
    assert repr(biomul.distance_matrix(trees[:1], "path", p=2)) == (
        "<DistanceMatrix path (weighted, p=2): 1 x 1, exact>"
    )
