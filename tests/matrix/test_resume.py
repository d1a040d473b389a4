"""Matrices that are written to a file."""

import errno
import json
import os
import shutil
import sys
import threading

import numpy as np
import pytest

import biomul
from biomul._matrix import lock, store
from biomul._measures import engine
from tests.generators import random_tree

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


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
        if len(self.progress.done) == 10:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(store.FileStore, "note", stop_at_ten)
        with pytest.raises(KeyboardInterrupt) as traceback:
            biomul.distance_matrix(trees, out=out)
    yield out.with_name("m.npy.progress")
    del traceback  # kept until now with all its frames, as a prompt or a notebook keeps it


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
    faults = [{"done": [[0, 0, 9]]}, {"kinds": [0]}, {"kinds": [1] * 8}, {"block_shape": [0, 0]}]
    texts = dict.fromkeys(["{", *(json.dumps(record | x) for x in faults)], "damaged")
    for text, message in (texts | {json.dumps(record | {"format": 3}): "newer"}).items():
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


@posix
def test_a_limit_on_the_size_of_files(trees, out):
    import resource

    biomul.distance_matrix(trees)  # compiles
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, usual[1]))
    try:
        with pytest.raises(OSError, match="too large") as caught:
            biomul.distance_matrix(trees, out=out)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert caught.value.filename == str(out) and not list(out.parent.iterdir())


def test_bounds_lie_beside_the_file_for_as_long_as_they_hold(rng, out):
    trees, beside = [random_tree("x" * 40, rng) for _ in "ab"], out.with_name("m.npy.bounds.tsv")
    with pytest.warns(biomul.BiomulWarning):
        bounds = biomul.distance_matrix(trees, out=out, time_limit=0)
    assert beside.read_text() == f"row\tcolumn\tlower\n0\t1\t{bounds.lower[0, 1]}\n"
    assert bounds.lower[0, 1] < np.load(out)[0, 1]
    assert biomul.distance_matrix(trees, out=out).exact and not beside.exists()


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_does_not_hold_the_lock(out):
    """Not even if the run is killed, and so never unlocks."""

    def create():
        return os.open(out, os.O_RDWR | os.O_CREAT)

    (started, start), (ended, end) = os.pipe(), os.pipe()
    with lock.locked(out, create):
        if not (child := os.fork()):
            os.write(start, b"1")
            os._exit(len(os.read(ended, 1)))
        try:
            os.read(started, 1)
            os.close(lock._held.pop())
            with lock.locked(out, create):
                assert len(lock._held) == 1
        finally:
            os.write(end, b"1")
            os.waitpid(child, 0)


@posix
def test_a_matrix_that_is_finished_just_before_the_lock_stays_whole(trees, out, monkeypatch):
    import fcntl

    partial, finished, flock = out.with_name("m.npy.partial"), out.with_name("done"), fcntl.flock
    partial.write_bytes(b"the other run's matrix")

    def overtaken(*args):
        if not finished.exists():
            partial.rename(finished)
        flock(*args)

    monkeypatch.setattr(fcntl, "flock", overtaken)
    assert np.array_equal(biomul.distance_matrix(trees, out=out), biomul.distance_matrix(trees))
    assert finished.read_bytes() == b"the other run's matrix"


@posix
def test_lower_bounds_belong_to_their_own_matrix(rng, out):
    trees = [random_tree("x" * 40, rng) for _ in "ab"] * 2
    with pytest.warns(biomul.BiomulWarning):
        expected = biomul.distance_matrix(trees, time_limit=0)
        replaced, removed = (biomul.distance_matrix(trees, out=out, time_limit=0) for _ in "12")
    np.save(out.with_name("other.npy"), np.full((4, 4), 7.0))
    out.with_name("other.npy").replace(out)
    assert np.array_equal(replaced.lower, expected.lower)
    out.unlink()
    assert np.array_equal(removed.lower, expected.lower) and np.array_equal(removed, expected)


@posix
@pytest.mark.parametrize("begun_beside_the_link", [False, True])
def test_links_and_modes_stay(trees, out, tmp_path, monkeypatch, begun_beside_the_link):
    real, replace, note = tmp_path / "scratch" / "real.npy", os.replace, store.Store.note
    real.parent.mkdir()
    real.touch(0o600)
    out.symlink_to(real)
    if begun_beside_the_link:
        out.with_name("m.npy.partial").touch(0o600)
    modes = set()

    def across_disks(source, target):
        if source.parent != target.parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        replace(source, target)

    def spy(*args):
        modes.update(file.stat().st_mode & 0o777 for file in tmp_path.rglob("*.partial"))
        note(*args)

    monkeypatch.setattr(os, "replace", across_disks)
    monkeypatch.setattr(store.Store, "note", spy)
    matrix = biomul.distance_matrix(trees, out=out)
    assert out.is_symlink() and np.array_equal(np.load(real), matrix) and matrix.values.any()
    assert modes == {real.stat().st_mode & 0o777} == {0o600}
    assert set(tmp_path.rglob("*")) == {out, real.parent, real}


@posix
def test_a_pipe_is_written_to(trees, out, tmp_path):
    os.mkfifo(out)
    copy = tmp_path / "copy.npy"
    reader = threading.Thread(target=lambda: copy.write_bytes(out.read_bytes()), daemon=True)
    reader.start()
    matrix = biomul.distance_matrix(trees, out=out)
    assert out.is_fifo()
    reader.join()
    assert np.array_equal(np.load(copy), matrix) and matrix.values.any()
    with pytest.raises(IsADirectoryError):
        biomul.distance_matrix(trees, out=tmp_path)
