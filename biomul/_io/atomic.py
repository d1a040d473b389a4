"""Replacing a file only once its successor is complete.

A symbolic link is followed and stays a link, and a file keeps its mode. A pipe or a device has no
old content to protect, and is written to.
"""

from __future__ import annotations

import contextlib
import errno
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from biomul._runtime import termination

FilePath = str | os.PathLike[str]


def _descriptor(path: FilePath) -> int | None:
    """The open stream that a name such as /dev/stdout stands for. It may lead to a job's log."""
    name = os.path.abspath(path)
    numbered = re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name)
    return int(numbered[1]) if numbered else {"/dev/stdout": 1, "/dev/stderr": 2}.get(name)


def is_replaceable(path: FilePath) -> bool:
    """Whether this is an ordinary file, or nothing yet."""
    return _descriptor(path) is None and (os.path.isfile(path) or not os.path.exists(path))


def open_draft(draft: FilePath, path: FilePath, flags: int) -> int:
    """Open, or make, the successor of ``path``. Nobody may read it who may not read that."""
    mode = os.stat(path).st_mode & 0o666 | 0o600 if os.path.exists(path) else 0o666
    return os.open(draft, flags | os.O_CREAT | getattr(os, "O_BINARY", 0), mode)


def promote(draft: Path, path: FilePath) -> None:
    """Let a complete file take the place of the one at ``path``."""
    termination.check()  # a run that was told to stop replaces nothing
    target = Path(os.path.realpath(path))
    if target.exists():
        # Some mounts refuse to change modes. `open_draft` has let no further reader in.
        with contextlib.suppress(OSError):
            shutil.copymode(target, draft)
    try:
        os.replace(draft, target)
    except OSError as error:
        if error.errno != errno.EXDEV or draft.parent == target.parent:
            raise
        with open(draft, "rb") as source, replacing(target) as handle:  # on another disk
            shutil.copyfileobj(source, handle)
        draft.unlink()


def _sync(descriptor: int) -> None:
    """Wait until a file is on disk, if its file system can do that. A failed write still raises."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise


@contextlib.contextmanager
def naming(path: FilePath, draft: FilePath | None = None) -> Iterator[None]:
    """A failed write names no file by itself, or only the ``draft``, which users do not know."""
    try:
        yield
    except OSError as error:
        if error.errno is not None and error.filename in (None, draft, str(draft)):
            error.filename = os.fspath(path)
        raise


@contextlib.contextmanager
def replacing(path: FilePath) -> Iterator[IO[bytes]]:
    """Open a file for writing. If the block fails, what was at ``path`` stays whole."""
    if not is_replaceable(path):
        stream = _descriptor(path)
        with naming(path), open(path if stream is None else os.dup(stream), "wb") as handle:
            yield handle
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    with termination.unwinding(), naming(path, draft):
        try:
            with open(open_draft(draft, target, os.O_WRONLY | os.O_EXCL), "wb") as handle:
                yield handle
                handle.flush()
                _sync(handle.fileno())
            promote(draft, target)
        finally:
            draft.unlink(missing_ok=True)


@contextlib.contextmanager
def companion(path: FilePath, lines: list[str]) -> Iterator[None]:
    """Around the writing of a file, keep one that explains it true. Without lines there is none."""
    if not lines:
        yield
        Path(path).unlink(missing_ok=True)
        return
    with replacing(path) as handle:
        handle.writelines(f"{line}\n".encode(errors="replace") for line in lines)
        handle.flush()
        yield
