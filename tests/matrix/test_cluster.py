"""Dask clusters, all on the loopback address. The tests wait for events, never for a time."""

import importlib.util
import json
import logging
import os
import sys
import threading

import numpy as np
import pytest

import biomul
from biomul._matrix import store
from biomul._measures import engine
from biomul._runtime.deadline import Deadline
from biomul._runtime.workers import builds, cluster
from tests.generators import random_tree

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}


@pytest.fixture
def trees(rng):
    return [random_tree("aaabbbccd", rng) for _ in range(12)]


@pytest.fixture
def client():
    """Its worker is a thread of this process, and so sees what a test patches."""
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOCAL) as local,
        distributed.Client(local) as client,
    ):
        yield client


@pytest.fixture
def after_blocks(monkeypatch):
    """Do something once, when so many blocks have come back."""

    def arrange(count, action):
        def noted(self, *block, note=store.Store.note):
            note(self, *block)
            if len(self.progress.done) == count:
                action()

        monkeypatch.setattr(store.Store, "note", noted)

    return arrange


def test_the_command_line(client, trees, cli, write):
    path = write("".join(trees[:4]))
    found = cli("matrix", path, "--scheduler", client.scheduler.address)
    assert found[:2] == cli("matrix", path)[:2] and found[0] == 0


@pytest.mark.compiled
def test_a_worker_that_is_killed(trees, after_blocks):
    """With 66 blocks and 34 sent at a time, some are sent only after the kill."""
    expected = biomul.distance_matrix(trees)
    with (
        distributed.LocalCluster(n_workers=1, **LOCAL) as local,
        distributed.Client(local) as client,
    ):
        (victim,) = client.run(os.getpid).values()
        after_blocks(10, lambda: os.kill(victim, 9))
        assert np.array_equal(biomul.distance_matrix(trees, executor=client), expected)
        assert victim not in client.run(os.getpid).values()


@pytest.mark.parametrize("losses", [2, 3])
def test_a_lost_block_is_repeated_but_not_for_ever(client, trees, monkeypatch, losses):
    submit, sent = client.submit, []

    def losing(*args, **options):
        sent.append(submit(*args, **options))
        if len(sent) <= losses:
            sent[-1].cancel()
        return sent[-1]

    monkeypatch.setattr(client, "submit", losing)
    if losses < 3:
        found = biomul.distance_matrix(trees[:2], executor=client)
        assert found[0, 1] == biomul.rf_distance(*trees[:2]) > 0
    else:
        with pytest.raises(biomul.BiomulError, match="lost one block 3 times"):
            biomul.distance_matrix(trees[:2], executor=client)


def test_ctrl_c_frees_the_workers(client, trees, monkeypatch):
    running, over = threading.Event(), threading.Event()

    def endless(self, rows, columns, cancel):
        running.set()
        while not over.wait(0.01):
            Deadline(None, cancel).check()

    def press():
        if running.is_set():
            raise KeyboardInterrupt

    completed = cluster.completed
    monkeypatch.setattr(engine.Engine, "block", endless)
    monkeypatch.setattr(cluster, "completed", lambda *args: completed(*args[:-1], press))
    try:
        with pytest.raises(KeyboardInterrupt) as traceback:
            biomul.distance_matrix(trees, executor=client)
        assert client.submit(abs, -1).result(timeout=300) == 1 and traceback
    finally:
        over.set()


def test_an_error_on_a_worker_is_raised_as_it_is(client, trees, monkeypatch):
    def too_large(*_):
        raise biomul.TooLargeError("no room")

    monkeypatch.setattr(engine.Engine, "block", too_large)
    with pytest.raises(biomul.TooLargeError, match="no room"):
        biomul.distance_matrix(trees, executor=client)


