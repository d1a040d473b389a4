"""Many calls that share large data, on threads or any executor. Each worker gets the data once."""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from typing import Any, NamedTuple

from biomul._errors import warn
from biomul._runtime.arrays import Array
from biomul._runtime.workers import builds, cluster, schedule
from biomul._runtime.workers.stop import StopFile

#: A function of the data, one argument, and an event that cancels it.
Function = Callable[[Any, Any, threading.Event], tuple[Array, ...]]
Results = Generator[tuple[int, tuple[Array, ...]], None, None]


def completed(
    function: Function,
    data: Any,
    arguments: Sequence[Any],
    threads: int | None,
    executor: Any,
    advance: Callable[[int], Any],
) -> Results:
    """Yield each argument's index with its result, as they come."""
    todo = set(range(len(arguments)))
    if not (executor is None or isinstance(executor, futures.ThreadPoolExecutor)):
        try:
            with contextlib.closing(_remote(function, data, arguments, executor, advance)) as found:
                for k, result in found:
                    todo.remove(k)
                    yield k, result
        except futures.BrokenExecutor:
            warn("the executor has lost a worker and takes no more, so the rest is done here")
        executor = None
    with schedule.thread_pool(threads) as (pool, cancel):
        pool = executor or pool
        calls = ((k, pool.submit(function, data, arguments[k], cancel)) for k in sorted(todo))
        yield from schedule.completed(calls, pool, advance)


class _Task(NamedTuple):
    release: str
    function: Function
    argument: Any

    def solve(self, cancel: threading.Event, data: bytes) -> tuple[Array, ...]:
        if self.release != builds.release():
            raise builds.wrong_release("a worker", builds.release(), self.release)
        return self.function(pickle.loads(data), self.argument, cancel)


def _remote(
    function: Function,
    data: Any,
    arguments: Sequence[Any],
    executor: Any,
    advance: Callable[[int], Any],
) -> Results:
    tasks, pickled = [_Task(builds.release(), function, x) for x in arguments], pickle.dumps(data)
    todo = list(range(len(tasks)))
    if cluster.is_client(executor):
        yield from cluster.completed(executor, todo, tasks.__getitem__, lambda: advance(0), pickled)
        return
    # Other executors cannot address a worker. Those on this machine read the data from a file,
    # and any other answers None until a task brings it the data.
    stop, n_workers, attempt = StopFile(), schedule.workers_of(executor), 0
    with _in_file(pickled) as path:
        while todo:
            bringing = set(todo[: attempt * n_workers])
            brought = {k: pickled if k in bringing else None for k in todo}
            calls = (
                (k, executor.submit(_solve, tasks[k], stop, path, data_or_none))
                for k, data_or_none in brought.items()
            )
            todo, attempt = [], attempt + 1
            for k, result in schedule.completed(calls, executor, advance, stop.end):
                if result is None:
                    todo.append(k)
                else:
                    yield k, result


@contextlib.contextmanager
def _in_file(data: bytes) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="biomul-", ignore_cleanup_errors=True) as folder:
        with open(path := os.path.join(folder, "data"), "wb") as file:
            file.write(data)
        yield path


@functools.lru_cache(1)
def _kept(path: str) -> list[bytes]:
    """A worker's place for the data of the latest run."""
    with contextlib.suppress(OSError), open(path, "rb") as file:
        return [file.read()]
    return []


def _solve(task: _Task, stop: StopFile, path: str, data: bytes | None) -> tuple[Array, ...] | None:
    kept = _kept(path)
    if data is not None:
        kept[:] = [data]
    return task.solve(stop, kept[0]) if kept else None
