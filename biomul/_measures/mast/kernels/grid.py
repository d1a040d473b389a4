"""Agreement of k trees by a table with a cell for every *vector*: one subtree of each tree.

Equal subtrees, of one *topology*, count once. The best agreement of a vector lies under a child in
one of the trees, or else it matches children across all of them.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._runtime.sorting import sort_by


class Grid(NamedTuple):
    """Each tree's topologies are numbered in a run, children first.

    The cell of a vector is the sum of its topologies' offsets.
    """

    cells: Array
    start: Array  # per tree, its first topology; then the number of topologies
    label: Array  # per topology; -1 unless it is a leaf
    offset: Array
    kid_start: Array
    kids: Array  # the distinct topologies of the children
    copies: Array  # how many children have each
    is_binary: Array
    vector: Array  # the one at hand
    choice: Array  # per tree, a position in ``kids``


class KMatching(NamedTuple):
    """A k-dimensional matching. An *item* is one child in each tree, and weighs their agreement.

    Children are numbered through all the trees; identical ones share a number.
    """

    uses: Array  # input, per item and tree: the child
    weight: Array  # input
    free: Array  # input, per child: how many copies there are
    best: Array  # output: the chosen items; the last cell counts them
    order: Array  # items, heaviest first
    path: Array  # positions in ``order``
    mark: Array  # per child, all 0 between calls


def new_matching(n_items: int, k: int, n_children: int, degree: int) -> KMatching:
    given = ints(n_items, k), ints(n_items), ints(n_children)
    return KMatching(*given, ints(degree + 1), ints(n_items), ints(degree + 1), ints(n_children))


@inlined
def _fits(matching: KMatching, item: int) -> bool:
    for child in matching.uses[item]:
        if matching.free[child] == 0:
            return False
    return True


@inlined
def _use(matching: KMatching, item: int, count: int) -> int:
    for child in matching.uses[item]:
        matching.free[child] -= count
    return count * matching.weight[item]


@routine
def _ceiling(matching: KMatching, first: int, n: int, enough: int) -> int:
    """A bound on what items from ``first`` on can add; once it is down to ``enough``, that will do.

    In any one tree, each free child adds at most the weight of its heaviest item that still fits.
    """
    bound, items = 1 << 60, matching.order[first:n]
    for tree in range(matching.uses.shape[1]):
        total = 0
        for item in items:
            child = matching.uses[item, tree]
            if matching.mark[child] == 0 and _fits(matching, item):
                matching.mark[child] = 1
                total += matching.free[child] * matching.weight[item]
        for item in items:
            matching.mark[matching.uses[item, tree]] = 0
        bound = min(bound, total)
        if bound <= enough:
            break
    return bound


@routine
def _match(matching: KMatching, n: int, floor: int, budget: Array) -> int:
    """The largest weight of items that share no child, if it exceeds ``floor``; else ``floor``.

    Branch and bound: take the heaviest item that fits, until a step back rules it out.
    """
    order, path = matching.order, matching.path
    for i in range(n):
        order[i] = i
    sort_by(matching.weight, order[:n][::-1])
    most, total, depth, at = floor, 0, 0, 0
    ceiling, retreating = _ceiling(matching, at, n, floor), False
    while most < ceiling:
        first = at
        while at < n and not _fits(matching, order[at]):
            at += 1
        if spent(budget, 10 + 8 * (n - first if retreating else at - first)):
            return STOPPED
        # Bounds are worked out only after a step back, so that a greedy descent costs one pass.
        if at < n and not (retreating and total + _ceiling(matching, at, n, most - total) <= most):
            path[depth], depth, retreating = at, depth + 1, False
            total += _use(matching, order[at], 1)
            continue
        if total > most:
            most, matching.best[-1] = total, depth
            for i in range(depth):
                matching.best[i] = order[path[i]]
        if depth == 0:
            break
        depth, retreating = depth - 1, True
        total += _use(matching, order[path[depth]], -1)
        at = path[depth] + 1
    return most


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
def match_vector(grid: Grid, matching: KMatching, floor: int, budget: Array) -> int:
    """`_match` for the children of the vector at hand, numbered by position in ``kids``."""
    vector, choice, k = grid.vector, grid.choice, len(grid.vector)
    for i in range(k):
        choice[i] = grid.kid_start[vector[i]]
        for at in range(choice[i], grid.kid_start[vector[i] + 1]):
            matching.free[at] = grid.copies[at]
    n = i = 0
    while i < k:
        cell = 0
        for tree in range(k):
            matching.uses[n, tree] = choice[tree]
            cell += grid.offset[grid.kids[choice[tree]]]
        matching.weight[n] = grid.cells[cell]
        n += grid.cells[cell] > 0
        if spent(budget, 3 * k):
            return STOPPED
        i = 0
        while i < k and choice[i] + 1 == grid.kid_start[vector[i] + 1]:
            choice[i] = grid.kid_start[vector[i]]
            i += 1
        if i < k:
            choice[i] += 1
    return _match(matching, n, floor, budget)


@routine
def _agreement(grid: Grid, matching: KMatching, cell: int, budget: Array) -> int:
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
    return match_vector(grid, matching, best, budget)


@kernel
def fill_grid(grid: Grid, matching: KMatching, budget: Array) -> int:
    """Fill every cell, the first tree's topology changing fastest. Returns the last, or STOPPED."""
    vector, k, size = grid.vector, len(grid.vector), 0
    for i in range(k):
        vector[i] = grid.start[i]
    for cell in range(len(grid.cells)):
        size = _agreement(grid, matching, cell, budget)
        if size < 0 or spent(budget, 8 * k):
            return STOPPED
        grid.cells[cell] = size
        for i in range(k):
            vector[i] += 1
            if vector[i] < grid.start[i + 1]:
                break
            vector[i] = grid.start[i]
    return size
