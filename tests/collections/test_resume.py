"""Matrices that are written to a file."""

import json
import shutil

import numpy as np
import pytest

import biomul
from biomul._collections import store
from biomul._measures import engine
from tests.generators import random_tree


@pytest.fixture
def trees(rng):
    return [random_tree("aaabbbcc", rng) for _ in range(8)]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "m.npy"


@pytest.fixture
def interrupted(trees, out, monkeypatch):
    """An old result at ``out``, and a run that was stopped after ten blocks."""
    np.save(out, [1.0])
    note = store.FileStore.note

    def stop_at_ten(self, *block):
        note(self, *block)
        if len(self.done) == 10:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(store.FileStore, "note", stop_at_ten)
        with pytest.raises(KeyboardInterrupt):
            biomul.distance_matrix(trees, out=out)
    return out.with_name("m.npy.progress")


def test_goes_on_where_it_stopped(trees, out, interrupted, monkeypatch):
    assert np.load(out).tolist() == [1.0]
    with pytest.raises(ValueError):
        np.load(f"{out}.partial")
    expected, solved, block = biomul.distance_matrix(trees), [], engine.Engine.block
    monkeypatch.setattr(engine.Engine, "block", lambda *args: solved.append(1) or block(*args))
    matrix = biomul.distance_matrix(trees, out=out)
    assert len(solved) == 28 - 10
    assert isinstance(matrix.values, np.memmap)
    assert np.array_equal(matrix, expected) and np.array_equal(np.load(out), expected)
    assert list(out.parent.iterdir()) == [out]


def test_refuses_other_trees_and_options(trees, out, interrupted):
    record = interrupted.read_bytes()
    with pytest.raises(biomul.OptionError, match="differs in trees"):
        biomul.distance_matrix(trees[::-1], out=out)
    with pytest.raises(biomul.OptionError, match="differs in rooted"):
        biomul.distance_matrix(trees, out=out, rooted=False)
    assert interrupted.read_bytes() == record


def test_refuses_records_it_cannot_trust(trees, out, interrupted):
    record = json.loads(interrupted.read_text())
    for text, message in (json.dumps(record | {"format": 2}), "newer"), ("{", "damaged"):
        interrupted.write_text(text)
        with pytest.raises(biomul.BiomulError, match=message):
            biomul.distance_matrix(trees, out=out)
    interrupted.write_text(json.dumps(record))
    with open(f"{out}.partial", "r+b") as handle:
        handle.truncate(200)
    with pytest.raises(biomul.BiomulError, match="partial is damaged"):
        biomul.distance_matrix(trees, out=out)


def test_one_writer_at_a_time(trees, out):
    fcntl = pytest.importorskip("fcntl")
    with open(f"{out}.partial", "wb") as handle:
        fcntl.flock(handle, fcntl.LOCK_EX)
        with pytest.raises(biomul.BiomulError, match="another run"):
            biomul.distance_matrix(trees, out=out)


def test_full_disk(trees, out, monkeypatch):
    usage = shutil.disk_usage(out.parent)._replace(free=100)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(biomul.TooLargeError, match="disk space"):
        biomul.distance_matrix(trees, out=out)
    assert not list(out.parent.iterdir())


def test_bounds_lie_beside_the_file_for_as_long_as_they_hold(rng, out):
    trees, beside = [random_tree("x" * 40, rng) for _ in "ab"], out.with_name("m.npy.bounds.tsv")
    with pytest.warns(biomul.BiomulWarning):
        bounds = biomul.distance_matrix(trees, out=out, time_limit=0)
    assert beside.read_text() == f"row\tcolumn\tlower\n0\t1\t{bounds.lower[0, 1]}\n"
    assert bounds.lower[0, 1] < np.load(out)[0, 1]
    assert biomul.distance_matrix(trees, out=out).exact and not beside.exists()
