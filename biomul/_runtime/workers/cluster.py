"""Getting blocks done on a Dask cluster, whose workers come and go."""

from __future__ import annotations

import collections
import contextlib
import math
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from typing import Any, TypeVar

import numpy as np

from biomul._errors import BiomulError, warn
from biomul._messages import Message
from biomul._runtime import memory
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Cancelled
from biomul._runtime.workers import builds
from biomul._runtime.workers.schedule import POLL_SECONDS

T = TypeVar("T")

_ATTEMPTS = 3  # for each of which Dask itself tries several workers
_FEWEST_THREADS = 16  # work is queued for so many, so that an adaptive cluster grows
_COUNT_SECONDS = 2.0
_PATIENT_COUNTS = 5  # a worker that is starting, or starting again, needs a few seconds


def is_client(executor: Any) -> bool:
    return hasattr(executor, "run_on_scheduler")


def completed(
    client: Any,
    keys: Iterable[T],
    task_of: Callable[[T], Any],
    tick: Callable[[], Any],
    shared: bytes | None = None,
) -> Generator[tuple[T, tuple[Array, ...]], None, None]:
    """Yield each key with its task's arrays as they come. Once this is closed, the workers stop.

    A task has a method ``solve``, which gets an event that cancels it, and any ``shared`` data.
    """
    pending: dict[Any, T] = {}
    address = getattr(client.scheduler, "address", "its address")
    try:
        _require_running(client)
        _check_installations(client)
        data = [] if shared is None else [_held_by_scheduler(client, shared)]
        yield from _results(client, keys, task_of, tick, pending, data)
    except Exception as error:
        if client.status == "running" and not isinstance(error, _Lost):
            raise
        raise BiomulError(f"the connection to the Dask scheduler at {address} was lost") from error
    finally:
        if pending and client.status == "running":
            with contextlib.suppress(Exception):  # the scheduler may be going
                client.cancel(list(pending))


def _held_by_scheduler(client: Any, data: bytes) -> Any:
    """A future that each worker fetches once. Unlike scattered data, it outlives all workers."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, data, pure=False)


class _Lost(Exception):
    """The scheduler does not answer."""


def _require_running(client: Any) -> None:
    if client.status != "running":
        raise _Lost


def _ask(request: Callable[..., Any], *args: Any, **options: Any) -> Any:
    try:
        return request(*args, **options)
    except OSError as error:
        raise _Lost from error


class _Census:
    """Counts the cluster's threads now and then, and says once if it goes on having none."""

    def __init__(self, client: Any) -> None:
        self._client, self._next_count = client, 0.0
        self._n_threads, self._empty_counts, self._has_warned = 0, 0, False

    def n_threads(self) -> int:
        if time.monotonic() >= self._next_count:
            self._n_threads = sum(_ask(self._client.nthreads).values())
            self._next_count = time.monotonic() + _COUNT_SECONDS
            self._empty_counts = 0 if self._n_threads else self._empty_counts + 1
            if self._empty_counts > _PATIENT_COUNTS and not self._has_warned:
                self._has_warned = True
                problem = "waiting for workers, as the Dask cluster has none"
                warn(Message(problem, "start some, or see in their logs why they ended"))
        return self._n_threads


def _results(
    client: Any,
    keys: Iterable[T],
    task_of: Callable[[T], Any],
    tick: Callable[[], Any],
    pending: dict[Any, T],
    data: list[Any],
) -> Generator[tuple[T, tuple[Array, ...]], None, None]:
    from distributed import KilledWorker

    waiting, losses = collections.deque(keys), collections.Counter[T]()
    run, news, census = _portable_run(), threading.Event(), _Census(client)
    while waiting or pending:
        _require_running(client)
        n_threads = max(census.n_threads(), _FEWEST_THREADS)
        for _ in range(min(2 * n_threads + 2 - len(pending), len(waiting))):
            key = waiting.popleft()
            task = pickle.dumps(task_of(key))
            future = client.submit(run, builds.release(), task, *data, pure=False)
            pending[future] = key
            future.add_done_callback(lambda _: news.set())
        news.wait(POLL_SECONDS)
        news.clear()
        for future in [future for future in pending if future.done()]:
            key = pending[future]
            try:
                result = future.result()
            except (KilledWorker, CancelledError, Cancelled, OSError) as error:
                _require_running(client)
                losses[key] += 1
                if losses[key] == _ATTEMPTS:
                    raise BiomulError(
                        f"the Dask cluster lost one block {_ATTEMPTS} times "
                        f"({type(error).__name__}); its workers may need more memory"
                    ) from error
                waiting.appendleft(key)
            else:
                if isinstance(result, str):
                    raise builds.wrong_release("a Dask worker", result, builds.release())
                yield key, tuple(map(np.array, result))  # Dask may hand them over read-only
            del pending[future]
        tick()


def _check_installations(client: Any) -> None:
    """Refuse the cluster before any work is sent. Workers that come later check with each task."""

    def has_biomul() -> bool:
        import importlib.util

        return importlib.util.find_spec("biomul") is not None

    wanted = builds.release()
    if not _ask(client.run_on_scheduler, has_biomul):
        raise builds.wrong_release("the Dask scheduler", "no biomul", wanted)
    for worker, found in _ask(client.run, _portable_run(), on_error="ignore").items():
        if found != wanted:
            raise builds.wrong_release(f"the Dask worker {worker}", found, wanted)


def _portable_run() -> Callable[..., Any]:
    """A function that solves a pickled task, or else says which biomul the worker has.

    Being nested, it travels as code and not by name. So it also runs where biomul is missing, and
    it must use nothing of this module.
    """

    def biomul_block(wanted: str | None = None, task: bytes = b"", *data: bytes) -> Any:
        try:
            import biomul
        except Exception as error:
            return f"no biomul ({error})"
        try:
            from biomul._runtime.workers.builds import release
            from biomul._runtime.workers.cluster import solve_on_worker
        except ImportError:
            return f"another build of biomul {getattr(biomul, '__version__', '')}"
        return solve_on_worker(task, *data) if release() == wanted else release()

    return biomul_block


def solve_on_worker(task: bytes, *data: bytes) -> tuple[Any, ...]:
    from distributed import get_worker

    worker = get_worker()
    with memory.limited(_fatal_bytes(worker), lambda: worker.state.executing_count):
        return tuple(pickle.loads(task).solve(_Abandoned(worker), *data))


def _fatal_bytes(worker: Any) -> float:
    """The memory at which Dask kills a worker. The operating system knows nothing of it."""
    import dask.config

    share = dask.config.get("distributed.worker.memory.terminate", None) or 1.0
    return float(share * (worker.memory_manager.memory_limit or math.inf))


class _Abandoned(threading.Event):
    """Set once nobody wants the running task: it was cancelled, or its client has gone.

    Dask cannot stop a thread. It only marks the task, and waits for it.
    """

    def __init__(self, worker: Any) -> None:
        super().__init__()
        self._task = worker.state.tasks.get(worker.get_current_task())

    def is_set(self) -> bool:
        return self._task is None or self._task.state in ("cancelled", "released", "forgotten")
