"""Blocks of MAST distances."""

from __future__ import annotations

import numpy as np

from biomul._measures.engine import Engine
from biomul._measures.mast.pair import Tables, quick_bounds
from biomul._measures.measure import Normalizer
from biomul._measures.options import Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.forest import Forest

_QUICK_CELLS = 1_600_000  # a larger table is filled against the clock


def normalizer(forest: Forest, options: Options) -> Normalizer:
    """The leaves of the larger tree."""
    leaves = forest.leaf_counts()
    return lambda i, j: np.maximum(leaves[i], leaves[j])


class AnyLabels(Engine):
    def __init__(self, forest: Forest, options: Options) -> None:
        super().__init__(forest, options)
        every = np.arange(forest.n_trees)
        self._tables = Tables(forest, bool(options.rooted), every, every)
        self._leaves = forest.leaf_counts()

    def _normalizer(self) -> Normalizer:
        return normalizer(self.forest, self.options)

    def _quick(self, i: Array, j: Array, deadline: Deadline) -> Array:
        small = self._leaves[i] * self._leaves[j] < _QUICK_CELLS
        sizes = ints(len(i), fill=-1)
        sizes[small] = self._tables.sizes(i[small], j[small], deadline)
        return np.where(small, np.maximum(self._leaves[i], self._leaves[j]) - sizes, -1)

    def _slow(self, i: int, j: int, deadline: Deadline) -> tuple[float, float]:
        try:
            size = self._tables.sizes(np.array([i]), np.array([j]), deadline)[0]
        except TimeUp:
            return quick_bounds(self.forest.take([i, j]))[:2]
        return (max(self._leaves[i], self._leaves[j]) - size,) * 2
