"""Where a matrix grows: in memory, or in a file from which an interrupted run goes on.

For ``out="m.npy"`` the values go to ``m.npy.partial``, which gets its NumPy header and its final
name only when it is complete. ``m.npy.progress`` says which blocks are in it, and
``m.npy.partial.lock`` keeps a second run out. Windows neither renames nor removes a file that is
open or mapped, so files are closed first.
"""

from __future__ import annotations

import contextlib
import errno
import json
import os
import shutil
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from biomul._errors import BiomulError, OptionError, TooLargeError, warn
from biomul._io.atomic import FilePath, companion, naming, open_draft, promote, replacing
from biomul._matrix import npy, progress
from biomul._matrix.layout import Place, Plan, Sides
from biomul._matrix.lock import locked, require_unlocked
from biomul._matrix.progress import Gaps, Progress
from biomul._messages import Message, Option, Phrase, joined
from biomul._runtime import memory

_SAVE_SECONDS = 2.0
_RETRY_SECONDS = 0, 0.02, 0.1, 0.4
_MAPPED_SHARE = 0.8  # of the addresses that are left; the solvers need the rest
_WARM_CELLS = 1 << 23


def require_room(shape: tuple[int, int]) -> None:
    remedy = Phrase(
        "pass {} to fill a file instead, or thin the trees", Option("out", "matrix.npy")
    )
    n_bytes, what = 8 * shape[0] * shape[1], f"a {shape[0]:,} by {shape[1]:,} matrix"
    _require_addresses(n_bytes, what)  # first, since a file would not help with that
    memory.require(n_bytes, what, remedy)


class Store:
    """A matrix in memory, and what is known of its progress."""

    def __init__(self, sides: Sides, plan: Plan) -> None:
        require_room(sides.shape)
        self.progress = Progress(plan, {})
        self.values = np.zeros(sides.shape, npy.DTYPE)

    def warm_up(self) -> None:
        """Have the system hand over the first pages now, while there is an idle core."""
        self.values.reshape(-1)[:_WARM_CELLS:512] = 0

    def note(self, place: Place, gaps: Gaps) -> None:
        """Take note of a block that has been written."""
        self.progress.done[place] = gaps

    def finish(self) -> Any:
        return self.values

    def close(self) -> None:
        """Called last, whether or not the matrix was finished."""


class StreamStore(Store):
    """For a pipe or a device, which can be neither mapped nor resumed, and is written last."""

    def __init__(self, sides: Sides, plan: Plan, path: Path) -> None:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
        super().__init__(sides, plan)
        self._path = path

    def finish(self) -> Any:
        with replacing(self._path) as handle:
            handle.write(npy.header(self.values.shape))
            handle.write(self.values.reshape(-1).data)
        return self.values


