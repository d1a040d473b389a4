"""Getting pieces of work done, on threads or on any executor, and showing how far they are."""

from __future__ import annotations

import collections
import contextlib
import itertools
import numbers
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent import futures
from typing import Any, NamedTuple, TypeVar

from biomul._errors import OptionError
from biomul._messages import Keyword, Phrase
from biomul._runtime import cgroups, memory

S = TypeVar("S")
T = TypeVar("T")

POLL_SECONDS = 0.2
_THREAD_BYTES = 80 << 20  # of addresses: a stack, and the arena that glibc reserves for its heap
_THREADS_SHARE = 1 / 3  # of the addresses that are left; the work needs the rest


def available_cores() -> int:
    """The cores that this process may run on, and has the quota for."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cgroups.cpu_quotas()])


def _affordable(threads: int) -> int:
    """Under a limit on addresses, a thread for each of many cores would leave none for the work."""
    most = _THREADS_SHARE * memory.addresses_left() / _THREAD_BYTES
    return max(1, int(min(threads, most)))


def check_threads(threads: Any) -> None:
    if threads is not None and not (isinstance(threads, numbers.Integral) and int(threads) >= 1):
        template = "{} must be None or a whole number from 1, not {!r}"
        raise OptionError(Phrase(template, Keyword("threads"), threads))


def check_executor(executor: Any) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be an Executor or a Dask client, not {executor!r}")


def completed(
    submissions: Iterator[tuple[T, futures.Future[Any]]],
    executor: Any,
    advance: Callable[[int], Any],
    end: Callable[[list[futures.Future[Any]]], None] | None = None,
) -> Generator[tuple[T, Any], None, None]:
    """Keep the executor busy but not swamped, and yield each key with its result as it comes.

    If this is closed early, ``end`` gets the work that has begun and cannot be cancelled.
    """
    pending: dict[futures.Future[Any], T] = {}
    try:
        while True:
            room = 2 * workers_of(executor) + 2 - len(pending)
            wanted = itertools.islice(submissions, max(0, room))
            pending.update((future, key) for key, future in wanted)
            if not pending:
                return
            done, _ = futures.wait(pending, POLL_SECONDS, futures.FIRST_COMPLETED)
            for future in done:
                yield pending.pop(future), future.result()
            advance(0)  # keeps the bar's clock going
    finally:
        running = [future for future in pending if not (future.cancel() or future.done())]
        if running and end:
            end(running)


@contextlib.contextmanager
def thread_pool(threads: int | None) -> Iterator[tuple[futures.Executor, threading.Event]]:
    """A pool, and an event that tells its work to stop once the block is left."""
    pool = futures.ThreadPoolExecutor(_affordable(threads or available_cores()), "biomul")
    cancel = threading.Event()
    try:
        yield pool, cancel
    finally:
        cancel.set()
        pool.shutdown(wait=False, cancel_futures=True)


def workers_of(executor: Any) -> int:
    return int(getattr(executor, "_max_workers", None) or 64)


@contextlib.contextmanager
def progress_bar(
    wanted: bool | None, total: int | None, done: int, unit: str = "pairs"
) -> Iterator[Callable[[int], Any]]:
    """A function that counts units. By default it shows long work to someone who is watching."""
    notebook = "ipykernel" in sys.modules
    if not (wanted or (wanted is None and (notebook or (sys.stderr and sys.stderr.isatty())))):
        yield lambda _: None
        return
    from tqdm.auto import tqdm

    looks = {"unit": f" {unit}", "unit_scale": True, "miniters": 0, "delay": 0 if wanted else 1}
    with tqdm(total=total, initial=done, **looks) as bar:
        yield bar.update


class Workers(NamedTuple):
    """What `thread_pool` and `progress_bar` give."""

    pool: futures.Executor
    cancel: threading.Event
    advance: Callable[[int], Any]

    def in_order(
        self, work: Callable[[S], T], items: Iterable[S], spare: int
    ) -> Iterator[tuple[S, T]]:
        """Each item with its result. As many are begun as there are threads, and ``spare`` more."""
        items, most, failure = iter(items), workers_of(self.pool) + spare, None
        ahead: collections.deque[tuple[S, futures.Future[T]]] = collections.deque()
        while True:
            try:
                for new in itertools.islice(items, most - len(ahead)):
                    ahead.append((new, self.pool.submit(work, new)))
            except Exception as error:  # it waits for its turn
                failure = error
            if not ahead:
                break
            item, future = ahead.popleft()
            while not futures.wait([future], POLL_SECONDS).done:
                self.advance(0)  # keeps the bar's clock going, and lets Ctrl-C through
            yield item, future.result()
        if failure:
            raise failure


@contextlib.contextmanager
def working(
    threads: int | None, progress: bool | None, total: int | None, done: int, unit: str = "pairs"
) -> Iterator[Workers]:
    with thread_pool(threads) as (pool, cancel), progress_bar(progress, total, done, unit) as bar:
        yield Workers(pool, cancel, bar)
