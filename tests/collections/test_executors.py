import multiprocessing
import os
from concurrent import futures

import numpy as np
import pytest

import biomul
from biomul._collections import schedule, store
from tests.generators import random_tree


@pytest.fixture
def trees(rng):
    return [random_tree("aaabbbccd", rng, 2, rng.random) for _ in range(12)]


class InPlace(futures.Executor):
    def submit(self, function, *args):
        future = futures.Future()
        future.set_result(function(*args))
        return future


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


@pytest.mark.compiled
def test_dask_cluster_that_loses_a_worker(trees, monkeypatch, cli, write):
    distributed = pytest.importorskip("distributed")
    expected, note, killed = biomul.distance_matrix(trees), store.Store.note, []
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))

        def kill_midway(self, *block):
            note(self, *block)
            if len(self.done) == 10 and not killed:
                os.kill(victim, 9)
                killed.append(victim)

        monkeypatch.setattr(store.Store, "note", kill_midway)
        assert np.array_equal(biomul.distance_matrix(trees, executor=client), expected)
        assert killed and victim not in client.run(os.getpid).values()
        path = write("".join(trees[:4]))
        assert (
            cli("matrix", path, "--scheduler", cluster.scheduler_address)[:2]
            == cli("matrix", path)[:2]
        )


def test_uses_the_available_cores():
    with schedule.thread_pool(None) as (pool, cancel):
        assert schedule.workers_of(pool) == schedule.available_cores() >= 1
    assert cancel.is_set()
