"""Keeping to the memory and the cores that a job was given."""

import subprocess
import sys
import types

import pytest

import biomul
from biomul._runtime import cgroups, memory
from biomul._runtime.workers import schedule

VERSION_2 = {
    "membership": "0::/job/step",
    "job/memory.max": "9000",
    "job/memory.current": "8000",
    "job/memory.stat": "anon 4000\nfile 4000\nshmem 1000\nactive_file 1000\ninactive_file 2000",
    "job/cpu.max": "50000 100000",
    "job/step/memory.max": "max",
    "job/step/memory.current": "10",
    "job/step/cpu.max": "250000 100000",
    "cpu.max": "max 100000",
}
VERSION_1 = {
    "membership": "4:memory:/job/step\n2:cpu,cpuacct:/hidden/by/container\n1:pids:/other\n0::/",
    "memory/job/memory.limit_in_bytes": "9000",
    "memory/job/memory.usage_in_bytes": "8000",
    "memory/job/memory.stat": "active_file 0\ntotal_active_file 1000\ntotal_inactive_file 2000",
    "memory/other/memory.limit_in_bytes": "1",
    "memory/other/memory.usage_in_bytes": "0",
    "cpu/cpu.cfs_quota_us": "50000",
    "cpu/cpu.cfs_period_us": "100000",
    "cpu/hidden/cpu.cfs_quota_us": "-1",
    "cpu/hidden/cpu.cfs_period_us": "100000",
}


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "_MOUNT", tmp_path)
    return tmp_path


@pytest.mark.parametrize(("files", "quotas"), [(VERSION_1, [1]), (VERSION_2, [3, 1])])
def test_limits_are_shared_and_file_pages_are_free(groups, files, quotas):
    for name, text in files.items():
        (groups / name).parent.mkdir(parents=True, exist_ok=True)
        (groups / name).write_text(text + "\n")
    assert memory.available() == 4000
    assert list(cgroups.cpu_quotas()) == quotas and schedule.available_cores() == 1


def test_without_control_groups(groups):
    assert not [*cgroups.memory_left(), *cgroups.cpu_quotas()] and memory.available() > 0


@pytest.mark.parametrize(("free", "words"), [(5.7e9, "only 4.6 GB"), (6.24e9, "a little less")])
def test_the_refusal_does_not_contradict_itself(monkeypatch, free, words):
    monkeypatch.setattr(memory, "available", lambda: free)
    with pytest.raises(biomul.TooLargeError, match=f"about 5.0 GB of memory, but {words} is"):
        memory.require(5e9, "it", "advice")


def test_the_tasks_of_a_worker_share_what_its_limit_leaves(monkeypatch):
    used = types.SimpleNamespace(rss=1000, vms=0)
    monkeypatch.setattr("psutil.Process.memory_info", lambda _: used)
    with memory.limited(5000, lambda: 2):
        assert memory.available() == 2000
    assert memory.available() > 5000


MANY_THREADS = """
import resource, threading, psutil
from biomul._runtime import memory
from biomul._runtime.workers import schedule

limit = psutil.Process().memory_info().vms + 500_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
go = threading.Event()
with schedule.thread_pool(128) as (pool, _):
    try:
        waiting = [pool.submit(go.wait) for _ in range(128)]
        assert 250e6 < memory.addresses_left() < 500e6 and memory.available() < 500e6
    finally:
        go.set()
    assert all(future.result() for future in waiting)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_threads_leave_room_under_a_limit_on_addresses():
    subprocess.run([sys.executable, "-c", MANY_THREADS], check=True)
