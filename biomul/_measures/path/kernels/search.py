"""The steps of the branch and bound for the path distance.

A node of the search pairs one more leaf of the first tree. A *ban* on a cell says that no pairing
below some node beats the best one with that cell. Bans come from the bound, and from symmetry:
once i at j is exhausted, so is each image of i at each image of j.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.differences import penalty
from biomul._measures.path.kernels.ascent import Ascent, new_ascent
from biomul._measures.path.kernels.bound import Partial, new_partial, open_bound
from biomul._measures.path.kernels.problem import Problem, cost_of, exchangeable, new_problem
from biomul._measures.path.kernels.tabu import Tabu, new_tabu
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine

# Costs, without their ``constant`` part. The two margins make the least saving that counts.
_VALUES = record("", "best lower constant margin relative_margin")


class Levels(NamedTuple):
    """The open nodes of the search, by depth."""

    paid: Array  # the cost among the fixed leaves
    floor: Array  # per partner of the node's leaf, a bound for that branch; infinite once done
    best: Array  # the best pairing
    values: np.record


class Search(NamedTuple):
    problem: Problem
    partial: Partial
    levels: Levels
    tabu: Tabu
    ascent: Ascent


def new_search(n: int, m: int, n_cells: int, copies: int, has_stand_ins: bool) -> Search:
    """Room for trees of ``n`` leaves, ``m`` of them free, with up to so many copies of a label."""
    levels = Levels(np.zeros(m + 1), np.zeros((m + 1, copies)), ints(m), records(1, _VALUES)[0])
    problem, partial = new_problem(n, m, n_cells), new_partial(m, n_cells, copies, has_stand_ins)
    return Search(problem, partial, levels, new_tabu(m, n_cells), new_ascent(m, n_cells, copies))


@inlined
def target(values: np.record) -> float:
    """The cost that a pairing must not exceed to be better."""
    return values.best - values.margin - values.relative_margin * (values.best + values.constant)


@routine
def consider(problem: Problem, levels: Levels, pairing: Array) -> None:
    cost = cost_of(problem, pairing)
    if cost < levels.values.best:
        levels.values.best = cost
        for i in range(problem.sizes.m):
            levels.best[i] = pairing[i]


@routine
def _choose_leaf(problem: Problem, partial: Partial, depth: int, room: float) -> int:
    """Ban the cells that add more than ``room``. Return the leaf with the least work below it."""
    chosen, least, fixed = -1, np.inf, partial.fixed[1, :depth]
    for i in range(problem.sizes.m):
        if not partial.is_open[0, i]:
            continue
        work, n, row = 0.0, 0, problem.row[i]
        for j in range(problem.low[i], problem.high[i]):
            if partial.is_open[1, j] and partial.ban[row + j] == 0:
                if partial.extra[row + j] > room and j != partial.guess[i]:
                    partial.ban[row + j] = depth + 1
                    continue
                k = 0
                while k < n and not exchangeable(problem, 1, j, partial.members[1, k], fixed):
                    k += 1
                if k == n:
                    work += 0.01 + (1 - partial.extra[row + j] / (room + 1e-300)) ** 2
                    if n < 16:  # only an estimate, so it need not be quadratic
                        partial.members[1, n] = j
                        n += 1
        if chosen < 0 or work < least:
            chosen, least = i, work
    return chosen


@routine
def _ban_images(problem: Problem, partial: Partial, depth: int) -> None:
    i, j = partial.fixed[0, depth], partial.fixed[1, depth]
    for x in range(problem.low[i], problem.high[i]):
        if partial.is_open[0, x] and exchangeable(problem, 0, i, x, partial.fixed[0, :depth]):
            for y in range(problem.low[i], problem.high[i]):
                if partial.is_open[1, y] and partial.ban[problem.row[x] + y] == 0:
                    if exchangeable(problem, 1, j, y, partial.fixed[1, :depth]):
                        partial.ban[problem.row[x] + y] = depth + 1


@routine
def expand(search: Search, depth: int, budget: Array) -> bool:
    """Bound the node at this depth and list its branches. False if it has none."""
    problem, partial, levels, _, _ = search
    paid = levels.paid[depth]
    bound = paid + open_bound(problem, partial, depth, target(levels.values) - paid, budget)
    if bound > target(levels.values):
        return False
    consider(problem, levels, partial.guess)
    room = target(levels.values) - bound
    if room < 0 or depth == problem.sizes.m:
        return False
    partial.fixed[0, depth] = i = _choose_leaf(problem, partial, depth, room)
    for j in range(problem.low[i], problem.high[i]):
        floor = bound + partial.extra[problem.row[i] + j]
        levels.floor[depth, j - problem.low[i]] = floor if partial.is_open[1, j] else np.inf
    return True


@routine
def next_branch(search: Search, depth: int) -> tuple[int, float]:
    """The untried partner with the least bound at this depth, and that bound; infinite if none."""
    problem, partial, levels, _, _ = search
    i, chosen, least = partial.fixed[0, depth], -1, np.inf
    for j in range(problem.low[i], problem.high[i]):
        floor = levels.floor[depth, j - problem.low[i]]
        if floor < least and not 0 < partial.ban[problem.row[i] + j] <= depth + 1:
            chosen, least = j, floor
    return chosen, least


@routine
def descend(search: Search, depth: int, j: int) -> None:
    problem, partial, levels, _, _ = search
    i, fixed = partial.fixed[0, depth], partial.fixed
    paid = levels.paid[depth] + problem.linear[problem.row[i] + j]
    for k in range(depth):
        paid += penalty(
            problem.length[0, i, fixed[0, k]] - problem.length[1, j, fixed[1, k]], problem.sizes.p
        )
    levels.paid[depth + 1], levels.floor[depth, j - problem.low[i]] = paid, np.inf
    fixed[1, depth], partial.is_open[0, i], partial.is_open[1, j] = j, 0, 0


@routine
def lift_bans(problem: Problem, partial: Partial, depth: int) -> None:
    """Keep only the bans that hold at this depth."""
    for cell in range(problem.sizes.cells):
        ban = partial.ban[np.uint64(cell)]
        partial.ban[np.uint64(cell)] = ban if ban <= depth + 1 else 0


@routine
def retreat(problem: Problem, partial: Partial, depth: int) -> None:
    """Return to the node at this depth from its exhausted branch."""
    lift_bans(problem, partial, depth)
    partial.is_open[0, partial.fixed[0, depth]] = partial.is_open[1, partial.fixed[1, depth]] = 1
    _ban_images(problem, partial, depth)
