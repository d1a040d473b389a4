"""Blocks of MAST distances."""

from __future__ import annotations

import numpy as np

from biomul._measures.engine import Engine, Normalizer
from biomul._measures.mast.dense import Tables
from biomul._measures.mast.kernels.columns import column_counts
from biomul._measures.mast.pair import full_size, solve_mast
from biomul._measures.measure import Request
from biomul._measures.options import Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest

_QUICK_CELLS = 1_600_000  # a larger table is filled against the clock


class AnyLabels(Engine):
    def __init__(self, forest: Forest, options: Options) -> None:
        self._full_size = full_size(forest, options)
        super().__init__(forest, options)
        every = np.arange(forest.n_trees)
        self._tables = Tables(forest, bool(options.rooted), every, every)
        self._leaves = forest.leaf_counts()
        # Unrooted, a polytomy makes a table as dear as one of many more leaves.
        self._widths = np.maximum(
            self._leaves, column_counts(forest, bool(options.rooted))[1] // 16
        )

    def _normalizer(self) -> Normalizer:
        return self._full_size

    def _quick(self, i: Array, j: Array, deadline: Deadline) -> Array:
        full = self._full_size(i, j)
        small = (self._leaves[i] * self._widths[j] < _QUICK_CELLS) & (full > 0)
        sizes = ints(len(i))
        if small.any():
            sizes[small] = self._tables.sizes(i[small], j[small], deadline)
        return np.where(small, full - sizes, np.where(full > 0, -1, np.nan))

    def _slow(self, i: int, j: int, deadline: Deadline) -> tuple[float, float]:
        request = Request(deadline, witness=False)
        return solve_mast(self.forest.take([i, j]), self.options, request)[:2]
