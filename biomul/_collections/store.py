"""Where a matrix grows: in memory, or in a file from which an interrupted run goes on.

For ``out="m.npy"`` the values go to ``m.npy.partial``, which gets its NumPy header and its final
name only when it is complete. ``m.npy.progress`` says which blocks are in it.
"""

from __future__ import annotations

import contextlib
import errno
import io
import json
import os
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from biomul._errors import BiomulError, OptionError, TooLargeError
from biomul._io.atomic import replacing
from biomul._runtime import memory

PROGRESS_FORMAT = 1

_HEADER_BYTES = 128
_SAVE_SECONDS = 2.0
_WARM_CELLS = 1 << 23


def require_room(shape: tuple[int, int]) -> None:
    advice = "pass out='matrix.npy' to fill a file instead, or thin the trees"
    memory.require(8 * shape[0] * shape[1], f"a {shape[0]:,} by {shape[1]:,} matrix", advice)


class Store:
    """A matrix in memory, and what is known of its progress."""

    def __init__(self, shape: tuple[int, int], block_shape: tuple[int, int]) -> None:
        self.block_shape = block_shape
        self.done: set[int] = set()
        self.bounds: list[Any] = []  # (row, column, lower bound)
        self.undefined = 0
        self.values = self._open(shape)

    def _open(self, shape: tuple[int, int]) -> Any:
        require_room(shape)
        return np.zeros(shape)

    def warm_up(self) -> None:
        """Have the system hand over the first pages now, while there is an idle core."""
        self.values.reshape(-1)[:_WARM_CELLS:512] = 0

    def note(self, tile: int, bounds: list[Any], undefined: int) -> None:
        """Take note of a block that has been written."""
        self.bounds += bounds
        self.undefined += undefined
        self.done.add(tile)

    def finish(self) -> Any:
        return self.values

    def close(self) -> None:
        """Called last, whether or not the matrix was finished."""


class FileStore(Store):
    """``identity`` describes the trees and options; a run goes on only with the same."""

    def __init__(
        self,
        shape: tuple[int, int],
        block_shape: tuple[int, int],
        path: Path,
        identity: dict[str, Any],
    ) -> None:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
        self._path, self._identity = path, identity
        self._partial, self._record = (Path(f"{path}.{end}") for end in ("partial", "progress"))
        self._finished, self._next_save = False, time.monotonic() + _SAVE_SECONDS
        self._file = open(os.open(self._partial, os.O_RDWR | os.O_CREAT, 0o666), "r+b")
        try:
            self._lock()
            super().__init__(shape, block_shape)
        except BaseException:
            self._file.close()
            raise

    def warm_up(self) -> None:
        """The file may hold values already, and is left alone."""

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise BiomulError(f"another run is writing {self._path}") from None
            except OSError:  # a file system without locks
                pass

    def _open(self, shape: tuple[int, int]) -> Any:
        size = _HEADER_BYTES + 8 * max(shape[0] * shape[1], 1)
        found = os.fstat(self._file.fileno()).st_size
        if found and self._record.exists():
            self._resume(found == size)
        else:
            self._allocate(size)
        flat = np.memmap(self._file, "<f8", "r+", _HEADER_BYTES, (size - _HEADER_BYTES) // 8)
        self._map, self._shape = flat, shape
        self._save()
        return np.asarray(flat)[: shape[0] * shape[1]].reshape(shape)

    def _allocate(self, size: int) -> None:
        """Claim the space now: a memory map on a full disk kills the process."""
        self._record.unlink(missing_ok=True)
        self._file.truncate(0)
        if size > (free := shutil.disk_usage(self._partial).free):
            self._partial.unlink()
            needed, left = memory.amount(size), memory.amount(free)
            raise TooLargeError(f"{self._path} needs {needed} of disk space, and {left} is free")
        self._file.truncate(size)
        if hasattr(os, "posix_fallocate"):
            try:
                os.posix_fallocate(self._file.fileno(), 0, size)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    self._partial.unlink()
                    raise OSError(error.errno, error.strerror, str(self._path)) from None

    def _resume(self, whole: bool) -> None:
        way_out = (
            f"delete {self._partial} and {self._record} to start again, or choose another path"
        )
        try:
            record = json.loads(self._record.read_text())
            if record["format"] > PROGRESS_FORMAT:
                raise BiomulError(
                    f"{self._record} was written by a newer biomul; upgrade, or {way_out}"
                )
            changed = [
                key for key, value in self._identity.items() if record["identity"][key] != value
            ]
            self.block_shape, self.done = tuple(record["block_shape"]), set(record["done"])
            self.bounds, self.undefined = record["bounds"], record["undefined"]
        except (ValueError, KeyError, TypeError):
            raise BiomulError(f"{self._record} is damaged; {way_out}") from None
        if changed:
            raise OptionError(
                f"cannot resume {self._path}: the unfinished run differs in "
                f"{', '.join(changed)}; {way_out}"
            )
        if not whole:
            raise BiomulError(f"{self._partial} is damaged; {way_out}")

    def note(self, tile: int, bounds: list[Any], undefined: int) -> None:
        super().note(tile, bounds, undefined)
        if time.monotonic() > self._next_save:
            self._save()

    def _save(self) -> None:
        """The values reach the disk before the record that vouches for them."""
        began = time.monotonic()
        self._map.flush()
        record = {
            "format": PROGRESS_FORMAT,
            "identity": self._identity,
            "block_shape": self.block_shape,
            "done": sorted(self.done),
            "bounds": self.bounds,
            "undefined": self.undefined,
        }
        with replacing(self._record) as handle:
            handle.write(json.dumps(record).encode())
        self._next_save = time.monotonic() + max(_SAVE_SECONDS, 4 * (time.monotonic() - began))

    def finish(self) -> Any:
        self._save()
        header = io.BytesIO()
        fields = {"descr": "<f8", "fortran_order": False, "shape": self._shape}
        np.lib.format.write_array_header_1_0(header, fields)
        assert header.tell() == _HEADER_BYTES
        self._file.seek(0)
        self._file.write(header.getvalue())
        self._file.flush()
        os.fsync(self._file.fileno())
        del self.values, self._map
        self._finished = True
        if sys.platform == "win32":  # where an open file cannot be renamed
            self._file.close()
        with bounds_file(self._path, self.bounds):
            os.replace(self._partial, self._path)
        self._record.unlink()
        return np.load(self._path, mmap_mode="r")

    def close(self) -> None:
        with self._file:
            if not self._finished:
                self._save()


@contextlib.contextmanager
def bounds_file(path: str | os.PathLike[str], bounds: Any) -> Any:
    """Around the writing of a matrix: keep ``<path>.bounds.tsv`` true to it.

    That file lists the unproven entries, and exists only while there are any.
    """
    beside = Path(f"{os.fspath(path)}.bounds.tsv")
    if not len(bounds):
        yield
        beside.unlink(missing_ok=True)
        return
    with replacing(beside) as handle:
        handle.write(b"row\tcolumn\tlower\n")
        handle.writelines(
            f"{int(i)}\t{int(j)}\t{float(x)!r}\n".encode() for i, j, x in sorted(map(tuple, bounds))
        )
        handle.flush()
        yield
