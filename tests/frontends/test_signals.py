"""The command as a process: signals, and streams that are closed."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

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


@pytest.mark.compiled
def test_a_report_stops_at_any_moment_and_keeps_the_old_page(write, tmp_path):
    species, families = write("((a,b),(c,d));", "s"), write("((a,b),(c,d));((a,c),(a,d));", "f")
    (tmp_path / "out").mkdir()
    words = "report", species, families, "-o", tmp_path / "out" / "page.html"
    done = python(Path(__file__).with_name("signalled.py"), *words)
    tries = [json.loads(line) for line in done.stdout.splitlines()]
    assert len(tries) == 14, done.stderr
    for moment, way, name, status, left in tries:
        expected = 130 if name == "SIGINT" else -signal.SIGTERM
        assert (status, left) == (expected, {"page.html": "old"}), (moment, way, name)
    assert "Traceback" not in done.stderr


LOST_BEFORE_ENDLESS_WORK = """
import signal, sys, time, weakref
from biomul._runtime.termination import unwinding

with unwinding():
    try:
        weakref.finalize(set(), signal.raise_signal, int(sys.argv[1]))
        while True:
            time.sleep(0.01)
    finally:
        time.sleep(0.3)  # several reminders come meanwhile
        print("tidy", flush=True)
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_lost_signal_comes_again_but_lets_the_tidying_finish(name):
    number = getattr(signal, name).value
    done = python("-c", LOST_BEFORE_ENDLESS_WORK, number, timeout=600)
    assert (done.returncode, done.stdout) == (-number, "tidy\n")
    assert "Exception ignored" not in done.stderr


SOLVER_THAT_CANNOT_STOP = """
import signal, sys, threading
from biomul._frontends.cli import compile, main
from biomul._runtime.deadline import Deadline

def presolve():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    threading.Event().wait()

compile.run = lambda _: Deadline(None).wait(presolve, int, 0)
sys.exit(main.main(["compile"]))
"""


def test_ctrl_c_does_not_wait_for_a_solver_that_cannot_stop(write):
    done = python(write(SOLVER_THAT_CANNOT_STOP, "biomul"), timeout=600)
    assert (done.returncode, done.stderr) == (130, "biomul: interrupted\n")
