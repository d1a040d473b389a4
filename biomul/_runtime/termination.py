"""Stopping for certain, and tidily, at Ctrl-C or when a batch system or terminal ends the process.

A signal becomes an exception, so that ``finally`` clauses run. But Python drops an exception that
arises in a finaliser or in the callback of a weak reference, and some libraries catch everything.
So the signal is also remembered. Its exception is raised again until it gets through, and `check`
raises it before any step that cannot be undone.
"""

from __future__ import annotations

import _thread
import contextlib
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

_REMINDER_SECONDS = 0.1
#: The signals that stop a run, each with the handler that it has unless the program chose another.
_USUAL: dict[int, Any] = {signal.SIGINT: signal.default_int_handler} | {
    getattr(signal, name): signal.SIG_DFL for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)
}
_STOPPING = KeyboardInterrupt, SystemExit


class _Watch:
    """The handler of some signals, for the time of one block."""

    def __init__(self, taken: list[int]) -> None:
        self._taken, self._owner = taken, os.getpid()
        self._received: int | None = None
        self._is_reminder = self._is_over = False
        self._lock = threading.Lock()  # no reminder is sent once the block is over
        self._usual_hook = sys.unraisablehook

    def begin(self) -> None:
        for number in self._taken:
            signal.signal(number, self._handle)

    def _handle(self, number: int, _: object) -> None:
        if os.getpid() != self._owner:  # a forked worker has nothing of ours to tidy
            self._act_as_usual(number)
        elif self._received is None:
            self._received = number
            if not self._is_over:
                sys.unraisablehook = self._hide_lost_exception
                # The threading module takes locks, which the interrupted code may hold.
                _thread.start_new_thread(self._remind, (number,))
                raise _exception(number)
        elif self._is_reminder and number == self._received:
            self._is_reminder = False
            self.check()
        else:
            self._act_as_usual(number)

    def _act_as_usual(self, number: int) -> None:
        if number == signal.SIGINT:
            raise KeyboardInterrupt
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    def _remind(self, number: int) -> None:
        while not self._is_over:
            time.sleep(_REMINDER_SECONDS)
            with self._lock:
                if not (self._is_over or self._is_reminder):
                    self._is_reminder = True
                    _thread.interrupt_main(signal.Signals(number))

    def _hide_lost_exception(self, lost: Any) -> None:
        if not isinstance(lost.exc_value, _STOPPING):
            self._usual_hook(lost)

    def check(self) -> None:
        if self._received is None or self._is_over or os.getpid() != self._owner:
            return
        if not _is_tidying():
            raise _exception(self._received)

    def end(self, is_interrupted: bool) -> None:
        """Let the signal have its usual effect, unless that is a `KeyboardInterrupt` under way."""
        self._is_over = True
        with self._lock:
            for number in self._taken:
                signal.signal(number, _USUAL[number])
        if self._received is not None and os.getpid() == self._owner:
            sys.unraisablehook = self._usual_hook
            if not (self._received == signal.SIGINT and is_interrupted):
                self._act_as_usual(self._received)


def _exception(number: int) -> BaseException:
    return KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number)


def _is_tidying() -> bool:
    """Is this code running in a clause that a stop has set off? That must not be cut short."""
    error = sys.exc_info()[1]
    while error is not None and not isinstance(error, (*_STOPPING, GeneratorExit)):
        error = error.__context__
    return error is not None


_watches: list[_Watch] = []


def check() -> None:
    """Raise the exception of a signal that has come, if that exception was lost."""
    for watch in _watches:
        watch.check()


@contextlib.contextmanager
def unwinding() -> Iterator[None]:
    """Let SIGINT, SIGTERM and SIGHUP stop a block, and run its ``finally`` clauses first.

    A signal that the program handles or ignores is left alone. A second one acts at once.
    """
    in_main = threading.current_thread() is threading.main_thread()
    taken = [x for x, usual in _USUAL.items() if in_main and signal.getsignal(x) == usual]
    if not taken:
        yield
        return
    watch, is_interrupted = _Watch(taken), False
    try:
        _watches.append(watch)
        watch.begin()
        yield
    except KeyboardInterrupt:
        is_interrupted = True
        raise
    finally:
        try:
            watch.end(is_interrupted)
        finally:
            _watches.remove(watch)
