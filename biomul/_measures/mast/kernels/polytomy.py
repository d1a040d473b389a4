"""The best matching between the children of a node and those of a column."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.assignment import Assignment, assign, new_assignment
from biomul._measures.mast.kernels.columns import Columns, find_leaf
from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, wide
from biomul._trees.forest import Forest

TOO_WIDE = -2


class Table(NamedTuple):
    """``cells[row[u], v]`` is the size of the largest agreement of node ``u`` and column ``v``."""

    cells: Array
    row: Array
    topology_of: Array


class Matcher(NamedTuple):
    pairs: Array  # output: (node, column) for each matched pair; the last row counts them
    nodes: Array  # the children that are left for the assignment
    columns: Array
    waiting: Array  # per topology, a child of the column + 1; all 0 between calls
    next_waiting: Array
    cost: Array
    assignment: Assignment


def new_matcher(degree: int, n_topologies: int, n_columns: int, n_costs: int) -> Matcher:
    lists = ints(degree + 1, 2), ints(degree), ints(degree)
    return Matcher(
        *lists, ints(n_topologies), ints(n_columns), np.empty(n_costs), new_assignment(degree)
    )


@inlined
def value(forest: Forest, table: Table, columns: Columns, u: int, v: int) -> int:
    if forest.label[u] >= 0:
        return int(find_leaf(columns, v, forest.label[u]) >= 0)
    return wide(table.cells[table.row[u], v])


@inlined
def _pair(matcher: Matcher, u: int, v: int) -> None:
    n = matcher.pairs[-1, 0]
    matcher.pairs[n, 0], matcher.pairs[n, 1], matcher.pairs[-1, 0] = u, v, n + 1


@inlined
def _pair_identical(
    forest: Forest, table: Table, columns: Columns, matcher: Matcher, u: int, v: int
) -> tuple[int, int, int]:
    """Pair identical children, and list the others that share a label with the other side.

    Nothing is lost: if c is matched with y and x with a copy of c, the two agreements overlap
    inside c, so x and y agree on all but |c| of their leaves together.
    """
    kids, waiting = columns.kids[columns.kid_start[v] : columns.kid_start[v + 1]], matcher.waiting
    total = n = m = matcher.pairs[-1, 0] = 0
    for kid in kids:
        if table.cells[table.row[u], kid] > 0:
            topology = columns.topology_of[kid]
            if topology < 0:
                matcher.columns[m] = kid
                m += 1
            else:
                matcher.next_waiting[kid], waiting[topology] = waiting[topology], wide(kid) + 1
    child = u + 1
    while child < forest.end[u]:
        same = waiting[table.topology_of[child]] - 1
        if same >= 0:
            waiting[table.topology_of[child]] = matcher.next_waiting[same]
            total += columns.size[same]
            _pair(matcher, child, same)
        elif value(forest, table, columns, child, v) > 0:
            matcher.nodes[n] = child
            n += 1
        child = forest.end[child]
    for kid in kids:
        topology = columns.topology_of[kid]
        while topology >= 0 and waiting[topology] > 0:
            matcher.columns[m] = waiting[topology] - 1
            waiting[topology] = matcher.next_waiting[matcher.columns[m]]
            m += 1
    return total, n, m


@inlined
def match_children(
    forest: Forest, table: Table, columns: Columns, matcher: Matcher, u: int, v: int, budget: Array
) -> int:
    """The weight of the best matching, or STOPPED or TOO_WIDE."""
    total, n, m = _pair_identical(forest, table, columns, matcher, u, v)
    if n * m > len(matcher.cost):
        return TOO_WIDE
    node_step, column_step = (m, 1) if n <= m else (1, n)  # the shorter side gives the rows
    for i in range(n):
        if spent(budget, 5 * m):
            return STOPPED
        for j in range(m):
            gain = value(forest, table, columns, matcher.nodes[i], matcher.columns[j])
            matcher.cost[i * node_step + j * column_step] = -gain
    if not assign(matcher.cost, min(n, m), max(n, m), matcher.assignment, budget):
        return STOPPED
    for k in range(min(n, m)):
        other = matcher.assignment.column_of[k]
        i, j = (k, other) if n <= m else (other, k)
        gain = -int(matcher.cost[i * node_step + j * column_step])
        if gain > 0:
            total += gain
            _pair(matcher, matcher.nodes[i], matcher.columns[j])
    return total