class FileStore(Store):
    """A run goes on only with the same ``identity``, and then by its own plan, not ``plan``."""

    def __init__(self, sides: Sides, plan: Plan, path: Path, identity: dict[str, Any]) -> None:
        self._path, self._identity, self._shape = path.absolute(), identity, sides.shape
        self._partial, self._record = _working_files(self._path)
        self._has_warned = False
        n_cells = self._shape[0] * self._shape[1]
        self._size = npy.HEADER_BYTES + 8 * max(n_cells, 1)
        _require_addresses(self._size, str(path))
        with naming(path), contextlib.ExitStack() as opened:
            lock = Path(f"{self._partial}.lock")
            try:
                opened.enter_context(locked(lock, lambda: open_draft(lock, path, os.O_RDWR)))
                require_unlocked(self._partial)
            except BlockingIOError:
                raise BiomulError(f"another run is writing {path}") from None
            draft = open_draft(self._partial, path, os.O_RDWR)
            self._file = opened.enter_context(open(draft, "r+b"))
            if self._partial.stat().st_size and self._record.exists():
                self.progress = self._resume(sides)
            else:
                self.progress = Progress(plan, {})
                self._allocate()
            self._map = np.memmap(self._file, npy.DTYPE, "r+", npy.HEADER_BYTES, max(n_cells, 1))
            self.values = np.asarray(self._map)[:n_cells].reshape(self._shape)
            self._save()
            self._opened = opened.pop_all()

    def warm_up(self) -> None:
        """The file may hold values already, and is left alone."""

    def _allocate(self) -> None:
        """Claim the space now: a memory map on a full disk kills the process."""
        self._record.unlink(missing_ok=True)
        self._file.truncate(0)
        if self._size > (free := shutil.disk_usage(self._partial).free):
            self._discard()
            needed, left = memory.amount(self._size), memory.short_of(self._size, free)
            raise TooLargeError(f"{self._path} needs {needed} of disk space, but {left} is free")
        try:
            self._file.truncate(self._size)
            if hasattr(os, "posix_fallocate"):
                os.posix_fallocate(self._file.fileno(), 0, self._size)
        except OSError as error:
            no_room = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            if no_room or self._file.seek(0, os.SEEK_END) != self._size:  # else it cannot reserve
                self._discard()
                raise

    def _discard(self) -> None:
        self._file.close()
        self._partial.unlink()

    def _resume(self, sides: Sides) -> Progress:
        way_out = (
            f"delete {self._partial} and {self._record} to start again, or choose another path"
        )
        try:
            record = json.loads(self._record.read_text())
            if record["format"] > progress.FORMAT:
                newer = f"{self._record} was written by a newer biomul"
                raise BiomulError(Message(newer, f"upgrade, or {way_out}"))
            changed = progress.differences(record, self._identity)
            found = None if changed else progress.from_record(record, sides)
        except (ValueError, LookupError, TypeError, OverflowError):
            raise BiomulError(Message(f"{self._record} is damaged", way_out)) from None
        if found is None:
            template = "cannot resume {}: the unfinished run differs in {}"
            problem = Phrase(template, str(self._path), joined(", ", changed))
            raise OptionError(Message(problem, way_out))
        if self._partial.stat().st_size != self._size:
            raise BiomulError(Message(f"{self._partial} is damaged", way_out))
        return found

    def note(self, place: Place, gaps: Gaps) -> None:
        super().note(place, gaps)
        if time.monotonic() > self._next_save:
            self._save()

    def _save(self) -> None:
        """The values reach the disk before the record that vouches for them."""
        began = time.monotonic()
        with naming(self._path):
            self._map.flush()
            os.fsync(self._file.fileno())  # on Windows the flush only starts the writing
        self._write_record()
        self._next_save = time.monotonic() + max(_SAVE_SECONDS, 4 * (time.monotonic() - began))

    def _write_record(self) -> None:
        """A virus scanner or an indexer may hold the old record open, mostly for a moment.

        If it goes on, so does the run: the old record is still true, and only vouches for less.
        """
        record = json.dumps(progress.to_record(self.progress, self._identity)).encode()
        for pause in _RETRY_SECONDS:
            time.sleep(pause)
            with contextlib.suppress(PermissionError):
                with replacing(self._record) as handle:
                    handle.write(record)
                return
        if not self._has_warned:
            self._has_warned = True
            problem = f"{self._record} cannot be replaced, so an interrupted run would repeat work"
            warn(Message(problem, "close any program that has it open"))

    def finish(self) -> Any:
        self._save()
        with naming(self._path):
            self._file.seek(0)
            self._file.write(npy.header(self._shape))
            self._file.flush()
            os.fsync(self._file.fileno())
        del self.values, self._map
        self._file.close()
        try:
            with bounds_file(self._path, self.progress.gaps().bounds):
                promote(self._partial, self._path)
        except PermissionError as error:
            advice = "if a program or an earlier result has it open, close that and run again"
            cause = f"{error.strerror}; the finished matrix is kept, so {advice}"
            raise PermissionError(error.errno, cause, str(self._path)) from None
        with contextlib.suppress(PermissionError):  # without its values it vouches for nothing
            self._record.unlink(missing_ok=True)
        if sys.platform == "win32" and memory.fits(4 * self._size):
            values = np.load(self._path)  # a map would keep the next run from replacing the file
            values.flags.writeable = False
            return values
        return npy.read_only(open(self._path, "rb"), self._shape, self._path)

    def close(self) -> None:
        with self._opened:
            if hasattr(self, "_map"):
                self._save()
                del self.values, self._map  # a notebook's traceback would keep them


def _require_addresses(n_bytes: int, what: str) -> None:
    """A map of a file takes no memory of its own, but ``ulimit -v`` counts all of it."""
    if n_bytes > (usable := _MAPPED_SHARE * memory.addresses_left()):
        problem = (
            f"{what} needs {memory.amount(n_bytes)} of address space, but the limit on that "
            f"(ulimit -v) leaves it {memory.short_of(n_bytes, max(usable, 0))}"
        )
        raise TooLargeError(Message(problem, "raise that limit, or thin the trees"))


def _working_files(path: Path) -> tuple[Path, Path]:
    """They lie beside the file that a link leads to, on its disk, unless begun beside the link."""
    base = path if os.path.exists(f"{path}.partial") else os.path.realpath(path)
    return Path(f"{base}.partial"), Path(f"{base}.progress")


def bounds_file(path: FilePath, bounds: Any) -> contextlib.AbstractContextManager[None]:
    """Around the writing of a matrix: list its unproven entries, if any, beside it."""
    rows = (f"{int(i)}\t{int(j)}\t{float(x)!r}" for i, j, x in sorted(map(tuple, bounds)))
    lines = ["row\tcolumn\tlower", *rows] if len(bounds) else []
    return companion(f"{os.fspath(path)}.bounds.tsv", lines)
