"""The command as a process: signals, and streams that are closed."""

import json
import os
import signal
import subprocess
import sys

import pytest

from biomul._runtime.termination import unwinding

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def python(*words, **options):
    """A job in the background would inherit an ignored SIGINT."""
    return subprocess.run(
        [sys.executable, *map(str, words)],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        capture_output=True,
        text=True,
        **options,
    )


def test_ctrl_c_during_import(write, tmp_path):
    write("import signal; signal.raise_signal(signal.SIGINT)", "numpy.py")
    script = write("from biomul._frontends.cli.main import main", "biomul")
    other = write("import biomul", "analysis.py")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    environment = os.environ | {"PYTHONPATH": path}
    for words in ["-m", "biomul", "matrix", "x"], ["-mbiomul"], [script, "--version"]:
        done = python(*words, env=environment)
        assert (done.returncode, done.stderr) == (130, "biomul: interrupted\n")
    for words in [other], ["-m", "analysis", "biomul"]:
        assert "KeyboardInterrupt" in python(*words, env=environment).stderr


TERMINATED_WHILE_WRITING = """
import signal, sys
from biomul._io.atomic import replacing

with replacing(sys.argv[1]) as handle:
    handle.write(b"half")
    signal.raise_signal(signal.SIGTERM)
"""


def test_sigterm_leaves_no_temporary_file(write):
    old = write("old")
    done = python("-c", TERMINATED_WHILE_WRITING, old)
    assert (done.returncode, done.stderr) == (-signal.SIGTERM, "")
    assert old.read_text() == "old" and list(old.parent.iterdir()) == [old]


TERMINATED_WHILE_SOLVING = """
import signal, sys
import biomul
from biomul._matrix import store

def note(*args, note=store.Store.note):
    note(*args)
    signal.raise_signal(signal.SIGTERM)

store.Store.note = note
biomul.distance_matrix(["((a,b),c);", "((a,c),b);"], out=sys.argv[1])
"""


def test_sigterm_keeps_the_finished_blocks(tmp_path):
    assert python("-c", TERMINATED_WHILE_SOLVING, tmp_path / "m").returncode == -signal.SIGTERM
    assert sorted(file.name for file in tmp_path.iterdir()) == ["m.partial", "m.progress"]
    assert json.loads((tmp_path / "m.progress").read_text())["done"] == [[0, 0, 1]]


def test_a_handler_of_the_program_stays():
    before = signal.signal(signal.SIGTERM, print)
    try:
        with unwinding():
            assert signal.getsignal(signal.SIGTERM) is print
    finally:
        signal.signal(signal.SIGTERM, before)
    with unwinding():
        pass
    assert signal.getsignal(signal.SIGTERM) == before


def test_closed_streams(cli, write, tmp_path, monkeypatch):
    trees = write("(a,b,c);(a,c,b);")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", None)
        patch.setattr(sys, "stdin", None)
        assert cli("matrix", trees)[::2] == (
            2,
            "biomul: error: standard output is closed; name a file with -o\n",
        )
        assert cli("matrix", trees, "-o", tmp_path / "m.tsv")[0] == 0
        assert "input is closed" in cli("matrix", "-", "-o", tmp_path / "m.tsv")[2]
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", None)
        assert cli("matrix", trees)[1] == (tmp_path / "m.tsv").read_text()
        sys.stderr.close()


def test_a_reader_that_has_gone(write):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "biomul", "matrix", write("(a,b);"), "--rooted"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 141 and b"Error" not in done.stderr


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1"])
def test_standard_output_by_name_goes_on_in_a_log(write, name):
    log = write("before\n", "job.log")
    command = [sys.executable, "-m", "biomul", "mast", write("(a,b);(b,a);"), "-o", name]
    with open(log, "a") as handle:
        subprocess.run(command, stdout=handle, check=True)
        handle.write("after\n")
    assert log.read_text() == "before\nsize\ttree\n2\t(a,b);\nafter\n"
