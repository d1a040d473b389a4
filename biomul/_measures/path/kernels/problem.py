"""The path distance of two trees as a quadratic assignment problem.

Leaves with a label of their own have one possible partner, and are folded into a constant and a
linear term. The other ``m`` are *free*, and are numbered so that each label is a run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.differences import difference_sum, penalty
from biomul._measures.path.kernels.lengths import LeafOrder, lengths_from, meeting_heights
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, routine, wide
from biomul._runtime.sorting import sort_by
from biomul._trees.forest import Forest

_SIZES = record("m cells p")  # the free leaves, their cells, and the power


class Trees(NamedTuple):
    forest: Forest
    depth: Array  # per node, in edges
    orbit: Array  # per node; equal for nodes that a symmetry of the tree exchanges
    tallest: Array  # per tree, the greatest height
    leaf_order: LeafOrder  # by rank; within a tree the free leaves first, then by label


class Problem(NamedTuple):
    """The first index of two is the tree. The *cell* of free leaves i and j is ``row[i] + j``."""

    sizes: np.record
    low: Array  # per free leaf, the run of its label
    high: Array
    row: Array
    length: Array  # path lengths between free leaves
    meeting: Array  # depths of their common ancestors
    nearest: Array  # per leaf, each label's run sorted by path length, the stand-ins last
    orbit: Array
    linear: Array  # per cell, its cost against the leaves that are not free
    scratch: Array


def new_problem(n: int, m: int, n_cells: int) -> Problem:
    squares = np.zeros((2, m, m)), np.zeros((2, m, m), np.int32), np.zeros((2, m, m), np.int32)
    runs = ints(m), ints(m), ints(m)
    return Problem(
        records(1, _SIZES)[0], *runs, *squares, ints(2, m), np.zeros(n_cells), np.zeros((3, n + 1))
    )


@routine
def _find_runs(label: Array, leaves: Array, problem: Problem) -> None:
    m = n_cells = 0
    while m + 1 < len(leaves) and label[leaves[m]] == label[leaves[m + 1]]:
        first = m
        while m < len(leaves) and label[leaves[m]] == label[leaves[first]]:
            m += 1
        for i in range(first, m):
            problem.low[i], problem.high[i], problem.row[i] = first, m, n_cells - first
            n_cells += m - first
    problem.sizes.m, problem.sizes.cells = m, n_cells


@routine
def _lengths(trees: Trees, first: int, last: int, i: int, scratch: Array, out: Array) -> None:
    """The path lengths from place ``i`` of the leaf order to those from ``first`` to ``last``."""
    node, position, height = trees.leaf_order
    meeting_heights(trees.forest, trees.forest.height, node[i], wide(position[i]), -1, scratch)
    lengths_from(height[i], scratch, position[first:last], height[first:last], out)


@routine
def _describe_free(trees: Trees, first: int, side: int, i: int, problem: Problem) -> None:
    m, scratch, (node, position, _) = problem.sizes.m, problem.scratch[2], trees.leaf_order
    _lengths(trees, first, first + m, first + i, scratch, problem.length[side, i])
    meeting_heights(
        trees.forest, trees.depth, node[first + i], wide(position[first + i]), -1, scratch
    )
    problem.orbit[side, i], nearest = trees.orbit[node[first + i]], problem.nearest[side, i]
    for k in range(m):
        problem.meeting[side, i, k], nearest[k] = scratch[position[first + k]], k
        if k + 1 == problem.high[k]:
            real = k + 1
            while real > problem.low[k] and np.isnan(problem.length[side, i, real - 1]):
                real -= 1
            sort_by(problem.length[side, i], nearest[problem.low[k] : real])


@routine
def pose(trees: Trees, a: int, b: int, problem: Problem, budget: Array) -> float:
    """Set up the problem of two trees. Returns the constant term, or -1 if the budget ran out."""
    rank, start, p = trees.forest.rank, trees.forest.start, problem.sizes.p
    firsts, n = (rank[start[a]], rank[start[b]]), rank[start[a + 1]] - rank[start[a]]
    _find_runs(trees.forest.label, trees.leaf_order.node[firsts[0] : firsts[0] + n], problem)
    m, n_cells, scratch = problem.sizes.m, problem.sizes.cells, problem.scratch
    for side in range(2):
        for i in range(m):
            _describe_free(trees, firsts[side], side, i, problem)
            if spent(budget, n + 60 * m):
                return -1.0
    problem.linear[:n_cells] = constant = 0.0
    for x in range(m, n):
        for side in range(2):
            place = firsts[side] + x
            _lengths(trees, firsts[side], place, place, scratch[2], scratch[side])
        constant += difference_sum(scratch[0, m:x], scratch[1, m:x], p)
        for i in range(m):
            for j in range(problem.low[i], problem.high[i]):
                problem.linear[problem.row[i] + j] += penalty(scratch[0, i] - scratch[1, j], p)
        if spent(budget, 2 * n + n_cells):
            return -1.0
    return constant


@routine
def cost_of(problem: Problem, partner: Array) -> float:
    """The cost of a pairing of the free leaves, without the constant."""
    total, gathered = 0.0, problem.scratch[0]
    for i in range(problem.sizes.m):
        other = problem.length[1, partner[i]]
        for k in range(i):
            gathered[np.uint64(k)] = other[np.uint64(partner[np.uint64(k)])]
        total += problem.linear[problem.row[i] + partner[i]]
        total += difference_sum(problem.length[0, i, :i], gathered[:i], problem.sizes.p)
    return total


@inlined
def exchangeable(problem: Problem, side: int, i: int, k: int, fixed: Array) -> bool:
    """Does a symmetry of one tree take leaf ``i`` to ``k`` and leave the fixed leaves in place?

    Leaves of one orbit lie alike in two identical sibling subtrees. Those can be exchanged unless
    they hold a fixed leaf, which would meet one of the two leaves lower than the other.
    """
    if problem.orbit[side, i] != problem.orbit[side, k]:
        return False
    for f in fixed:
        if problem.meeting[side, i, f] != problem.meeting[side, k, f]:
            return False
    return True
