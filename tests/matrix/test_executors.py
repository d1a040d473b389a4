import contextlib
import multiprocessing
import pickle
import threading
from concurrent import futures

import numpy as np
import pytest

import biomul
from biomul._runtime.deadline import Cancelled
from biomul._runtime.workers import schedule, stop
from tests.generators import random_tree


@pytest.fixture
def trees(rng):
    return [random_tree("aaabbbccd", rng, 2, rng.random) for _ in range(12)]


class InPlace(futures.Executor):
    def submit(self, function, *args):
        future = futures.Future()
        future.set_result(function(*args))
        return future


@pytest.mark.parametrize("options", [{"weighted": True}, {"mismatch": "match"}], ids=str)
def test_lengths_and_spare_copies_reach_the_workers(trees, options):
    others = [trees[0].replace("d", "a" if "mismatch" in options else "d"), *trees[1:4]]
    expected = biomul.distance_matrix(others, **options)
    assert np.allclose(biomul.distance_matrix(others, executor=InPlace(), **options), expected)


@pytest.mark.parametrize("metric", ["rf", "path", "mast"])
def test_any_executor(trees, metric):
    expected = biomul.distance_matrix(trees[:5], metric, threads=1)
    with futures.ThreadPoolExecutor(3) as pool:
        assert np.array_equal(biomul.distance_matrix(trees[:5], metric, executor=pool), expected)
    assert np.allclose(biomul.distance_matrix(trees[:5], metric, executor=InPlace()), expected)
    assert np.allclose(
        biomul.distance_matrix(trees[:2], metric, trees[:5], executor=InPlace()), expected[:2]
    )


@pytest.mark.compiled
def test_spawned_processes(trees):
    expected = biomul.distance_matrix(trees)
    with futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert np.array_equal(biomul.distance_matrix(trees, executor=pool), expected)


def test_a_process_with_another_release_is_refused(trees):
    class Elsewhere(InPlace):
        def submit(self, function, task):
            return super().submit(function, task._replace(release="biomul 9"))

    with pytest.raises(biomul.BiomulError, match="needs biomul 9"):
        biomul.distance_matrix(trees, executor=Elsewhere())


def test_ctrl_c_ends_tasks_that_have_begun(trees, monkeypatch, tmp_path):
    class Endless:
        """An engine that works until it is told to stop."""

        def __init__(self, *_):
            self.prepare = lambda _: begun.set()

        def block(self, rows, columns, cancel):
            while not cancel.is_set():
                assert not over.wait(0.01)
            raise Cancelled

    class Pool(futures.Executor):
        def submit(self, function, task):
            copy = pickle.loads(pickle.dumps(task))  # as another process would get it
            tasks.append(threads.submit(function, copy._replace(engine=Endless)))
            begun.wait()
            return tasks[-1]

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(stop.tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(stop, "_WAIT_SECONDS", None)
    monkeypatch.setattr(schedule, "progress_bar", lambda *_: contextlib.nullcontext(interrupt))
    tasks, begun, over = [], threading.Event(), threading.Event()
    with futures.ThreadPoolExecutor(1) as threads:
        with pytest.raises(KeyboardInterrupt):
            biomul.distance_matrix(trees[:3], "path", executor=Pool())
        over.set()
    assert isinstance(tasks[0].exception(), Cancelled) and not list(tmp_path.iterdir())


def test_uses_the_available_cores():
    with schedule.thread_pool(None) as (pool, cancel):
        assert schedule.workers_of(pool) == schedule.available_cores() >= 1
    assert cancel.is_set()
