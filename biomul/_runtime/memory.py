"""Refusing work that cannot fit in memory, before it starts."""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar

from biomul._errors import TooLargeError
from biomul._messages import Message, Phrase, Text
from biomul._runtime import cgroups

_ALWAYS_FITS = 1 << 26
_SHARE = 0.8  # of what is available; estimates are rough, and other work goes on
#: The limit that a scheduler holds this process to, and how many tasks are now running in it.
_worker: ContextVar[tuple[float, Callable[[], int]] | None] = ContextVar("worker", default=None)


@contextlib.contextmanager
def limited(n_bytes: float, n_tasks: Callable[[], int]) -> Iterator[None]:
    """Within the block, this thread keeps to its share of what the process has left of a limit."""
    token = _worker.set((n_bytes, n_tasks))
    try:
        yield
    finally:
        _worker.reset(token)


def available() -> int:
    """Bytes that this process can still use, minding the limit of a container, job or worker."""
    import psutil

    room = [psutil.virtual_memory().available, *cgroups.memory_left(), addresses_left()]
    if worker := _worker.get():
        n_bytes, n_tasks = worker
        room.append((n_bytes - psutil.Process().memory_info().rss) / max(n_tasks(), 1))
    return int(max(min(room), 0))


def addresses_left() -> float:
    """Bytes that can still be reserved under ``ulimit -v``, which counts them even if unused."""
    if sys.platform != "linux":  # elsewhere the limit is missing or not enforced
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    import psutil

    return float(limit - psutil.Process().memory_info().vms)


def fits(n_bytes: float) -> bool:
    return n_bytes <= _ALWAYS_FITS or n_bytes <= _SHARE * available()


def require(n_bytes: float, what: Text, *remedies: Text) -> None:
    """Raise `TooLargeError`, with these remedies, unless this much memory is available."""
    if not fits(n_bytes):
        problem = Phrase(
            "{} needs about {} of memory, but {} is available to it ({:.0%} of what is free)",
            what,
            amount(n_bytes),
            short_of(n_bytes, _SHARE * available()),
            _SHARE,
        )
        raise TooLargeError(Message(problem, *remedies))


def amount(n_bytes: float) -> str:
    if n_bytes >= 1e15:
        return f"10^{math.log10(n_bytes) - 9:.0f} GB"
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"


def short_of(needed: float, found: float) -> str:
    """An amount that falls short of another, in words that show it even after rounding."""
    clearly = found < needed and amount(found) != amount(needed)
    return f"only {amount(found)}" if clearly else "a little less"
