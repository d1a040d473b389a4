"""A block as a task for another process: its trees alone, and the code that it must meet."""

from __future__ import annotations

import functools
import hashlib
import threading
from typing import NamedTuple

import numpy as np

import biomul
from biomul._errors import BiomulError
from biomul._matrix.layout import Tile
from biomul._measures.engine import Block, Engine
from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._runtime.sources import PACKAGE
from biomul._runtime.workers.stop import StopFile
from biomul._trees.forest import Forest
from biomul._trees.forests import assemble


@functools.cache
def release() -> str:
    """The version and a digest of the sources, as two checkouts may bear one number."""
    files = sorted(PACKAGE.rglob("*.py"), key=lambda file: file.parts)
    digest = hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode())
    return f"biomul {biomul.__version__} (build {digest.hexdigest()[:8]})"


def wrong_release(who: str, found: str, wanted: str) -> BiomulError:
    return BiomulError(f"{who} has {found}, but this run needs {wanted}; install the same there")


class Task(NamedTuple):
    release: str
    engine: type[Engine]
    options: Options
    arrays: tuple[Array, ...]
    shape: tuple[int, int]
    stop: StopFile

    def solve(self, cancel: threading.Event | None = None) -> Block:
        if self.release != release():
            raise wrong_release("a worker", release(), self.release)
        start, parent, label = (np.array(x, np.int64) for x in self.arrays[:3])
        height, length = map(np.array, self.arrays[3:])
        forest = assemble(start, parent, label, height)._replace(length=length)
        n_rows, n_columns = self.shape
        columns = range(forest.n_trees - n_columns, forest.n_trees)
        engine = self.engine(forest, self.options)
        engine.prepare(map)
        return engine.block(range(n_rows), columns, cancel or self.stop)


def task_for(
    engine: type[Engine], forest: Forest, options: Options, tile: Tile, stop: StopFile
) -> Task:
    rows, columns = tile
    part = forest.take([*rows] if rows == columns else [*rows, *columns])
    narrow = part.parent.astype(np.int32), part.label.astype(np.int32)
    arrays = part.start, *narrow, part.height, part.length
    return Task(release(), engine, options, arrays, (len(rows), len(columns)), stop)
