"""Agreement of k trees by a table over all vectors of subtree types: best with few labels."""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.mast.kernels.packing import Packing, pack
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine, wide


class Grid(NamedTuple):
    """Each tree's types are numbered in a run, children first. A vector has one type per tree.

    The cell of a vector is the sum of its types' offsets.
    """

    cells: Array
    start: Array  # per tree, its first type; then the number of types
    label: Array  # per type; -1 unless it is a leaf
    offset: Array
    kid_start: Array
    kids: Array  # the distinct types of the children
    copies: Array  # how many children have each
    is_binary: Array
    vector: Array  # the one at hand
    choice: Array  # per tree, a position in ``kids``


@inlined
def _binary_matching(grid: Grid) -> int:
    """The best split into two vectors of children. The first tree need not be turned over."""
    vector, k, best = grid.vector, len(grid.vector), 0
    for turned in range(1 << (k - 1)):
        one = other = 0
        for i in range(k):
            x = grid.offset[grid.kids[grid.kid_start[vector[i]]]]
            y = grid.offset[grid.kids[grid.kid_start[vector[i] + 1] - 1]]
            one, other = (one + y, other + x) if (2 * turned) >> i & 1 else (one + x, other + y)
        best = max(best, wide(grid.cells[one]) + wide(grid.cells[other]))
    return best


@kernel
def match_vector(grid: Grid, packing: Packing, floor: int, budget: Array) -> int:
    """`pack` for the children of the vector at hand. They are numbered by position in ``kids``."""
    vector, choice, k = grid.vector, grid.choice, len(grid.vector)
    for i in range(k):
        choice[i] = grid.kid_start[vector[i]]
        for at in range(choice[i], grid.kid_start[vector[i] + 1]):
            packing.free[at] = grid.copies[at]
    n = i = 0
    while i < k:
        cell = 0
        for tree in range(k):
            packing.uses[n, tree] = choice[tree]
            cell += grid.offset[grid.kids[choice[tree]]]
        packing.weight[n] = grid.cells[cell]
        n += grid.cells[cell] > 0
        if spent(budget, 3 * k):
            return STOPPED
        i = 0
        while i < k and choice[i] + 1 == grid.kid_start[vector[i] + 1]:
            choice[i] = grid.kid_start[vector[i]]
            i += 1
        if i < k:
            choice[i] += 1
    return pack(packing, n, floor, budget)


@routine
def _agreement(grid: Grid, packing: Packing, cell: int, budget: Array) -> int:
    vector, best, ceiling, binary = grid.vector, 0, 1 << 60, True
    label = grid.label[vector[0]]  # stays a label only if all are leaves that share it
    for u in vector:
        total = 0
        for at in range(grid.kid_start[u], grid.kid_start[u + 1]):
            below = wide(grid.cells[cell - grid.offset[u] + grid.offset[grid.kids[at]]])
            best, total = max(best, below), total + grid.copies[at] * below
        # A child does no better in a matching than against the other trees' whole subtrees.
        ceiling, binary = min(ceiling, total), binary and grid.is_binary[u]
        label = label if grid.label[u] == label else -1
    if label >= 0:
        return 1
    if ceiling <= best:
        return best
    if binary:
        return max(best, _binary_matching(grid))
    return match_vector(grid, packing, best, budget)


@kernel
def fill_grid(grid: Grid, packing: Packing, budget: Array) -> int:
    """Fill every cell, the first tree's type changing fastest. Returns the last, or STOPPED."""
    vector, k, size = grid.vector, len(grid.vector), 0
    for i in range(k):
        vector[i] = grid.start[i]
    for cell in range(len(grid.cells)):
        size = _agreement(grid, packing, cell, budget)
        if size < 0 or spent(budget, 8 * k):
            return STOPPED
        grid.cells[cell] = size
        for i in range(k):
            vector[i] += 1
            if vector[i] < grid.start[i + 1]:
                break
            vector[i] = grid.start[i]
    return size
