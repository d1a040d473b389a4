"""Time limits and Ctrl-C for code that cannot look up from its work."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import event

from biomul._runtime import forking, interpreter
from biomul._runtime.budget import FLAG, STOPPED, new_budget

T = TypeVar("T")

_BRIEF_WORK = 20_000_000
_POLL_SECONDS = 0.02
#: The interpreter may take a second or two, which is too much of a limit below this.
_AMPLE_SECONDS = 20


class TimeUp(Exception):
    """The time limit has passed."""


class Cancelled(Exception):
    """Nobody waits for the result any longer."""


class _SearchClock(event.Listener):
    """A clock that stands still while Numba compiles or loads code."""

    def __init__(self) -> None:
        self._since, self._paused = 0.0, 0.0
        self.forget_threads()

    def forget_threads(self) -> None:
        self._lock, self._depth = threading.Lock(), 0

    def on_start(self, _: Any) -> None:
        with self._lock:
            self._since = self._since if self._depth else time.monotonic()
            self._depth += 1

    def on_end(self, _: Any) -> None:
        with self._lock:
            self._paused += time.monotonic() - self._since if self._depth == 1 else 0.0
            self._depth = max(self._depth - 1, 0)

    def now(self) -> float:
        return (self._since if self._depth else time.monotonic()) - self._paused


CLOCK = _SearchClock()
event.register("numba:compiler_lock", CLOCK)
forking.guard(in_child=CLOCK.forget_threads)


class Deadline:
    """Keeps one search to its time limit. Setting ``cancel`` ends it from another thread."""

    def __init__(self, limit: float | None, cancel: threading.Event | None = None) -> None:
        if limit and limit < _AMPLE_SECONDS:
            interpreter.INTERPRETER.turn_off()
        self.allows_search = limit != 0
        self._deadline = math.inf if limit is None else CLOCK.now() + limit
        self._cancel = cancel

    def without_limit(self) -> Deadline:
        """A deadline for work that is no search, and has to be finished."""
        return Deadline(None, self._cancel)

    def reserve(self, seconds: float) -> None:
        """End the search this much sooner."""
        self._deadline -= seconds

    def remaining(self) -> float:
        return self._deadline - CLOCK.now()

    def check(self) -> None:
        """Raise `TimeUp` or `Cancelled` if the search should end."""
        if self._cancel is not None and self._cancel.is_set():
            raise Cancelled
        if self.remaining() <= 0:
            raise TimeUp

    def run(self, kernel: Callable[..., Any], *args: Any) -> Any:
        """Call a kernel that takes a budget last, and that may safely be started twice.

        Most calls are over in a moment, so the first try is made right here, on a small budget.
        """
        result = kernel(*args, new_budget(_BRIEF_WORK))
        if result != STOPPED:
            return result
        budget = new_budget()
        return self.wait(lambda: kernel(*args, budget), lambda: budget.put(FLAG, 1), None)

    def wait(self, work: Callable[[], T], stop: Callable[[], Any], grace: float | None) -> T:
        """Do work that releases the GIL in a thread, while this one minds clock and keyboard.

        Once told to stop, the work is awaited for ``grace`` seconds, or else to its end.
        """
        self.check()
        results: list[T] = []
        errors: list[BaseException] = []
        done = threading.Event()

        def attempt() -> None:
            try:
                results.append(work())
            except BaseException as error:
                errors.append(error)
            finally:
                done.set()

        thread = threading.Thread(target=attempt, name="biomul-search")
        try:
            thread.start()  # Ctrl-C may come while this waits for the thread to run
            while not done.wait(min(_POLL_SECONDS, max(self.remaining(), 0))):
                self.check()
        except BaseException:
            stop()
            if thread.ident is not None:
                done.wait(grace)
            raise
        if errors:
            raise errors[0]
        return results[0]
