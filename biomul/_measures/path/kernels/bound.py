"""A lower bound on every completion of a partial pairing.

Pairing i with j costs its exact terms against the fixed leaves, and half of its terms against the
open ones; the other leaf of each path pays the other half. Whatever the pairing, the lengths from
i to the open leaves of a label are matched one to one with those from j, and no matching is
cheaper than the sorted one. So a linear assignment per label on these costs is a bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.assignment import Assignment, assign, new_assignment
from biomul._measures.differences import difference_sum, penalty
from biomul._measures.path.kernels.problem import Problem
from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, routine, wide


class Partial(NamedTuple):
    """A partial pairing. The first index of two is the tree."""

    fixed: Array  # the paired leaves, in the order of pairing
    is_open: Array
    ban: Array  # per cell; if not 0, no better pairing uses it from depth ``ban - 1`` down
    guess: Array  # output: the pairing, completed by the assignments
    extra: Array  # output, per open cell: what using it adds to the bound
    members: Array  # scratch: the open leaves of one label
    profile: Array  # scratch: their lengths, to the fixed leaves and then to the open ones
    cost: Array
    assignment: Assignment
    has_stand_ins: bool


def new_partial(m: int, n_cells: int, copies: int, has_stand_ins: bool) -> Partial:
    state = ints(2, m), np.zeros((2, m), np.uint8), np.zeros(n_cells, np.int32)
    scratch = ints(2, copies), np.zeros((2, copies, m + 1)), np.zeros(copies * copies)
    return Partial(
        *state, ints(m), np.zeros(n_cells), *scratch, new_assignment(copies), has_stand_ins
    )


@routine
def _list_profiles(problem: Problem, partial: Partial, side: int, first: int, depth: int) -> int:
    """Fill ``members`` and ``profile`` for the label whose run starts at ``first``."""
    n, is_open, fixed = 0, partial.is_open[side], partial.fixed[side]
    for i in range(first, problem.high[first]):
        if is_open[i]:
            length = problem.length[side, i]
            nearest = problem.nearest[side, i]
            out = partial.profile[side, n]
            for k in range(depth):
                out[np.uint64(k)] = length[np.uint64(fixed[np.uint64(k)])]
            at, is_open[i] = depth, 0
            for k in range(problem.sizes.m):
                other = np.uint32(nearest[np.uint64(k)])
                out[np.uint64(at)] = length[other]
                at += wide(is_open[other])
            partial.members[side, n], is_open[i] = i, 1
            n += 1
    return n


@inlined
def _cheapest_choice(few: Array, many: Array, p: int, best: Array) -> float:
    """The cheapest matching of a few sorted lengths to some of many. It keeps their order."""
    n_spare = len(many) - len(few)
    best[: n_spare + 1] = 0.0
    for k in range(len(few)):
        least = np.inf
        for skipped in range(n_spare + 1):
            best[skipped] = least = min(
                least, best[skipped] + penalty(few[k] - many[k + skipped], p)
            )
    return best[n_spare]


@routine
def _chosen_differences(problem: Problem, partial: Partial, x: Array, y: Array, own: int) -> float:
    """The `difference_sum` of two profiles, where each label's stand-ins may take any lengths."""
    total, at, first, p = 0.0, 0, 0, problem.sizes.p
    while first < problem.sizes.m:
        end = at - (first == own)
        for i in range(first, problem.high[first]):
            end += wide(partial.is_open[0, i])
        few, many = (y, x) if end > at and np.isnan(y[end - 1]) else (x, y)
        real = end
        while real > at and np.isnan(few[real - 1]):
            real -= 1
        total += _cheapest_choice(few[at:real], many[at:end], p, problem.scratch[1])
        at, first = end, problem.high[first]
    return total


@routine
def _label_bound(
    problem: Problem, partial: Partial, first: int, depth: int, budget: Array
) -> float:
    m, p, n = problem.sizes.m, problem.sizes.p, 0
    for side in range(2):
        n = _list_profiles(problem, partial, side, first, depth)
    cost, members, answer = partial.cost, partial.members, partial.assignment
    for r in range(n):
        x, row = partial.profile[0, r], problem.row[members[0, r]]
        for c in range(n):
            y, cell = partial.profile[1, c], row + members[1, c]
            cost[r * n + c] = np.inf
            if partial.ban[cell] == 0:
                if partial.has_stand_ins:
                    shared = _chosen_differences(problem, partial, x[depth:], y[depth:], first)
                else:
                    shared = difference_sum(x[depth : m - 1], y[depth : m - 1], p)
                cost[r * n + c] = (
                    problem.linear[cell] + difference_sum(x[:depth], y[:depth], p) + shared / 2
                )
        if spent(budget, 3 * m + n * (10 + (8 * m if partial.has_stand_ins else m // 4))):
            return np.inf
    if not assign(cost, n, n, answer, budget):
        return np.inf
    total = 0.0
    for r in range(n):
        total += cost[r * n + answer.column_of[r]]
        partial.guess[members[0, r]] = members[1, answer.column_of[r]]
        row = problem.row[members[0, r]]
        for c in range(n):
            partial.extra[row + members[1, c]] = (
                cost[r * n + c] - answer.row_dual[r] - answer.column_dual[c]
            )
    return total


@routine
def open_bound(
    problem: Problem, partial: Partial, depth: int, limit: float, budget: Array
) -> float:
    """The bound on all terms with an open leaf; it may stop early once it exceeds ``limit``."""
    total, first = 0.0, 0
    while first < problem.sizes.m and total <= limit:
        total += _label_bound(problem, partial, first, depth, budget)
        first = problem.high[first]
    return total
