"""Machine code on disk: one self-contained file for each kernel, signature and machine.

A file starts with a checksum of its content and of the sources that it was compiled from, and
takes its name only when complete. There is no index that could disagree with it. So a file that
is stale, damaged or half written is never loaded, and the next compilation replaces it.

The files lie beside the package, where all users of an installation find them, and never in it:
pip leaves a folder that holds files it does not know, and Python would still import that folder.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
import secrets
import sys
from pathlib import Path

import numba

from biomul._runtime.sources import PACKAGE


def file_name(*facts: object) -> str:
    """A name that differs with these facts, and with the versions and settings of the compiler."""
    compiler = sys.version, numba.__version__, numba.config.BOUNDSCHECK
    return hashlib.sha256(repr((compiler, facts)).encode()).hexdigest()[:24]


@functools.cache
def _folders() -> list[Path]:
    installation = "biomul-" + hashlib.sha256(os.fsencode(PACKAGE)).hexdigest()[:12]
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, installation)]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [PACKAGE.parent / "__pycache__" / "biomul-code", Path(user, "numba", installation)]


def _write(file: Path, content: bytes) -> None:
    """Not through `tempfile`, which on Windows tries a read-only folder almost for ever."""
    draft = file.with_suffix(f".{secrets.token_hex(4)}.tmp")
    try:
        draft.write_bytes(content)
        os.replace(draft, file)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _clear_package() -> None:
    """Remove the code that releases up to 0.2.0 kept in the package, which an upgrade leaves."""
    for file in list(PACKAGE.glob("**/__pycache__/*")):
        if file.suffix in (".code", ".tmp", ".nbi", ".nbc"):
            with contextlib.suppress(OSError):
                file.unlink()
                os.removedirs(file.parent)  # as far as they are empty


@functools.cache
def writable_folder() -> Path | None:
    """Where compiled code is kept, if it can be."""
    with contextlib.suppress(OSError):
        _clear_package()
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / secrets.token_hex(8)
            _write(probe, b"0")
            probe.unlink()
            return folder
    return None


def _checksum(source_digest: bytes, code: bytes) -> bytes:
    return hashlib.sha256(source_digest + code).digest()


def load(name: str, source_digest: bytes) -> bytes | None:
    """Folders that cannot be written are searched too: a container may come with its code."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / f"{name}.code").read_bytes()
            if content[:32] == _checksum(source_digest, content[32:]):
                return content[32:]
    return None


def save(name: str, source_digest: bytes, code: bytes) -> None:
    """If this fails, the next process compiles again."""
    if folder := writable_folder():
        with contextlib.suppress(OSError):
            _write(folder / f"{name}.code", _checksum(source_digest, code) + code)
