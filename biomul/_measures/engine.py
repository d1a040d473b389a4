"""Engines: each works out blocks of a distance matrix between the trees of one forest."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest
from biomul._trees.reshape import shared_copies, with_copies

Cancel = threading.Event | None
Map = Callable[..., Iterable[Any]]
#: From the numbers of two trees of a forest to what their distance is divided by. It broadcasts.
Normalizer = Callable[[Array, Array], Array]

#: A pair that needs more work than this leaves the jitted loop, and is solved against the clock.
QUICK_WORK = 50_000_000
_NODES_AT_ONCE = 1 << 19


def quick_work(time_limit: float | None) -> int:
    """The work that a pair may take in a jitted loop, where there is no clock."""
    return QUICK_WORK if time_limit is None else int(min(QUICK_WORK, 2e8 * time_limit))


class Block(NamedTuple):
    values: Array
    bounds: Array  # rows (i, j, lower bound) for the values that are not proven


class Engine:
    """The base: solves the pairs of a block from a list. Engines are thread-safe."""

    #: The pairs in one block, for engines that have a best size.
    block_pairs: int | None = None
    #: Whether a pair costs more than it does to find the identical trees.
    merges_trees = True

    def __init__(self, forest: Forest, options: Options) -> None:
        self.forest, self.options = forest, options
        self._local = threading.local()
        self._divisor = self._normalizer() if options.normalize else None
        self._allowance = quick_work(options.time_limit)

    def prepare(self, each: Map) -> None:
        """Called before the first block, with ``map`` or that of the threads which are waiting."""

    def block(self, rows: range, columns: range, cancel: Cancel) -> Block:
        """The distances of two runs of trees, which are the same or do not overlap."""
        values, bounds = self._block(rows, columns, cancel)
        if self._divisor is not None:
            scale = self._divisor(np.array(rows)[:, None], np.array(columns))
            values = values / scale
            bounds[:, 2] /= scale[tuple(bounds[:, :2].astype(int).T)]
        return Block(values, bounds)

    def _block(self, rows: range, columns: range, cancel: Cancel) -> Block:
        values = np.zeros((len(rows), len(columns)))
        wanted = np.tri(len(rows), k=-1) if rows == columns else np.ones(values.T.shape)
        j, i = np.nonzero(wanted)  # column by column, so that an engine prepares each one once
        found, lower = self.pairs(i + rows.start, j + columns.start, cancel)
        values[i, j] = found
        if rows == columns:
            values[j, i] = found
        return Block(values, np.column_stack([i, j, lower])[lower < found])

    def pairs(self, i: Array, j: Array, cancel: Cancel) -> Array:
        """Two rows: the distances of trees ``i`` and ``j``, and their lower bounds."""
        found = np.tile(self._quick(i, j, Deadline(None, cancel)).astype(float), (2, 1))
        for k in np.flatnonzero(found[0] < 0).tolist():
            Deadline(None, cancel).check()
            deadline = Deadline(self.options.time_limit, cancel)
            found[:, k] = self._slow(int(i[k]), int(j[k]), deadline)
        return found

    def _normalizer(self) -> Normalizer | None:
        """What `block` divides by under ``normalize=True``; None if `pairs` has done so."""
        return None

    def _quick(self, i: Array, j: Array, deadline: Deadline) -> Array:
        """The distances that jitted code proves within the allowance, and -1 for the others."""
        raise NotImplementedError

    def _slow(self, i: int, j: int, deadline: Deadline) -> tuple[float, float]:
        raise NotImplementedError


class OnSharedLabels(Engine):
    """For trees with different labels: prunes or expands each pair, then uses another engine."""

    inner: ClassVar[type[Engine]]

    def pairs(self, i: Array, j: Array, cancel: Cancel) -> Array:
        found = np.full((2, len(i)), np.nan)
        options = self.options._replace(normalize=self.options.normalize and not self._divisor)
        step = max(1, _NODES_AT_ONCE // int(self.forest.node_counts().max()))
        for first in range(0, len(i), step):
            trees = np.column_stack([i[first : first + step], j[first : first + step]]).ravel()
            both = self.forest.take(trees)
            copies, defined = shared_copies(both, options.mismatch == "expand")
            if defined.any():
                a = 2 * np.flatnonzero(defined)  # the first tree of each pair that has a distance
                engine = self.inner(with_copies(both, copies)[0], options)
                part = engine.pairs(a, a + 1, cancel)
                if engine._divisor is not None:
                    part /= engine._divisor(a, a + 1)
                found[:, first + a // 2] = part
        return found
