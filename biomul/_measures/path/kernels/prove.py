"""The strategy for the path distance: branch and bound, tabu search and dual ascent in turn."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.differences import penalty
from biomul._measures.path.kernels.ascent import raise_label, reset
from biomul._measures.path.kernels.problem import Trees, cost_of, pose
from biomul._measures.path.kernels.search import (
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
from biomul._runtime.arrays import Array, record, records
from biomul._runtime.budget import LEFT, STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine

#: With branch lengths, a pairing counts as better only if it saves this part of the cost.
TOLERANCE = 1e-10
#: Path lengths that are closer than this part of the trees' height differ by rounding alone.
NOISE = 1e-13

_BRISK = 0.03  # the part of the gap that a round of the ascent has to close


# Two trees, and bounds on their least cost, which are equal if it is proven.
_RESULT = record("a b is_over", "lower best")


def new_results(i: Array, j: Array) -> Array:
    results = records(len(i), _RESULT)
    results["a"], results["b"], results["best"] = i, j, np.inf
    return results


class Goal(NamedTuple):
    p: int
    weighted: bool
    allowance: int  # work per pair of trees


@routine
def _polish(search: Search, work: int, budget: Array) -> None:
    """Spend some work on tabu search, from the latest guess and then from the best pairing."""
    problem, partial, levels, tabu, _ = search
    for from_best in range(2):
        for i in range(problem.sizes.m * from_best):
            partial.guess[i] = levels.best[i]
        improve(problem, tabu, partial.guess, work // (8 * problem.sizes.cells), budget)
        consider(problem, levels, partial.guess)


class Node(NamedTuple):
    """A new node of the search. A better pairing lies below it, or in an untried branch above."""

    depth: int  # -1 once there is none
    floor: float  # its lower bound


@routine
def _explore(search: Search, node: Node, allowance: int, budget: Array) -> Node:
    """Branch and bound from a node on: for that node, and until the allowance is spent."""
    problem, partial, levels, _, _ = search
    (depth, floor), m, start = node, problem.sizes.m, budget[LEFT]
    if depth == 0:
        partial.is_open[:, :m] = 1
    while True:
        for k in range(depth):
            partial.guess[partial.fixed[0, k]] = partial.fixed[1, k]
        alive = expand(search, depth, budget)
        if spent(budget, m * m + 4 * problem.sizes.cells):
            return Node(depth, floor)
        j, floor = next_branch(search, depth) if alive else (-1, np.inf)
        while max(floor, levels.values.lower) > target(levels.values):
            if depth == 0:
                return Node(-1, floor)
            depth -= 1
            retreat(problem, partial, depth)
            j, floor = next_branch(search, depth)
        descend(search, depth, j)
        depth += 1
        if start - budget[LEFT] > allowance:
            for i in range(0 if alive else m):  # a bound that was cut short leaves no whole guess
                partial.guess[i] = levels.best[i]
            return Node(depth, floor)


@routine
def _is_proven(search: Search, node: Node) -> bool:
    """End a search. If it is unfinished, the lower bound may rise."""
    values, floor = search.levels.values, node.floor
    for k in range(node.depth):
        floor = min(floor, next_branch(search, k)[1])
    values.lower = max(values.lower, min(floor, target(values)))
    lift_bans(search.problem, search.partial, 0)
    return node.depth < 0


@routine
def _branch_and_bound(search: Search, allowance: int, budget: Array) -> bool:
    """Explore, with tabu search in between at ever longer intervals."""
    problem, start = search.problem, budget[LEFT]
    node = _explore(search, Node(0, 0.0), 0, budget)
    while node.depth >= 0 and start - budget[LEFT] <= allowance and not spent(budget, 0):
        work = max(8 * problem.sizes.m * problem.sizes.cells, (start - budget[LEFT]) // 4)
        _polish(search, work, budget)
        used = start - budget[LEFT]
        node = _explore(search, node, min(used // 2, allowance - used), budget)
    return _is_proven(search, node)


@routine
def _tighten(search: Search, allowance: int, budget: Array) -> bool:
    """Dual ascent, for as long as it closes the gap briskly. Returns whether that is a proof."""
    problem, partial, levels, _, ascent = search
    values, start, before = levels.values, budget[LEFT], -np.inf
    reset(problem, ascent)
    bound = 0.0
    while bound - before > _BRISK * (target(values) - bound) and start - budget[LEFT] < allowance:
        before, first = bound, 0
        while first < problem.sizes.m:
            bound = raise_label(problem, partial, ascent, first, target(values), budget)
            if spent(budget, 0):
                return False
            if bound > target(values):
                return True
            values.lower, first = max(values.lower, bound), problem.high[first]
        consider(problem, levels, partial.guess)
    return False


@routine
def _prove(search: Search, allowance: int, budget: Array) -> bool:
    """Most pairs yield to a short search. The others get the dual ascent, then a long one."""
    n_cells, end = search.problem.sizes.cells, budget[LEFT] - allowance
    short = 40 * n_cells * n_cells  # about two rounds of the ascent
    if search.ascent.share.shape[2] and short < allowance:
        if _branch_and_bound(search, short, budget):
            return True
        if not spent(budget, 0) and _tighten(search, budget[LEFT] - end, budget):
            return True
    return _branch_and_bound(search, budget[LEFT] - end, budget)


@routine
def _begin(trees: Trees, result: np.record, goal: Goal, search: Search, budget: Array) -> bool:
    """Start from the pairing of the leaf orders as they stand. False if the budget ran out."""
    problem, levels = search.problem, search.levels
    values, problem.sizes.p = levels.values, goal.p
    values.constant = pose(trees, result.a, result.b, problem, budget)
    if values.constant < 0:
        return False
    for i in range(problem.sizes.m):
        levels.best[i] = i
    # With edge counts, all pairings cost the same modulo 2: the sum of all path lengths.
    noise = NOISE * max(trees.tallest[result.a], trees.tallest[result.b])
    values.margin = penalty(noise, goal.p) * problem.sizes.m**2 if goal.weighted else 2 - 1e-3
    values.relative_margin = TOLERANCE * goal.weighted
    values.best, values.lower = cost_of(problem, levels.best), 0.0
    search.partial.ban[: problem.sizes.cells] = 0
    return True


@inlined
def _report(result: np.record, values: np.record, proven: bool, budget: Array) -> bool:
    """False if the budget ran out before the pair was over."""
    result.best = values.constant + values.best
    result.lower = result.best if proven else values.constant + values.lower
    result.is_over = proven or not spent(budget, 0)
    return result.is_over != 0


@kernel
def search_plainly(trees: Trees, results: Array, goal: Goal, search: Search, budget: Array) -> int:
    """`solve_pairs` by branch and bound alone, which takes far less time to compile."""
    for result in results:
        if not result.is_over:
            if not _begin(trees, result, goal, search, budget):
                return STOPPED
            proven = _is_proven(search, _explore(search, Node(0, 0.0), goal.allowance, budget))
            if not _report(result, search.levels.values, proven, budget):
                return STOPPED
    return 0


@kernel
def solve_pairs(trees: Trees, results: Array, goal: Goal, search: Search, budget: Array) -> int:
    """Work on each result that is not over. The last one's best pairing stays in ``levels``."""
    for result in results:
        if not result.is_over:
            if not _begin(trees, result, goal, search, budget):
                return STOPPED
            proven = _prove(search, goal.allowance, budget)
            if not _report(result, search.levels.values, proven, budget):
                return STOPPED
    return 0
