"""The rules of Windows and of network file systems, enforced by stand-ins for the system calls."""

import errno
import os
import shutil
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import biomul
from biomul._matrix import lock, store
from biomul._measures.rf import program
from biomul._runtime.workers import builds

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the stand-ins read /proc")

TREES = ["((a,b),(c,d));", "((a,c),(b,d));", "(((a,b),c),d);"]
EXPECTED = [[0, 4, 2], [4, 0, 4], [2, 4, 0]]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "m.npy"


def descriptors(path):
    return [x for x in Path("/proc/self/fd").iterdir() if os.path.realpath(x) == str(path)]


@pytest.fixture
def windows(monkeypatch):
    """Locks come from msvcrt, and a file that is open or mapped keeps its name."""
    import fcntl

    def locking(descriptor, mode, _):
        try:
            fcntl.flock(descriptor, mode)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    def unless_in_use(call):
        def guarded(*paths, **options):
            if any(map(descriptors, paths)):  # a map holds a descriptor too
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return call(*paths, **options)

        return guarded

    modes = {"LK_NBLCK": fcntl.LOCK_EX | fcntl.LOCK_NB, "LK_UNLCK": fcntl.LOCK_UN}
    monkeypatch.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=locking, **modes))
    for module in lock, store:
        monkeypatch.setattr(module, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(os, "replace", unless_in_use(os.replace))
    monkeypatch.setattr(Path, "unlink", unless_in_use(Path.unlink))


@pytest.fixture
def no_inodes(monkeypatch):
    def without_inode(call):
        def stat(*args, **options):
            mode, _, *rest = call(*args, **options)
            return os.stat_result((mode, 0, *rest))

        return stat

    monkeypatch.setattr(os, "fstat", without_inode(os.fstat))
    monkeypatch.setattr(Path, "stat", without_inode(Path.stat))


@pytest.mark.parametrize("system", ["windows", "no_inodes"])
def test_a_second_run_is_refused_until_the_first_ends(request, system, out, monkeypatch):
    request.getfixturevalue(system)
    finish = store.FileStore.finish

    def disturbed(self):
        with pytest.raises(biomul.BiomulError, match="another run"):
            biomul.distance_matrix(TREES, out=out)
        return finish(self)

    with monkeypatch.context() as patch:
        patch.setattr(store.FileStore, "finish", disturbed)
        first = biomul.distance_matrix(TREES, out=out)
    second = biomul.distance_matrix(TREES[:2], out=out)
    assert first.values.tolist() == EXPECTED and np.array_equal(second, np.load(out))
    assert list(out.parent.iterdir()) == [out] and not first.values.flags.writeable


def test_windows_keeps_the_work_while_the_old_file_is_open(windows, out):
    out.write_text("old")
    with out.open(), pytest.raises(PermissionError, match="close that and run again"):
        biomul.distance_matrix(TREES, out=out)
    assert out.read_text() == "old" and out.with_name("m.npy.progress").exists()
    assert biomul.distance_matrix(TREES, out=out).values.tolist() == EXPECTED


def test_windows_with_a_full_disk(windows, out, monkeypatch):
    usage = shutil.disk_usage(out.parent)._replace(free=10)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(biomul.TooLargeError, match="disk space"):
        biomul.distance_matrix(TREES, out=out)
    assert not list(out.parent.iterdir())


def test_no_locked_file_is_open_twice(out, monkeypatch):
    """On SMB the second descriptor could neither read nor write."""
    counts, finish = [], store.FileStore.finish

    def counting(self):
        held = (os.path.realpath(f"/proc/self/fd/{descriptor}") for descriptor in lock._held)
        counts.extend(len(descriptors(path)) for path in held)
        return finish(self)

    monkeypatch.setattr(store.FileStore, "finish", counting)
    assert biomul.distance_matrix(TREES, out=out).values.tolist() == EXPECTED and counts == [1]


def test_a_lock_file_that_was_replaced_is_noticed_without_inodes(no_inodes, out):
    opened = []

    def create():
        opened.append(os.open(out, os.O_RDWR | os.O_CREAT))
        if len(opened) == 1:  # one run ends, and another begins
            out.unlink()
            out.touch()
        return opened[-1]

    with lock.locked(out, create):
        assert len(opened) == 2


def test_a_large_program_with_32_bit_default_integers(monkeypatch):
    n, arange = 70_000, np.arange
    monkeypatch.setattr(np, "arange", lambda stop, dtype=np.int32: arange(stop, dtype=dtype))
    column, kid_rows = np.array([[n - 1, n - 1], [5, 5]], np.int32)
    starts, rows, values = program.contracting_columns(n, column, kid_rows)
    assert (rows[starts[-1] :].tolist(), values[starts[-1] :].tolist()) == ([5, n - 1], [-2, 1])


FORK = """
import os, signal, sys, highspy, numpy as np
from biomul._measures.rf.highs import Highs
from biomul._runtime.deadline import Deadline
own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 4)
own.addVar(0, 1)
own.run()
if not (child := os.fork()):
    signal.alarm(60)
    ours = Highs(np.array([3.0]), 1e-7, Deadline(None))
    ours.add_columns(np.array([2]), np.array([0]), np.array([0]), np.array([1]))
    os._exit(int(ours.relax().value + ours.solve(0, 0).value))
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""


def test_a_worker_forked_after_the_users_own_highs_model():
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", FORK], cwd=root).split() == [b"12"]


def test_values_are_on_disk_before_the_record(out, monkeypatch):
    """On Windows, flushing a map does not wait for the disk."""
    synced, fsync = [], os.fsync

    def noting(descriptor):
        synced.append(Path(os.readlink(f"/proc/self/fd/{descriptor}")).name)
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    biomul.distance_matrix(TREES, out=out)
    before_records = [synced[i - 1] for i, name in enumerate(synced) if ".progress" in name]
    assert len(before_records) >= 2 and set(before_records) == {"m.npy.partial"}


@pytest.mark.parametrize("n_refusals", [2, 100])
def test_a_record_that_cannot_be_replaced(out, monkeypatch, recwarn, n_refusals):
    tries, replace = [], os.replace

    def refusing(draft, target):
        if Path(target).suffix == ".progress":
            tries.append(target)
            if len(tries) <= n_refusals:
                raise PermissionError(errno.EACCES, "Access is denied", str(draft))
        replace(draft, target)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(store, "_RETRY_SECONDS", (0, 0, 0))
    assert biomul.distance_matrix(TREES, out=out).values.tolist() == EXPECTED
    assert list(out.parent.iterdir()) == [out] and len(tries) > 3
    said = [x for x in recwarn if "cannot be replaced" in str(x.message)]
    assert len(said) == (0 if n_refusals == 2 else 1)


def test_the_attribute_files_of_macos_are_no_part_of_a_build(tmp_path, monkeypatch):
    monkeypatch.setattr(builds, "PACKAGE", tmp_path)
    (tmp_path / "x.py").write_text("x = 1")
    release = builds.release.__wrapped__()
    (tmp_path / "._x.py").write_bytes(b"\x00\x05\x16\x07\xb0")
    assert builds.release.__wrapped__() == release
    (tmp_path / "x.py").write_text("x = 2")
    assert builds.release.__wrapped__() != release


@pytest.mark.parametrize("in_file", [False, True])
def test_a_limit_on_addresses_binds_a_file_too(out, monkeypatch, in_file):
    monkeypatch.setattr(store.memory, "addresses_left", lambda: 2_000_000)
    with pytest.raises(biomul.TooLargeError, match=r"ulimit -v.*; raise that limit, or thin"):
        biomul.distance_matrix(TREES * 200, out=out if in_file else None)
    assert not list(out.parent.iterdir())
