"""Refusing work that cannot fit in memory, before it starts."""

from __future__ import annotations

import contextlib
import math
from pathlib import Path

from biomul._errors import TooLargeError

_ALWAYS_FITS = 1 << 26
_GROUP_LIMITS = ("/sys/fs/cgroup{}/memory.max", "/sys/fs/cgroup/memory{}/memory.limit_in_bytes")


def available() -> int:
    """Bytes that this process can still use, minding the limit of a container or batch job."""
    import psutil

    process = psutil.Process()
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        room.append(limit - used.vms)
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1])
            for folder in (group, *group.parents):
                for pattern in _GROUP_LIMITS:
                    with contextlib.suppress(OSError, ValueError):
                        room.append(int(Path(pattern.format(folder)).read_text()) - used.rss)
    return int(max(min(room), 0))


def fits(n_bytes: float) -> bool:
    return n_bytes <= _ALWAYS_FITS or n_bytes <= 0.8 * available()


def require(n_bytes: float, what: str, advice: str) -> None:
    """Raise `TooLargeError` unless this much memory is available."""
    if not fits(n_bytes):
        raise TooLargeError(
            f"{what} needs about {amount(n_bytes)} of memory, and {amount(available())} is "
            f"available; {advice}"
        )


def amount(n_bytes: float) -> str:
    if n_bytes >= 1e15:
        return f"10^{math.log10(n_bytes) - 9:.0f} GB"
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"
