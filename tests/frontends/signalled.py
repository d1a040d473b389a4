"""A program that stops a command at many moments, and prints what each stop left behind.

A moment is a number of calls of biomul's functions, and so does not depend on speed. The last one
is just before the finished output would take its name. Each try is a fork of a process that has
run the command once, and so has nothing left to import or compile.
"""

import itertools
import json
import os
import signal
import sys
import weakref
from pathlib import Path

from biomul._frontends.cli.main import main
from biomul._io.atomic import promote

N_MOMENTS = 12


def plainly(number):
    signal.raise_signal(number)


def in_a_callback(number):
    """Python prints and drops an exception that arises here."""
    weakref.finalize(set(), signal.raise_signal, number)


def under_a_library_that_catches_all(number):
    try:
        signal.raise_signal(number)
    except BaseException:
        pass


def run_until(words, moment, act):
    """Run the command and act at a moment. Return the status, and the number of that moment."""
    n_calls = 0

    def count(frame, event, _):
        nonlocal n_calls
        name = frame.f_globals.get("__name__", "")
        is_counted = name.startswith("biomul.") and signal.getsignal(signal.SIGTERM)
        if event == "call" and is_counted:
            n_calls += 1
            if n_calls == moment or frame.f_code is promote.__code__:
                sys.setprofile(None)
                act()

    sys.setprofile(count)
    return main(words), n_calls


def stopped(words, moment, way, number):
    if not (child := os.fork()):
        status = 99
        try:
            status = run_until(words, moment, lambda: way(number))[0]
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


if __name__ == "__main__":
    words, output = sys.argv[1:], Path(sys.argv[-1])
    assert main(words) == 0
    n_calls = run_until(words, None, int)[1]
    ways = in_a_callback, under_a_library_that_catches_all, plainly
    moments = [1 + n_calls * i // N_MOMENTS for i in range(N_MOMENTS)] + [None, None]
    signals = itertools.cycle([signal.SIGTERM, signal.SIGINT])
    for moment, way, number in zip(moments, itertools.cycle(ways), signals):
        output.write_text("old")
        status = stopped(words, moment, way, number)
        left = {file.name: file.read_text()[:10] for file in output.parent.iterdir()}
        print(json.dumps([moment, way.__name__, number.name, status, left]), flush=True)
