"""The command as a process: signals, and streams that are closed."""

import os
import signal
import subprocess
import sys

import pytest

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
