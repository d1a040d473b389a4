"""One writer at a time for a file, among threads as among processes."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_held: set[int] = set()


@contextlib.contextmanager
def locked(path: Path, create: Callable[[], int]) -> Iterator[None]:
    """Hold the lock of the file that ``create`` opens, or raise `BlockingIOError`.

    A lock lasts while any duplicate of its descriptor is open. So this one has a descriptor of
    its own, which no memory map duplicates and which forked processes close.
    """
    if sys.platform == "win32":  # where an open file could not be renamed
        os.close(create())
        yield
        return
    import fcntl

    while True:
        descriptor = create()
        try:
            _held.add(descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:  # a file system without locks
                pass
            # The last holder may have given the file its final name since it was opened.
            if _is_at(descriptor, path):
                yield
                return
        finally:
            if descriptor in _held:
                _held.remove(descriptor)
                with contextlib.suppress(OSError):
                    fcntl.flock(descriptor, fcntl.LOCK_UN)
                os.close(descriptor)


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _close_inherited() -> None:
    """Workers that outlive a killed run must not keep the next one out."""
    while _held:
        os.close(_held.pop())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited)
