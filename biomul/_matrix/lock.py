"""One writer at a time, among threads as among processes."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_held: set[int] = set()


@contextlib.contextmanager
def locked(path: Path, create: Callable[[], int]) -> Iterator[None]:
    """Hold the lock file that ``create`` opens and then remove it, or raise `BlockingIOError`.

    It has to be a file without data. On Windows and SMB a lock bars all other descriptors, and
    elsewhere a memory map of the locked one would hand the lock on to forked processes.
    """
    while True:
        descriptor, owned = create(), False
        try:
            _held.add(descriptor)
            _lock(descriptor)
            # The last holder may have removed the file since it was opened.
            if owned := _is_at(descriptor, path):
                yield
                return
        finally:
            if descriptor in _held:
                _held.remove(descriptor)
                _release(descriptor, path if owned else None)


def require_unlocked(path: Path) -> None:
    """Raise `BlockingIOError` if the file is locked, as releases up to 0.2.0 lock their data."""
    with contextlib.suppress(FileNotFoundError):
        descriptor = os.open(path, os.O_RDWR)
        try:
            _lock(descriptor)
        finally:
            _release(descriptor, None)


def _lock(descriptor: int) -> None:
    try:
        _set_lock(descriptor, True)
    except OSError as error:  # any other error means a file system without locks
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError(errno.EAGAIN, os.strerror(errno.EAGAIN)) from None


def _set_lock(descriptor: int, on: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK if on else msvcrt.LK_UNLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if on else fcntl.LOCK_UN)


def _release(descriptor: int, remove: Path | None) -> None:
    """No file is removed under a later holder: this one goes first, or Windows refuses."""
    windows = sys.platform == "win32"
    with contextlib.suppress(OSError):
        if remove and not windows:
            remove.unlink()
    with contextlib.suppress(OSError):
        _set_lock(descriptor, False)
    os.close(descriptor)
    with contextlib.suppress(OSError):
        if remove and windows:
            remove.unlink()


def _is_at(descriptor: int, path: Path) -> bool:
    """Some file systems give every file inode 0, so the file is also marked by a random size."""
    if not os.fstat(descriptor).st_ino:
        os.ftruncate(descriptor, 1 + secrets.randbelow(1 << 16))
    try:
        opened, named = os.fstat(descriptor), path.stat()
    except FileNotFoundError:
        return False
    return (opened.st_ino, opened.st_size) == (named.st_ino, named.st_size)


def _close_inherited() -> None:
    """Workers that outlive a killed run must not keep the next one out."""
    while _held:
        os.close(_held.pop())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited)
