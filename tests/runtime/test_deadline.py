import _thread
import os
import signal
import subprocess
import sys
import threading

import pytest

import biomul
from biomul._measures import engine
from biomul._runtime import deadline
from biomul._runtime.budget import STOPPED
from tests.generators import random_tree

CALLS = {
    "rf": lambda trees: biomul.rf_distance(*trees[:2], rooted=True),
    "path": lambda trees: biomul.path_distance(*trees[:2], rooted=True),
    "mast": lambda trees: biomul.mast_distance(*trees[:2], rooted=True),
    "many": lambda trees: biomul.umast(trees, rooted=True),
    "matrix": lambda trees: biomul.distance_matrix(trees[:2], "path", rooted=True),
}


@pytest.fixture
def ctrl_c_raises():
    """A job in the background inherits an ignored SIGINT."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_ctrl_c_ends_the_work(rng, monkeypatch, ctrl_c_raises, call):
    """The search presses Ctrl-C itself, and goes on only when it has been told to stop."""
    trees, wait, outcomes = (
        [random_tree("x" * 14, rng, 3) for _ in range(4)],
        deadline.Deadline.wait,
        [],
    )
    ended = threading.Event()

    def held(self, work, stop, grace):
        told = threading.Event()

        def interrupting():
            _thread.interrupt_main()
            told.wait()
            outcomes.append(work())
            ended.set()

        return wait(self, interrupting, lambda: (stop(), told.set()), grace)

    monkeypatch.setattr(deadline.Deadline, "wait", held)
    monkeypatch.setattr(deadline, "_BRIEF_WORK", -1)
    monkeypatch.setattr(engine, "QUICK_WORK", 0)
    with pytest.raises(KeyboardInterrupt):
        call(trees)
    ended.wait()
    assert outcomes == [STOPPED]


def test_a_time_limit_stops_running_work(monkeypatch):
    limit, told = deadline.Deadline(5), threading.Event()

    def work():
        monkeypatch.setattr(deadline.CLOCK, "now", lambda: 6.0)
        told.wait()

    with pytest.raises(deadline.TimeUp):
        limit.wait(work, told.set, None)
    assert told.is_set()


def test_the_clock_stands_still_during_compilation(monkeypatch):
    clock, now = deadline._SearchClock(), [1.0]
    monkeypatch.setattr(deadline, "time", type("Time", (), {"monotonic": lambda: now[0]}))
    clock.on_start(None)
    now[0] = 30.0
    clock.on_end(None)
    now[0] = 32.0
    assert clock.now() == 3.0


FORK_WHILE_COMPILING = """
import os, threading
import biomul
from biomul._runtime.deadline import CLOCK
from numba.core.compiler_lock import global_compiler_lock as lock

compiling, forking = threading.Event(), threading.Event()

def compile():
    with lock:
        compiling.set()
        forking.wait()

threading.Thread(target=compile).start()
compiling.wait()
os.register_at_fork(before=forking.set)
if not os.fork():
    print(lock._lock.acquire(blocking=False), CLOCK._depth, flush=True)
    os._exit(0)
os.wait()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_waits_for_the_compiler():
    done = subprocess.run([sys.executable, "-c", FORK_WHILE_COMPILING], capture_output=True)
    assert done.stdout == b"True 0\n", done.stderr