@pytest.mark.parametrize("joins_later", [False, True])
def test_a_worker_with_another_release(client, trees, monkeypatch, joins_later):
    def release():
        return "biomul 1" if threading.current_thread() is threading.main_thread() else "biomul 2"

    monkeypatch.setattr(builds, "release", release)
    if joins_later:
        monkeypatch.setattr(client, "run", lambda *_, **__: {})
    else:
        monkeypatch.setattr(client, "submit", None)
    with pytest.raises(biomul.BiomulError, match=r"worker.* has biomul 2, but .* needs biomul 1"):
        biomul.distance_matrix(trees, executor=client)


def test_a_worker_without_biomul(trees, monkeypatch):
    with (
        distributed.LocalCluster(n_workers=1, **LOCAL) as local,
        distributed.Client(local) as client,
    ):
        client.run(lambda: sys.modules.update(biomul=None))
        with pytest.raises(biomul.BiomulError, match=r"worker tcp:.* has no biomul"):
            biomul.distance_matrix(trees, executor=client)
        monkeypatch.setattr(client, "run", lambda *_, **__: {})  # as if it joined later
        with pytest.raises(biomul.BiomulError, match="a Dask worker has no biomul"):
            biomul.distance_matrix(trees, executor=client)


def test_a_scheduler_without_biomul(client, trees, cli, write, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *x: None if name == "biomul" else find(name, *x)
    )
    status, _, err = cli("matrix", write("".join(trees)), "--scheduler", client.scheduler.address)
    assert status == 2 and "scheduler has no biomul" in err


def test_a_scheduler_that_goes(client, trees, cli, write, tmp_path, after_blocks, monkeypatch):
    words = "matrix", write("".join(trees)), "-o", tmp_path / "m.npy"
    local = client.cluster
    client.close()  # or it would go on trying to reconnect
    log, logs_errors = logging.getLogger("distributed.client"), []

    def close():
        logs_errors.append(log.isEnabledFor(logging.ERROR))
        local.sync(local.scheduler.close)

    after_blocks(10, close)
    status, _, err = cli(*words, "--scheduler", local.scheduler_address)
    with dask.config.set({"distributed.comm.timeouts.connect": "10ms"}):
        local.close()  # it tries to reach the scheduler first
    assert status == 2 and "Dask scheduler at tcp://127.0.0.1" in err and "was lost" in err
    assert logs_errors == [False] and log.isEnabledFor(logging.ERROR)
    runs = json.loads((tmp_path / "m.npy.progress").read_text())["done"]
    assert sum(end - first for _, first, end in runs) >= 10
    monkeypatch.undo()
    assert cli(*words)[0] == 0
    assert np.array_equal(np.load(tmp_path / "m.npy"), biomul.distance_matrix(trees))


@pytest.mark.compiled
def test_a_workers_own_limit_on_memory_counts(rng):
    """The search would take gigabytes, and Dask would kill one worker after another."""
    pair = [random_tree("x" * 6000, rng) for _ in range(2)]
    with (
        distributed.LocalCluster(n_workers=1, memory_limit="900MB", **LOCAL) as local,
        distributed.Client(local) as client,
    ):
        workers = client.run(os.getpid)
        with pytest.warns(biomul.BiomulWarning, match="not proven|bound"):
            found = biomul.distance_matrix(pair, "path", executor=client)
        assert 0 <= found.lower[0, 1] < found[0, 1] and client.run(os.getpid) == workers


def test_a_run_says_once_that_it_waits_for_workers(client, trees, monkeypatch):
    local, said = client.cluster, []

    def start_a_worker(message):
        said.append(str(message))
        local.scale(1)

    local.scale(0)
    local.sync(local._correct_state)
    monkeypatch.setattr(cluster, "_COUNT_SECONDS", 0)
    monkeypatch.setattr(cluster, "warn", start_a_worker)
    found = biomul.distance_matrix(trees[:3], executor=client)
    assert np.array_equal(found, biomul.distance_matrix(trees[:3]))
    assert len(said) == 1 and said[0].startswith("waiting for workers")
