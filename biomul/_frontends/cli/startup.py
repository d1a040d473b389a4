"""Ctrl-C while the command is still importing its libraries, or has threads that cannot stop.

Both ``biomul`` and ``python -m biomul`` import the whole package before any code of the command
runs, so the package imports this module first. It does nothing in any other program.
"""

from __future__ import annotations

import contextlib
import os
import re
import signal
import sys
import threading

INTERRUPTED = 130
_GRACE_SECONDS = 0.2


def _is_the_command() -> bool:
    words = getattr(sys, "argv", None) or [""]
    if words[0] == "-m":  # which it stays while Python looks for the module to run
        module = "".join(sys.orig_argv[-len(words) :][:1])
        return re.fullmatch(r"(-\w*m)?biomul", module) is not None
    return os.path.basename(words[0]) in ("biomul", "biomul.exe")


def _leave(*_: object) -> None:
    """An exception would not do: libraries turn one that breaks their import into another."""
    with contextlib.suppress(OSError):
        os.write(2, b"biomul: interrupted\n")
    os._exit(INTERRUPTED)


def finish() -> None:
    """From here on, Ctrl-C raises `KeyboardInterrupt` as usual."""
    if signal.getsignal(signal.SIGINT) is _leave:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def leave_threads_behind() -> None:
    """End the interrupted command now if a thread is still busy, as Python would wait for it.

    Neither the compiler nor HiGHS's presolve can be told to stop. All files are tidy by now.
    """
    if not _is_the_command():
        return
    for thread in threading.enumerate():
        if thread is not threading.current_thread() and not thread.daemon:
            thread.join(_GRACE_SECONDS)
            if thread.is_alive():
                os._exit(INTERRUPTED)


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    with contextlib.suppress(ValueError):  # only the main thread may
        signal.signal(signal.SIGINT, _leave)
