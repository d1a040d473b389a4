"""A block as a task for another process: its trees alone, and the code that it must meet."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from biomul._matrix.layout import Tile
from biomul._measures.engine import Block, Engine
from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._runtime.workers import builds
from biomul._runtime.workers.stop import StopFile
from biomul._trees.forest import Forest
from biomul._trees.forests import assemble


class Task(NamedTuple):
    release: str
    engine: type[Engine]
    options: Options
    arrays: tuple[Array, ...]
    shape: tuple[int, int]
    stop: StopFile

    def solve(self, cancel: threading.Event | None = None) -> Block:
        if self.release != builds.release():
            raise builds.wrong_release("a worker", builds.release(), self.release)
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
    return Task(builds.release(), engine, options, arrays, (len(rows), len(columns)), stop)
