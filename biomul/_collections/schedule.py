"""Getting the blocks of a matrix done: on threads, on an executor, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent import futures
from typing import Any, TypeVar

import numpy as np

from biomul._collections.layout import Tile
from biomul._measures.engine import Block, Engine
from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.forests import assemble

T = TypeVar("T")

_POLL_SECONDS = 0.2


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def completed(
    submissions: Iterator[tuple[T, futures.Future[Any]]],
    executor: Any,
    advance: Callable[[int], Any],
) -> Generator[tuple[T, Any], None, None]:
    """Keep the executor busy but not swamped, and yield each key with its result as it comes."""
    pending: dict[futures.Future[Any], T] = {}
    try:
        while True:
            room = 2 * workers_of(executor) + 2 - len(pending)
            wanted = itertools.islice(submissions, max(0, room))
            pending.update((future, key) for key, future in wanted)
            if not pending:
                return
            done, _ = futures.wait(pending, _POLL_SECONDS, futures.FIRST_COMPLETED)
            for future in done:
                yield pending.pop(future), future.result()
            advance(0)  # keeps the bar's clock going
    finally:
        for future in pending:
            future.cancel()


@contextlib.contextmanager
def thread_pool(threads: int | None) -> Iterator[tuple[futures.Executor, threading.Event]]:
    """A pool, and an event that tells its work to stop once the block is left."""
    pool = futures.ThreadPoolExecutor(threads or available_cores(), "biomul")
    cancel = threading.Event()
    try:
        yield pool, cancel
    finally:
        cancel.set()
        pool.shutdown(wait=False, cancel_futures=True)


def workers_of(executor: Any) -> int:
    if hasattr(executor, "nthreads"):  # a Dask client, whose workers come and go
        return max(sum(executor.nthreads().values()), 16)
    return int(getattr(executor, "_max_workers", None) or 64)


def submit_remote(
    executor: futures.Executor, engine: type[Engine], forest: Forest, options: Options, tile: Tile
) -> futures.Future[Block]:
    """Send one block, with just its own trees."""
    rows, columns = tile
    part = forest.take([*rows] if rows == columns else [*rows, *columns])
    arrays = part.start, part.parent.astype(np.int32), part.label.astype(np.int32), part.height
    return executor.submit(_solve_remote, engine, arrays, options, len(rows), len(columns))


def _solve_remote(
    engine: type[Engine], arrays: tuple[Array, ...], options: Options, n_rows: int, n_columns: int
) -> Block:
    start, parent, label = (np.array(x, np.int64) for x in arrays[:3])
    forest = assemble(start, parent, label, np.array(arrays[3]))
    columns = range(forest.n_trees - n_columns, forest.n_trees)
    return engine(forest, options).block(range(n_rows), columns, None)


@contextlib.contextmanager
def progress_bar(wanted: bool | None, total: int, done: int) -> Iterator[Callable[[int], Any]]:
    """A function that counts pairs. By default it shows long work to someone who is watching."""
    notebook = "ipykernel" in sys.modules
    if not (wanted or (wanted is None and (notebook or (sys.stderr and sys.stderr.isatty())))):
        yield lambda _: None
        return
    from tqdm.auto import tqdm

    looks = {"unit": " pairs", "unit_scale": True, "miniters": 0, "delay": 0 if wanted else 1}
    with tqdm(total=total, initial=done, **looks) as bar:
        yield bar.update
