"""The table of triplets: ``table[x, y, z]`` trees have ``x`` and ``y`` nearer than ``z``."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, kernel, routine
from biomul._trees.forest import Forest

#: So many trees are compared at once. Their count must fit in the 16 bits of a sum.
BLOCK = 512
#: In the table, a triplet that the tree must have.
REQUIRED = -1
_ABSENT = 0


def new_levels(n_leaves: int) -> Array:
    return np.empty((n_leaves, BLOCK + 32), np.int16)  # rows that do not share a cache set


@routine
def _write_levels(voters: Forest, labels: Array, gene: int, levels: Array, column: int) -> None:
    """For each other label of this gene's tree, the steps up from the gene to their ancestor."""
    rank, end, v, level = voters.rank, voters.end, gene, 0
    while voters.parent[v] >= 0:
        above, level = voters.parent[v], level + 1
        for i in range(rank[above], rank[v]):
            levels[np.uint64(labels[np.uint64(i)]), np.uint64(column)] = level
        for i in range(rank[end[v]], rank[end[above]]):
            levels[np.uint64(labels[np.uint64(i)]), np.uint64(column)] = level
        v = above


@inlined
def _n_nearer(near: Array, far: Array, n: int) -> int:
    """In how many trees both labels are present, and the first is nearer."""
    total = np.int16(0)
    for i in range(n):
        a, b = near[np.uint64(i)], far[np.uint64(i)]
        total = np.int16(total + np.int16((a != _ABSENT) & (a < b)))
    return int(total)


@kernel
def count_triplets(
    voters: Forest, labels: Array, x: int, genes: Array, levels: Array, table: Array
) -> None:
    """Fill the cells of ``x`` and each later ``y``, from all the ``genes`` with the label ``x``.

    ``labels`` are those of the voters' leaves, from left to right.
    """
    n_leaves = len(table)
    for first in range(0, len(genes), BLOCK):
        n = min(BLOCK, len(genes) - first)
        padded = (n + 63) // 64 * 64  # whole vectors
        for z in range(n_leaves):
            for column in range(padded):
                levels[z, np.uint64(column)] = _ABSENT
        for column in range(n):
            _write_levels(voters, labels, genes[first + column], levels, column)
        for y in range(x + 1, n_leaves):
            for z in range(n_leaves):
                table[x, y, z] += _n_nearer(levels[y], levels[z], padded)
                table[y, x, z] = table[x, y, z]


@kernel
def require(depth: Array, table: Array) -> None:
    """Mark the triplets of a tree that gives two leaves' ancestor this ``depth``, or -1."""
    for x in range(len(table)):
        for y in range(len(table)):
            if x != y and depth[x, y] > 0:
                for z in range(len(table)):
                    if 0 <= depth[x, z] < depth[x, y]:
                        table[x, y, z] = REQUIRED
