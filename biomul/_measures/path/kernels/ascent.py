"""A stronger and dearer bound, by dual ascent on the first-level linearisation.

The bound of ``bound.py`` splits each path's cost evenly between its two cells.
Here the split is tuned. Cell c = (i, j) holds a share for each leaf of each tree, and pays
``share[0, k, c] + share[1, l, c]`` of the path to cell d = (k, l).

Invariant: for cells c and d that are not banned, what c pays for d and d for c together is at
most the cost of that path. A pairing uses every leaf once, so it costs at least the sum, over
its cells, of all their shares: again one linear assignment per label.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.assignment import assign
from biomul._measures.differences import penalty
from biomul._measures.path.kernels.bound import Partial
from biomul._measures.path.kernels.problem import Problem
from biomul._runtime.arrays import Array
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, routine

MOST_SHARES = 1 << 25


class Ascent(NamedTuple):
    share: Array  # empty if it would be too large
    value: Array  # at the first leaf of each label, that label's part of the bound
    total: Array  # scratch: for the cells of one label, the sums of their shares


def new_ascent(m: int, n_cells: int, copies: int) -> Ascent:
    share = np.zeros((2, m, n_cells if m * n_cells <= MOST_SHARES else 0))
    return Ascent(share, np.zeros(m), np.zeros(copies * copies))


@routine
def reset(problem: Problem, ascent: Ascent) -> None:
    m = problem.sizes.m
    ascent.share[:, :m, : problem.sizes.cells], ascent.value[:m] = 0.0, 0.0


@inlined
def _unpaid(problem: Problem, partial: Partial, share: Array, i: int, j: int, first: int) -> None:
    """For cell (i, j), list what the cells of one label leave unpaid of their paths to it."""
    n, p, cost = problem.high[first] - first, problem.sizes.p, partial.cost
    from_j, paid_i, paid_j = problem.length[1, j], share[0, i], share[1, j]
    for r in range(n):
        from_i, row = problem.length[0, i, first + r], problem.row[first + r] + first
        for c in range(n):
            d = np.uint64(row + c)
            left = penalty(from_i - from_j[np.uint64(first + c)], p) - paid_i[d] - paid_j[d]
            cost[np.uint64(r * n + c)] = left if partial.ban[d] == 0 else np.inf
    if problem.low[i] == first:
        for k in range(n):
            cost[(i - first) * n + k] = cost[k * n + j - first] = np.inf
        cost[(i - first) * n + j - first] = 0.0


@routine
def _collect(
    problem: Problem, partial: Partial, share: Array, i: int, j: int, budget: Array
) -> float:
    """Let one cell pay as much as the invariant allows; return its total."""
    cell, answer, first = problem.row[i] + j, partial.assignment, 0
    total = problem.linear[cell]
    while first < problem.sizes.m:
        n = problem.high[first] - first
        _unpaid(problem, partial, share, i, j, first)
        if spent(budget, 10 * n * n) or not assign(partial.cost, n, n, answer, budget):
            return np.inf
        for k in range(n):
            share[0, first + k, cell] = answer.row_dual[k]
            share[1, first + k, cell] = answer.column_dual[k]
            total += answer.row_dual[k] + answer.column_dual[k]
        first += n
    return total


@routine
def raise_label(
    problem: Problem, partial: Partial, ascent: Ascent, first: int, target: float, budget: Array
) -> float:
    """One step of the ascent. Returns the new bound, which is void if the budget ran out.

    The label's cells collect what they can. What its assignment does not need of that goes back,
    for other cells to collect; a cell whose excess takes the bound above ``target`` is banned.
    """
    m, n, total = problem.sizes.m, problem.high[first] - first, ascent.total
    answer = partial.assignment
    for r in range(n):
        for c in range(n):
            total[r * n + c] = np.inf
            if partial.ban[problem.row[first + r] + first + c] == 0:
                total[r * n + c] = _collect(
                    problem, partial, ascent.share, first + r, first + c, budget
                )
    if not assign(total, n, n, answer, budget):
        return np.inf
    ascent.value[first] = bound = 0.0
    for r in range(n):
        ascent.value[first] += total[r * n + answer.column_of[r]]
        partial.guess[first + r] = first + answer.column_of[r]
    for k in range(m):
        bound += ascent.value[k]
    for r in range(n):
        for c in range(n):
            cell = problem.row[first + r] + first + c
            excess = total[r * n + c] - answer.row_dual[r] - answer.column_dual[c]
            if bound + excess > target:
                partial.ban[cell] = 1
            else:
                for k in range(m):
                    ascent.share[0, k, cell] -= excess / (m - 1) * (k != first + r)
    return bound
