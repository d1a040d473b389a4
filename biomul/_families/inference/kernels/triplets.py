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
_ABSENT = -1


def new_levels(n_leaves: int) -> Array:
    return np.empty((n_leaves, BLOCK), np.int16)


@routine
def _write_levels(voters: Forest, gene: int, levels: Array, column: int) -> None:
    """For each other label of this gene's tree, the steps up from the gene to their ancestor."""
    v, level = gene, 0
    while voters.parent[v] >= 0:
        above, level = voters.parent[v], level + 1
        for u in range(above + 1, v):
            if voters.label[u] >= 0:
                levels[voters.label[u], column] = level
        for u in range(voters.end[v], voters.end[above]):
            if voters.label[u] >= 0:
                levels[voters.label[u], column] = level
        v = above


@inlined
def _n_nearer(near: Array, far: Array, n: int) -> int:
    """Read without a sign, `_ABSENT` is never nearer. Read with one, it is never farther."""
    total = np.int16(0)
    for i in range(n):
        total = np.int16(
            total + np.int16((near[np.uint64(i)] > 0) & (near[np.uint64(i)] < far[np.uint64(i)]))
        )
    return total


@kernel
def count_triplets(voters: Forest, x: int, genes: Array, levels: Array, table: Array) -> None:
    """Fill the cells of ``x`` and each later ``y``, from all the ``genes`` with the label ``x``."""
    n_leaves = len(table)
    for first in range(0, len(genes), BLOCK):
        n = min(BLOCK, len(genes) - first)
        padded = (n + 63) // 64 * 64  # whole vectors
        for z in range(n_leaves):
            for column in range(padded):
                levels[z, column] = _ABSENT
        for column in range(n):
            _write_levels(voters, genes[first + column], levels, column)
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
