"""Joining the agreements of a node's children, for the sparse table.

A *value* is an agreement's size times 2^32, plus the number of its record. So the greater of two
values brings its witness along. The value 0 is the empty agreement.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.assignment import Assignment, assign
from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, kernel, routine, wide

SHIFT = 32
ONE = 1 << SHIFT

#: The records in use, the children of the row's node, the branches per child, the chosen cells.
COUNTS = record("records children width chosen")


class Joins(NamedTuple):
    """A *branch* is a rooted part of the second tree: what lies below a node, or above it."""

    counts: np.record
    records: Array  # rows (record, record) for a union, and (~leaf, leaf) for a pair of leaves
    cells: Array  # at child * width + branch, the value of the two
    branches: Array  # those that are to be joined
    children: Array  # child * width for each child
    chosen: Array  # the cells of the last join
    rivals: Array  # the children that enter an assignment
    cost: Array
    assignment: Assignment


@inlined
def new_record(joins: Joins, one: int, other: int) -> int:
    """Number a new record. The last row takes all those for which there is no room."""
    at = min(joins.counts.records, len(joins.records) - 1)
    joins.records[np.uint64(at), 0], joins.records[np.uint64(at), 1] = one, other
    joins.counts.records += 1
    return at


@inlined
def _size(joins: Joins, cell: int) -> int:
    return joins.cells[np.uint64(cell)] >> SHIFT


@inlined
def _match_two(joins: Joins, x: int, y: int, others: Array, n: int) -> int:
    """Give ``x`` and ``y`` one each of ``n`` others. A cell is the sum of the two numbers."""
    best, for_x, for_y = -1, x + others[0], y + others[0]  # the best cells before the one at hand
    for k in range(1, n):
        here_x, here_y = x + others[np.uint64(k)], y + others[np.uint64(k)]
        straight = _size(joins, for_x) + _size(joins, here_y)
        crossed = _size(joins, here_x) + _size(joins, for_y)
        if max(straight, crossed) > best:
            best = max(straight, crossed)
            joins.chosen[0] = for_x if straight >= crossed else here_x
            joins.chosen[1] = here_y if straight >= crossed else for_y
        for_x = here_x if _size(joins, here_x) > _size(joins, for_x) else for_x
        for_y = here_y if _size(joins, here_y) > _size(joins, for_y) else for_y
    joins.counts.chosen = 2
    return best


@routine
def _match_many(joins: Joins, m: int, budget: Array) -> int:
    """An assignment between ``m`` branches and the children that share a label with one."""
    n = 0
    for child in joins.children[: joins.counts.children]:
        k = 0
        while k < m and joins.cells[child + joins.branches[k]] == 0:
            k += 1
        joins.rivals[n] = child
        n += k < m
        if spent(budget, 5 + 2 * k):
            return 0
    rows, columns = (joins.rivals, joins.branches) if n <= m else (joins.branches, joins.rivals)
    n, m, total = min(n, m), max(n, m), 0
    for i in range(n):
        for j in range(m):
            joins.cost[i * m + j] = -_size(joins, rows[i] + columns[j])
        if spent(budget, 5 * m):
            return 0
    if not assign(joins.cost, n, m, joins.assignment, budget):
        return 0
    for i in range(n):
        joins.chosen[i] = rows[i] + columns[joins.assignment.column_of[i]]
        total += _size(joins, joins.chosen[i])
    joins.counts.chosen = n
    return total


@inlined
def join(joins: Joins, m: int, floor: int, budget: Array) -> int:
    """The value of the best matching of the children with ``m`` branches, if it beats ``floor``.

    Otherwise, and if the budget runs out, it is ``floor``, and no cells are chosen.
    """
    n, size = joins.counts.children, 0
    if min(n, m) == 2:
        two, others = (
            (joins.children, joins.branches) if n == 2 else (joins.branches, joins.children)
        )
        size = _match_two(joins, two[0], two[1], others, max(n, m))
        spent(budget, 4 * max(n, m))
    elif min(n, m) > 2:
        size = _match_many(joins, m, budget)
    if size <= floor >> SHIFT:
        joins.counts.chosen = 0
        return floor
    union = -1
    for k in range(joins.counts.chosen):
        part = joins.cells[np.uint64(joins.chosen[k])]
        if part > 0:
            union = part & (ONE - 1) if union < 0 else new_record(joins, union, part & (ONE - 1))
    return size * ONE + union


@kernel
def unfold(records: Array, value: int, todo: Array, partner: Array) -> None:
    """Give each leaf of the first tree that the agreement uses its partner."""
    todo[0], n = value & (ONE - 1), int(value > 0)
    while n > 0:
        one, other = wide(records[todo[n - 1], 0]), wide(records[todo[n - 1], 1])
        if one < 0:
            partner[~one] = other
            n -= 1
        else:
            todo[n - 1], todo[n] = one, other
            n += 1
