"""The limits that Linux control groups, of version 1 or 2, set for a container or batch job.

psutil and ``os`` report the whole machine. A limit may be set on any group above the process's.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _groups(controller: str) -> Iterator[tuple[int, Path]]:
    """The version and folder of each group that this controller may hold the process to."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                version, top = (1, _MOUNT / controller) if controllers else (2, _MOUNT)
                group = PurePosixPath(path.lstrip("/"))
                yield from ((version, top / folder) for folder in (group, *group.parents))


def _words(folder: Path, *files: str) -> list[str]:
    return [word for file in files for word in (folder / file).read_text().split()]


def memory_left() -> Iterator[int]:
    """Per limit, the bytes that all the processes under it have not yet taken.

    Pages of files count as free: the kernel writes them out and drops them before it kills.
    """
    for version, folder in _groups("memory"):
        files = ("max", "current") if version == 2 else ("limit_in_bytes", "usage_in_bytes")
        prefix = "" if version == 2 else "total_"
        with contextlib.suppress(OSError, ValueError):  # no such group, or the limit is "max"
            limit, used = map(int, _words(folder, *(f"memory.{file}" for file in files)))
            with contextlib.suppress(OSError):
                words = _words(folder, "memory.stat")
                stat = dict(zip(words[::2], words[1::2], strict=True))
                used -= sum(int(stat.get(f"{prefix}{x}_file", 0)) for x in ("active", "inactive"))
            yield limit - used


def cpu_quotas() -> Iterator[int]:
    """Per quota, the cores that it can keep busy, rounded up."""
    for version, folder in _groups("cpu"):
        files = ("cpu.max",) if version == 2 else ("cpu.cfs_quota_us", "cpu.cfs_period_us")
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, _words(folder, *files))
            if quota > 0:
                yield -(-quota // period)
