"""Path lengths, one leaf's at a time, and the distance under a fixed pairing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.differences import difference_sum
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, wide
from biomul._trees.forest import Forest


class LeafOrder(NamedTuple):
    """The leaves of one tree, or of several in rows, in the order in which they are compared."""

    node: Array
    position: Array  # left to right in the tree; unsigned, so indexing with it needs no test
    height: Array


@inlined
def meeting_heights(
    forest: Forest, height: Array, leaf: int, position: int, before: int, out: Array
) -> None:
    """Per position in the tree, the height of its common ancestor with ``leaf``.

    If ``out`` holds the same for the leaf at position ``before``, only a part has to change.
    Writing whole runs is quicker than asking ``common_ancestor`` for each leaf.
    """
    rank, base = forest.rank, forest.rank[leaf] - position
    first = last = position
    while leaf >= 0 and not first <= before < last:
        level, low, high = height[leaf], rank[leaf] - base, rank[forest.end[leaf]] - base
        # An ancestor adds leaves on the left, on the right, or on both.
        for i in range(low, first):
            out[np.uint64(i)] = level
        for i in range(last, high):
            out[np.uint64(i)] = level
        first, last, leaf = low, high, forest.parent[leaf]


@inlined
def lengths_from(own: float, meeting: Array, position: Array, height: Array, out: Array) -> None:
    """The path lengths from a leaf of height ``own``, given its `meeting_heights`."""
    for k in range(len(position)):
        i = np.uint64(k)
        out[i] = (own + height[i]) - 2 * meeting[position[i]]


@kernel
def fixed_difference_sums(
    forest: Forest, leaf_order: LeafOrder, p: int, rows: Array, totals: Array, budget: Array
) -> int:
    """Compare the first trees of the leaf order with its last ones, pairing leaves of equal index.

    ``totals[s, t]`` becomes the sum over pairs of leaves of the difference in path length to the
    power ``p``. One row of each tree's path lengths is held at a time, and serves all its pairs.
    """
    n_trees, n = leaf_order.node.shape
    n_first, n_last = totals.shape
    totals[:, :], meeting, lengths = 0.0, rows[0], rows[1]
    for x in range(n - 1):
        for t in range(n_trees):
            position, height = leaf_order.position[t], leaf_order.height[t]
            before = wide(position[x - 1]) if x else -1
            meeting_heights(
                forest, forest.height, leaf_order.node[t, x], wide(position[x]), before, meeting[t]
            )
            lengths_from(height[x], meeting[t], position[x + 1 :], height[x + 1 :], lengths[t])
        for s in range(n_first):
            own = lengths[s, : n - 1 - x]
            for t in range(n_last):
                totals[s, t] += difference_sum(own, lengths[n_trees - n_last + t], p)
        if spent(budget, n * n_trees + n_first * n_last * (n - x) // 4):
            return STOPPED
    return 0
