"""Tidying up when a batch system, or a closed terminal, ends the process."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Iterator

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextlib.contextmanager
def unwinding() -> Iterator[None]:
    """Let SIGTERM and SIGHUP run the ``finally`` clauses of a block before they end the process.

    A signal that the program handles or ignores is left alone. A second one acts at once.
    """
    in_main = threading.current_thread() is threading.main_thread()
    taken = [x for x in _SIGNALS if in_main and signal.getsignal(x) == signal.SIG_DFL]
    owner, received = os.getpid(), []

    def restore() -> None:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)

    def unwind(number: int, _: object) -> None:
        restore()
        if os.getpid() != owner:  # a forked worker has nothing of ours to tidy
            signal.raise_signal(number)
        received.append(number)
        raise SystemExit(128 + number)

    try:
        for number in taken:
            signal.signal(number, unwind)
        yield
    finally:
        restore()
        if received:
            signal.raise_signal(received[0])
