"""The strategy for the path distance: branch and bound, tabu search and dual ascent in turn."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.path.kernels.ascent import raise_label, reset
from biomul._measures.path.kernels.lengths import penalty
from biomul._measures.path.kernels.problem import Trees, cost_of, pose
from biomul._measures.path.kernels.search import (
    BEST,
    CONSTANT,
    GRAIN,
    LOWER,
    RELATIVE_GRAIN,
    Search,
    consider,
    descend,
    expand,
    lift_bans,
    next_branch,
    retreat,
    target,
)
from biomul._measures.path.kernels.tabu import improve
from biomul._runtime.arrays import Array
from biomul._runtime.budget import LEFT, STOPPED, spent
from biomul._runtime.jit import kernel, routine

#: With branch lengths, a pairing counts as better only if it saves this part of the cost.
TOLERANCE = 1e-10
#: Path lengths that are closer than this part of the trees' height differ by rounding alone.
NOISE = 1e-13

_BRISK = 0.03  # the part of the gap that a round of the ascent has to close


class Goal(NamedTuple):
    p: int
    weighted: bool
    most_nodes: int
    allowance: int  # work per pair of trees


@routine
def _polish(search: Search, work: int, budget: Array) -> None:
    """Spend some work on tabu search, from the latest guess and then from the best pairing."""
    problem, partial, levels, tabu, _ = search
    for from_best in range(2):
        for i in range(problem.sizes[0] * from_best):
            partial.guess[i] = levels.best[i]
        improve(problem, tabu, partial.guess, work // (8 * problem.sizes[1]), budget)
        consider(problem, levels, partial.guess)


@routine
def _branch_and_bound(search: Search, most_nodes: int, allowance: int, budget: Array) -> bool:
    """Improve the best pairing. Returns whether it is proven; if not, LOWER may have risen."""
    problem, partial, levels, _, _ = search
    m, values, start = problem.sizes[0], levels.values, budget[LEFT]
    partial.is_open[:, :m] = 1
    depth, floor, polish_at = 0, 0.0, 0
    for _node in range(most_nodes):
        # Invariant: the node at ``depth`` is new, with the bound ``floor``. A better pairing lies
        # below it, or below an untried branch of one of the nodes above.
        for k in range(depth):
            partial.guess[partial.fixed[0, k]] = partial.fixed[1, k]
        alive = expand(search, depth, budget)
        if spent(budget, m * m + 4 * problem.sizes[1]):
            break
        if alive and start - budget[LEFT] > polish_at and most_nodes > 1:
            _polish(search, max(8 * m * problem.sizes[1], polish_at // 4), budget)
            polish_at = 3 * (start - budget[LEFT]) // 2
        j, floor = next_branch(search, depth) if alive else (-1, np.inf)
        while max(floor, values[LOWER]) > target(values):
            if depth == 0:
                return True
            depth -= 1
            retreat(problem, partial, depth)
            j, floor = next_branch(search, depth)
        descend(search, depth, j)
        depth += 1
        if start - budget[LEFT] > allowance:
            break
    for k in range(depth):
        floor = min(floor, next_branch(search, k)[1])
    values[LOWER] = max(values[LOWER], min(floor, target(values)))
    lift_bans(problem, partial, 0)
    return False


@routine
def _tighten(search: Search, allowance: int, budget: Array) -> bool:
    """Dual ascent, for as long as it closes the gap briskly. Returns whether that is a proof."""
    problem, partial, levels, _, ascent = search
    values, start, before = levels.values, budget[LEFT], -np.inf
    reset(problem, ascent)
    bound = 0.0
    while bound - before > _BRISK * (target(values) - bound) and start - budget[LEFT] < allowance:
        before, first = bound, 0
        while first < problem.sizes[0]:
            bound = raise_label(problem, partial, ascent, first, target(values), budget)
            if spent(budget, 0):
                return False
            if bound > target(values):
                return True
            values[LOWER], first = max(values[LOWER], bound), problem.high[first]
        consider(problem, levels, partial.guess)
    return False


@routine
def _prove(search: Search, goal: Goal, budget: Array) -> bool:
    """Most pairs yield to a short search. The others get the dual ascent, then a long one."""
    n_cells, deadline = search.problem.sizes[1], budget[LEFT] - goal.allowance
    search.partial.ban[:n_cells], search.levels.values[LOWER] = 0, 0.0
    short = 40 * n_cells * n_cells  # about two rounds of the ascent
    if search.ascent.share.shape[2] and goal.most_nodes > 1 and short < goal.allowance:
        if _branch_and_bound(search, goal.most_nodes, short, budget):
            return True
        if not spent(budget, 0) and _tighten(search, budget[LEFT] - deadline, budget):
            return True
    return _branch_and_bound(search, goal.most_nodes, budget[LEFT] - deadline, budget)


@kernel
def solve_pairs(
    trees: Trees, pairs: Array, goal: Goal, search: Search, found: Array, budget: Array
) -> int:
    """For each pair not yet done, write the best cost, a lower bound and 1 (done) to ``found``.

    The first two are equal if it is proven. The search starts from the pairing of the leaf orders
    as they stand, and leaves the last pair's best in ``levels.best``.
    """
    problem, levels = search.problem, search.levels
    values, problem.sizes[2] = levels.values, goal.p
    for k in range(len(pairs)):
        if found[k, 2] > 0:
            continue
        values[CONSTANT] = pose(trees, pairs[k, 0], pairs[k, 1], problem, budget)
        if values[CONSTANT] < 0:
            return STOPPED
        for i in range(problem.sizes[0]):
            levels.best[i] = i
        # With edge counts, all pairings cost the same modulo 2: the sum of all path lengths.
        noise = NOISE * max(trees.tallest[pairs[k, 0]], trees.tallest[pairs[k, 1]])
        values[GRAIN] = (
            penalty(noise, goal.p) * problem.sizes[0] ** 2 if goal.weighted else 2 - 1e-3
        )
        values[RELATIVE_GRAIN] = TOLERANCE * goal.weighted
        values[BEST] = cost_of(problem, levels.best)
        proven = _prove(search, goal, budget)
        found[k, 0] = values[CONSTANT] + values[BEST]
        found[k, 1] = found[k, 0] if proven else values[CONSTANT] + values[LOWER]
        if not proven and spent(budget, 0):
            return STOPPED
        found[k, 2] = 1
    return 0
