import io
import re
import threading
import time

import numpy as np
import pytest

import biomul
from biomul._inputs import labels
from biomul._inputs.labels import Labeller
from biomul._inputs.stream import Stream

SPECIES = re.compile(r"[a-z]+")


def families(n):
    return "".join(f"((a{k},b{k}),{'cd'[k % 2]}{k});\n" for k in range(n))


@pytest.mark.parametrize("threads", [1, 3])
def test_batches_come_in_order_with_their_labels(threads):
    def work(batch):
        time.sleep(0.01 * (batch.rows[0] == 0))
        return [batch.labels[batch.forest.leaf_labels(k)[2]] for k in range(len(batch.trees))]

    trees = biomul.iter_trees(io.StringIO(families(20)))
    found = list(Stream(trees, Labeller(SPECIES), threads=threads).map(work, nodes=15))
    assert [batch.span for batch, _ in found] == [range(k, min(k + 3, 20)) for k in range(0, 20, 3)]
    assert "".join(x for _, result in found for x in result) == "cd" * 10


def test_it_reads_little_ahead_and_cancels_when_it_is_left():
    given, started = iter(families(100).split()), threading.Event()

    def work(batch):
        started.set()
        return batch.rows[0] and batch.cancel.wait(30)

    results = Stream(given, Labeller(SPECIES), threads=2).map(work, nodes=1)
    batch, _ = next(results)
    results.close()
    assert started.is_set() and batch.cancel.is_set() and len(list(given)) > 90


def test_unusable_families_keep_their_rows_and_get_one_warning():
    stream = Stream({"x": "(a,b);", "y": None, "z": "(c,d);"}, Labeller(None))
    with pytest.warns(biomul.BiomulWarning) as caught:
        ((batch, _),) = stream.map(lambda batch: batch.skip(1, "no gene is left"))
    assert [str(x.message) for x in caught] == [
        "2 of the families could not be used; for families['y'], there is no tree; "
        "for families['z'], no gene is left"
    ]
    assert batch.rows.tolist() == [0, 2] and stream.names == ["x", "y", "z"]


@pytest.mark.parametrize("missing", [None, ""])
def test_a_missing_family_does_not_hide_that_no_tree_is_usable(missing):
    stream = Stream(["(a,b);", missing], Labeller(None), gene_families=True)
    with pytest.raises(biomul.LabelError, match="strange"):
        list(stream.map(lambda batch: batch.skip(0, biomul.LabelError("strange"))))


def test_only_an_empty_string_among_gene_families_is_missing():
    with pytest.warns(biomul.BiomulWarning, match=r"families\[1\], there is no tree"):
        list(Stream(["(a,b);", ""], Labeller(None), gene_families=True).map(len))
    for text, gene_families in ("", False), ("NA NA", True), (" ", True):
        with pytest.raises(biomul.TreeFormatError):
            list(Stream(["(a,b);", text], Labeller(None), gene_families=gene_families).map(len))


def test_numbers_may_fall_unless_they_must_rise(write):
    trees = biomul.read(write("(a,b);" * 4))
    for places, rising, expected in [
        ([3, 1], False, [3, 1]),
        ([3, 1], True, [0, 1]),
        ([1, 3], True, [1, 3]),
    ]:
        stream = Stream([trees[i] for i in places], Labeller(None), rising=rising)
        list(stream.map(len))
        assert stream.indices.tolist() == expected


def test_weights_that_differ_are_noticed_in_any_batch():
    def run(trees, **options):
        return list(Stream(trees, Labeller(None), **options).map(len, nodes=1))

    with pytest.warns(biomul.WeightWarning, match="from 0.5 to 1") as said:
        run(["(a,b);"] * 5 + ["[&W 0.5] (a,b);"], ignores_weights=True)
    assert len(said) == 1
    run(["(a,b);", "[&W 1] (a,b);"], ignores_weights=True)
    run(["[&W 2] (a,b);"] * 2, ignores_weights=True)
    run(["(a,b);", "[&W 2] (a,b);"])


def test_a_sample_is_judged_by_all_the_batches():
    def run(text):
        trees = biomul.iter_trees(io.StringIO(text))
        return list(Stream(trees, Labeller(SPECIES), gene_families=True).map(len, nodes=30))

    sample = "((a1,b1),a2);((a1,a2),b1);" * 25
    with pytest.warns(biomul.SamplingWarning, match="sample of one family"):
        run(sample)
    with pytest.warns(biomul.SamplingWarning, match="come in 2 runs"):
        run(sample + sample.replace("1", "3"))
    run(sample + families(3))
    run("((a1,b1),a2);" * 50)
    run("((a1,b1),c1);((a1,c1),b1);" * 25)


def test_trees_keep_their_places_in_a_file(write):
    with pytest.warns(biomul.BiomulWarning, match="missing"):
        trees = biomul.read(write("[&W 2] (a,b);\nNA\n(a,c);\n"))
    for given, indices in (trees, [0, 2]), (trees * 2, [0, 1, 2, 3]):
        stream = Stream(given, Labeller(None))
        weights = np.concatenate([x for _, x in stream.map(lambda batch: batch.weights)])
        assert stream.indices.tolist() == indices and stream.names == list(map(str, indices))
        assert weights[:2].tolist() == [2, 1]


@pytest.mark.parametrize("threads", [1, 4])
def test_the_first_error_is_raised(threads):
    given = ["(a,b);", "(a,1);", "(a,b);", "(a,b"]
    with pytest.raises(biomul.LabelError, match=r"families\[1\].* does not cover '1'"):
        list(Stream(given, Labeller(SPECIES), threads=threads).map(len, nodes=1))


def test_gene_names_do_not_pile_up(monkeypatch):
    monkeypatch.setattr(labels, "_MOST_REMEMBERED", 10)
    labeller = Labeller(SPECIES)
    list(Stream(biomul.iter_trees(io.StringIO(families(100))), labeller).map(len, nodes=10))
    assert len(labeller._known) <= 16 and labeller.labels == list("abcd")


@pytest.mark.parametrize("index", [None, list("vwxyz")])
def test_the_empty_cells_of_a_series_are_missing_trees(index):
    pandas = pytest.importorskip("pandas")
    cells = pandas.Series([np.nan, pandas.NA, "(a,b);", "", None], index, object)
    stream = Stream(cells, Labeller(None))
    with pytest.warns(biomul.BiomulWarning, match="4 of the families .* there is no tree"):
        ((batch, _),) = stream.map(len)
    assert batch.rows.tolist() == [2] and stream.names == (index or list("01234"))
