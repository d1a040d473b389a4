"""What earlier releases stored still opens."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import biomul
from biomul._trees import stored

FOLDER = Path(__file__).with_name("stored")
TREES = ["(((a,a),b),b);", "((a,a),(b,b));", "((a,b),(a,b));", "(((a,b),a),b);", "(b,(b,(a,a)));"]


def test_pickles_of_format_1():
    tree, comparison, agreement, matrix = pickle.loads((FOLDER / "format1.pickle").read_bytes())
    assert (tree.name, tree.to_newick()) == ("t", "[&R] ((a:1.0,'b c':2.0)90:1.0,a:3.0);")
    assert biomul.as_multree(tree, biomul.annotation("S")).leaf_labels == ("x", "y", "x")
    assert (comparison.distance, comparison.shared, comparison.only_b) == (2, [(0, 1)], [(2, 3)])
    assert (agreement.size, agreement.tree) == (3, "((a,a),b);")
    assert np.array_equal(matrix, biomul.distance_matrix(TREES)) and matrix.exact


def test_format_1_answers_what_later_versions_ask():
    tree, comparison, agreement, _ = pickle.loads((FOLDER / "format1.pickle").read_bytes())
    assert (tree.index, comparison.n_paired, comparison.conflicts[1]) == (None, 4, [(2, 3)])
    assert (agreement.upper, agreement.exact) == (3, True)
    assert agreement.plot().figure is not comparison.plot().figure


def test_pickles_of_format_2():
    found = pickle.loads((FOLDER / "format2.pickle").read_bytes())
    tree, comparison, agreement, matrix, support, consensus = found
    assert (tree.index, tree.to_newick()) == (1, "((a:1.0,b:2.0)90:1.0,a:3.0);")
    assert (comparison.distance, comparison.unpaired[0].tolist()) == (0.5, [4])
    assert comparison.plot().get_title().startswith("Normalised RF")
    assert (agreement.size, agreement.upper, agreement.tree) == (3, 3, "((a,a),b);")
    assert np.array_equal(matrix, biomul.distance_matrix(TREES, normalize=True))
    assert "normalised" in repr(matrix)
    assert (support.tree, support.counts.tolist()) == ("(((a,a)0.6,b)0.6,b);", [5, 5])
    expected = biomul.consensus(TREES)
    assert (consensus.tree, consensus.total) == (expected.tree, expected.total)
    assert consensus.relabelled()[2].n_leaves == 4


def test_pickles_of_format_3():
    found = pickle.loads((FOLDER / "format3.pickle").read_bytes())
    tagged, history, histories, votes, polyploidy, own, *older = found
    assert tagged.to_newick() == history.tree and tagged.to_newick().count("D=Y") == 1
    assert (history.cost, history.subgenomes) == (2.5, ["a", "x_1", "x_2", "c", "c"])
    assert history.to_pandas().event.value_counts().to_dict() == {
        "speciation": 3,
        "loss": 2,
        "duplication": 1,
    }
    assert histories.names == ["one", "none", "two"] and histories.ranking().tolist() == [2, 0, 1]
    np.testing.assert_equal(histories.conflicts, [0, np.nan, 1])
    assert histories.branches().losses.sum() == np.nansum(histories.losses)
    assert votes.votes.tolist() == [[2, 1, 0, 0, 0]] and votes.rivals == [((0, 2), (1, 2))]
    assert (polyploidy.clade, polyploidy.parent, polyploidy.supported) == (("x",), ("c",), True)
    assert biomul.rf_distance(polyploidy.tree, own.tree) == 0 and len(own.to_pandas()) == 2
    assert "doubles x, with the copy as sister to c" in own.summary
    comparison, agreement, matrix, support, consensus = older
    assert (comparison.distance, agreement.size, consensus.total) == (2, 2, 8)
    assert np.array_equal(matrix, biomul.distance_matrix(TREES)) and support.counts[0] == 5
    for result in history, histories, votes, polyploidy:
        assert result.plot().figure.axes


def test_pickles_of_format_4():
    found = pickle.loads((FOLDER / "format4.pickle").read_bytes())
    history, runs, polyploidy, comparison, matrix, consensus, agreement = found
    assert history.network == "(((a,(x)#H1),(b,#H1)),o);" and history.n_families == 30
    assert history.events().retained.tolist() == [0.8] and history.concordance.n_trees == 30
    assert history.to_pandas().evidence.tolist() == ["none", "none", "none", "strong"]
    assert "x has 2 subgenomes" in history.summary
    assert (runs.verdict, round(runs.asdsf, 3), runs.ess[1]) == ("too short", 0.198, 20)
    assert polyploidy.supported and polyploidy.parent == ("b",)
    assert (comparison.distance, comparison.recall, len(comparison.clades())) == (1, 1, 5)
    with pytest.warns(biomul.SamplingWarning, match="medoid"):
        assert matrix.medoid() == 0
    assert (consensus.dropped, agreement.subtree(0)) == (["d"], "(a:1.0,b:2.0);")
    assert history.plot().figure.axes and runs.plot() is not None


def test_progress_of_format_1(tmp_path):
    """In the sample, the finished entry (0, 1) was set to 99 to show that it is kept."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    expected = biomul.distance_matrix(TREES).values
    expected[0, 1] = 99
    assert np.array_equal(biomul.distance_matrix(TREES, out=tmp_path / "format1.npy"), expected)


def test_pickles_name_no_private_module_and_refuse_the_future(monkeypatch):
    monkeypatch.setattr(stored, "FORMAT", stored.FORMAT + 1)
    data = pickle.dumps(
        [biomul.compare(*TREES[:2]), biomul.read(FOLDER.parents[1] / "examples/first.nwk")]
    )
    assert b"biomul._" not in data
    monkeypatch.undo()
    with pytest.raises(biomul.BiomulError, match="newer"):
        pickle.loads(data)
