"""Which distinct trees a matrix has, and how it is cut into blocks."""

from __future__ import annotations

import math

import numpy as np

from biomul._collections.scatter import scatter
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.reshape import grouped

Tile = tuple[range, range]

_BLOCKS_WANTED, _MOST_PAIRS = 128, 128**2


class Layout:
    """A matrix of the first ``n_rows`` trees against the others, or if ``square`` themselves.

    ``forest`` holds the distinct trees in order of appearance, those of the rows first. Without
    ``merge``, all trees count as distinct.
    """

    def __init__(self, forest: Forest, n_rows: int, square: bool, merge: bool) -> None:
        self.square = square
        self.shape = n_rows, n_rows if square else forest.n_trees - n_rows
        fingerprints = (
            subtree_fingerprints(forest)[forest.start[:-1]]
            if merge
            else np.arange(forest.n_trees).repeat(2).reshape(-1, 2)
        )
        (own, first), (other, second) = number(fingerprints[:n_rows]), number(fingerprints[n_rows:])
        distinct = np.append(first, n_rows + second)
        self.forest = forest if len(distinct) == forest.n_trees else forest.take(distinct)
        self._rows = range(len(first))
        self._columns = self._rows if square else range(len(first), len(distinct))
        self._class = np.append(own, len(first) + other)
        self._start, self._members = grouped(self._class, len(distinct))
        self._index = np.append(np.arange(n_rows), np.arange(len(other)))

    def block_shape(self, pairs: int | None) -> tuple[int, int]:
        """Blocks of about so many pairs; by default, enough of them to share among workers."""
        if pairs is None:
            total = len(self._rows) * len(self._columns) // (1 + self.square)
            pairs = min(total // _BLOCKS_WANTED + 1, _MOST_PAIRS)
        side = math.isqrt(pairs)
        if self.square:
            return side, side
        return max(side, pairs // len(self._columns)), max(side, pairs // len(self._rows))

    def tiles(self, height: int, width: int) -> list[Tile]:
        return [
            (self._rows[i : i + height], self._columns[j : j + width])
            for i in range(0, len(self._rows), height)
            for j in range(i if self.square else 0, len(self._columns), width)
        ]

    def _entries(self, trees: range) -> Array:
        members = self._members[self._start[trees.start] : self._start[trees.stop]]
        return np.array([self._index[members], self._class[members] - trees.start])

    def write(self, tile: Tile, values: Array, matrix: Array) -> int:
        """Put a block wherever it belongs. Returns the number of its undefined pairs."""
        rows, columns = map(self._entries, tile)
        scatter(values, rows, columns, matrix)
        if self.square and tile[0] != tile[1]:
            scatter(values.T, columns, rows, matrix)
        if not np.isnan(values.max()):
            return 0
        count = np.bincount(rows[1]) @ np.isnan(values) @ np.bincount(columns[1])
        return int(count) // (1 + (tile[0] == tile[1]))

    def spread(self, tile: Tile, bounds: Array) -> list[tuple[int, int, float]]:
        """A block's unproven pairs as (row, column, bound), above the diagonal if square."""
        spread = []
        for i, j, lower in bounds.tolist():
            rows, columns = (
                self._entries(run[int(k) :][:1])[0].tolist()
                for run, k in zip(tile, (i, j), strict=True)
            )
            spread += [
                (*(sorted((r, c)) if self.square else (r, c)), lower) for r in rows for c in columns
            ]
        return spread
