"""Tabu search over swaps of two leaves' partners. It finds good pairings and proves nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.differences import difference_sum, penalty
from biomul._measures.path.kernels.problem import Problem
from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import spent
from biomul._runtime.jit import routine
from biomul._trees.fingerprints import mix


class Tabu(NamedTuple):
    partner: Array
    cost: Array  # per cell (i, j): the cost of i at j against all leaves where they are now
    until: Array  # per cell, the step before which i may not go back to j


def new_tabu(m: int, n_cells: int) -> Tabu:
    return Tabu(ints(m), np.zeros(n_cells), ints(n_cells))


@routine
def _start(problem: Problem, tabu: Tabu, budget: Array) -> bool:
    m, gathered = problem.sizes.m, problem.scratch[0]
    for j in range(m):
        for k in range(m):
            gathered[k] = problem.length[1, j, tabu.partner[k]]
        for i in range(problem.low[j], problem.high[j]):
            cell = problem.row[i] + j
            against_free = difference_sum(problem.length[0, i, :m], gathered[:m], problem.sizes.p)
            tabu.cost[cell], tabu.until[cell] = problem.linear[cell] + against_free, 0
        if spent(budget, m * (4 + problem.high[j] - problem.low[j]) // 4):
            return False
    return True


@routine
def _best_swap(problem: Problem, tabu: Tabu, step: int, lowest: float) -> tuple[int, int, float]:
    """The cheapest swap that is allowed, or that changes the cost by less than ``lowest``."""
    partner, cost, row, p = tabu.partner, tabu.cost, problem.row, problem.sizes.p
    best_i, best_k, least, own = -1, -1, np.inf, problem.length
    for i in range(problem.sizes.m):
        for k in range(i + 1, problem.high[i]):
            j, h = partner[i], partner[k]
            change = cost[row[i] + h] + cost[row[k] + j] - cost[row[i] + j] - cost[row[k] + h]
            # Those costs misjudge the path between the two leaves, which stays as it is.
            x, y = problem.length[0, i, k], problem.length[1, j, h]
            if not np.isnan(x - y):
                change += 2 * (penalty(x - y, p) - penalty(x, p) - penalty(y, p))
            else:  # they set it against the path from a leaf to itself: 0, or NaN for a stand-in
                change -= penalty(x - own[1, j, j], p) + penalty(x - own[1, h, h], p)
                change -= penalty(own[0, i, i] - y, p) + penalty(own[0, k, k] - y, p)
            if change < least and not (_twins(problem, 0, i, k) or _twins(problem, 1, j, h)):
                if change < lowest or min(tabu.until[row[i] + h], tabu.until[row[k] + j]) <= step:
                    best_i, best_k, least = i, k, change
    return best_i, best_k, least


@routine
def _twins(problem: Problem, side: int, i: int, k: int) -> bool:
    meeting = problem.meeting[side, i]
    return problem.orbit[side, i] == problem.orbit[side, k] and meeting[k] + 1 == meeting[i]


@routine
def _swap(problem: Problem, tabu: Tabu, i: int, k: int) -> None:
    j, h, p = tabu.partner[i], tabu.partner[k], problem.sizes.p
    tabu.partner[i], tabu.partner[k] = h, j
    to_j, to_h = problem.length[1, j], problem.length[1, h]
    for x in range(problem.sizes.m):
        to_i, to_k, row = problem.length[0, i, x], problem.length[0, k, x], problem.row[x]
        for y in range(problem.low[x], problem.high[x]):
            old, new = to_j[np.uint64(y)], to_h[np.uint64(y)]
            gained = penalty(to_i - new, p) + penalty(to_k - old, p)
            tabu.cost[np.uint64(row + y)] += (
                gained - penalty(to_i - old, p) - penalty(to_k - new, p)
            )


@routine
def improve(problem: Problem, tabu: Tabu, pairing: Array, steps: int, budget: Array) -> None:
    """Replace ``pairing`` by the best that is met in so many swaps from it. Deterministic."""
    m, partner = problem.sizes.m, tabu.partner
    for i in range(m):
        partner[i] = pairing[i]
    if not _start(problem, tabu, budget):
        return
    cost = lowest = 0.0  # relative to the start
    for step in range(steps):
        i, k, change = _best_swap(problem, tabu, step, lowest - cost)
        if spent(budget, 4 * problem.sizes.cells):
            return
        if i < 0:
            continue
        tenure = 2 + m // 4 + (mix(step + steps) & 0xFFFFFF) % (1 + m // 2)
        for x in (i, k):
            tabu.until[problem.row[x] + partner[x]] = step + tenure
        _swap(problem, tabu, i, k)
        cost += change
        if cost < lowest:
            lowest = cost
            for x in range(m):
                pairing[x] = partner[x]
