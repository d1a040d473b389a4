"""Which distinct trees a matrix has, and how it is cut into blocks."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biomul._matrix.scatter import scatter
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.reshape import grouped

#: A block's trees, and its row and column among the blocks.
Tile = tuple[range, range]
Place = tuple[int, int]

_BLOCKS_WANTED, _MOST_PAIRS = 128, 128**2


class Sides(NamedTuple):
    """The first ``n_rows`` trees against the others, or if ``square`` against themselves."""

    forest: Forest
    n_rows: int
    square: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.n_rows, self.n_rows if self.square else self.forest.n_trees - self.n_rows


class Plan(NamedTuple):
    """Which trees are solved as one, and how many of these kinds a block has on each side."""

    kinds: Array  # per tree; numbered as they appear, and none is both a row and a column
    block_shape: tuple[int, int]

    def runs(self, sides: Sides) -> Tile:
        """The kinds of the rows, and those of the columns."""
        rows = range(int(self.kinds[: sides.n_rows].max(initial=-1)) + 1)
        return rows, rows if sides.square else range(len(rows), self.kinds.max(initial=-1) + 1)

    def places(self, sides: Sides) -> Iterator[Place]:
        """The blocks that are solved. In a square, those below the diagonal mirror the others."""
        rows, columns = self.runs(sides)
        height, width = self.block_shape
        for i in range(len(rows[::height])):
            first = i if sides.square else 0
            for j in range(first, len(columns[::width])):
                yield i, j


def identical_trees(sides: Sides) -> Array:
    """As kinds, the trees that are equal up to child order. Stored runs rely on this meaning."""
    fingerprints = subtree_fingerprints(sides.forest)[sides.forest.start[:-1]]
    (rows, first), (columns, _) = map(number, np.split(fingerprints, [sides.n_rows]))
    return np.append(rows, len(first) + columns)


def new_plan(sides: Sides, merge: bool, pairs: int | None) -> Plan:
    """Blocks of about so many pairs; by default, enough of them to share among workers."""
    plan = Plan(identical_trees(sides) if merge else np.arange(sides.forest.n_trees), (1, 1))
    n_rows, n_columns = map(len, plan.runs(sides))
    if n_rows == 0 or n_columns == 0:
        return plan
    if pairs is None:
        n_pairs = n_rows * n_columns // 2 if sides.square else n_rows * n_columns
        pairs = min(n_pairs // _BLOCKS_WANTED + 1, _MOST_PAIRS)
    side = math.isqrt(pairs)
    if sides.square:
        return plan._replace(block_shape=(side, side))
    # Against a few trees, a block must be long to hold its share of the pairs.
    return plan._replace(block_shape=(max(side, pairs // n_columns), max(side, pairs // n_rows)))


class Layout:
    """The blocks of a plan, and their entries in the matrix. ``forest`` has a tree of each kind."""

    def __init__(self, sides: Sides, plan: Plan) -> None:
        forest, first = sides.forest, np.unique(plan.kinds, return_index=True)[1]
        self.forest = forest if len(first) == forest.n_trees else forest.take(first)
        self.square, self._kinds = sides.square, plan.kinds
        self._start, self._members = grouped(plan.kinds, len(first))
        self._index = np.append(np.arange(sides.n_rows), np.arange(forest.n_trees - sides.n_rows))
        (rows, columns), (height, width) = plan.runs(sides), plan.block_shape
        self.tiles = {
            (i, j): (rows[i * height :][:height], columns[j * width :][:width])
            for i, j in plan.places(sides)
        }

    def _entries(self, trees: range) -> Array:
        """For the trees of these kinds, two rows: their indices in the matrix and in the block."""
        members = self._members[self._start[trees.start] : self._start[trees.stop]]
        return np.array([self._index[members], self._kinds[members] - trees.start])

    def write(self, tile: Tile, values: Array, matrix: Array) -> int:
        """Put a block wherever it belongs. Returns the number of its undefined pairs."""
        rows, columns = map(self._entries, tile)
        scatter(values, rows, columns, matrix)
        if self.square and tile[0] != tile[1]:
            scatter(values.T, columns, rows, matrix)
        if not np.isnan(values.max()):
            return 0
        count = np.bincount(rows[1]) @ np.isnan(values) @ np.bincount(columns[1])
        if tile[0] == tile[1]:  # each pair is there twice, and a tree with itself is no pair
            count = (count - np.isnan(values.diagonal()) @ np.bincount(rows[1])) // 2
        return int(count)

    def spread(self, tile: Tile, bounds: Array) -> list[tuple[int, int, float]]:
        """A block's unproven pairs as (row, column, bound), above the diagonal if square."""
        spread = []
        for i, j, lower in bounds.tolist():
            rows = self._entries(tile[0][int(i) : int(i) + 1])[0].tolist()
            columns = self._entries(tile[1][int(j) : int(j) + 1])[0].tolist()
            for row, column in itertools.product(rows, columns):
                if self.square and row > column:
                    spread.append((column, row, lower))
                else:
                    spread.append((row, column, lower))
        return spread
