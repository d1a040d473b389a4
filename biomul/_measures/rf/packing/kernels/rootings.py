"""The distance of two whole trees, as the least over their rootings; and of many such trees.

Unrooted, one forced leaf is tried with each of its possible partners, and both trees are rooted on
those two leaves. The rootings share most of their subtrees, and so their entries in the memo.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.packing.kernels.estimate import list_pairs
from biomul._measures.rf.packing.kernels.layout import Layout, Scratch, lay_out, share_labels
from biomul._measures.rf.packing.kernels.pairs import DONE, EMPTY, Problem
from biomul._measures.rf.packing.kernels.search import Stack, solve
from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import LEFT, STOPPED, spent
from biomul._runtime.jit import inlined, kernel
from biomul._trees.forest import Forest

#: Two trees, the smaller first, and the leaves that they are rooted on under the best plan, or -1.
#: ``best`` is NaN if they share no label.
RESULT = record("a b leaf_a leaf_b is_over", "lower best")
ROOTING = record("leaf_a leaf_b", "lower")


class Goal(NamedTuple):
    rooted: bool
    may_search: bool  # if not, the quick estimates have to do
    within: float  # stop once it is clear whether the distance exceeds this; else -1. No lengths
    allowance: int  # units of the budget for each result


class Work(NamedTuple):
    problem: Problem
    scratch: Scratch
    stack: Stack
    rootings: Array


@inlined
def _list_rootings(
    forest: Forest, result: np.record, rooted: bool, layout: Layout, rootings: Array
) -> int:
    rarest, n_paired = layout.labels[0], 0
    for label in layout.labels[: layout.sizes.n_labels]:
        n_paired += min(label.count_0, label.count_1)
        if max(label.count_0, label.count_1) < max(rarest.count_0, rarest.count_1):
            rarest = label
    if rooted or n_paired == 1:
        rootings[0].leaf_a, rootings[0].leaf_b, rootings[0].lower = -1, -1, 0.0
        return 1
    fewer, more = (result.a, result.b) if rarest.free_side else (result.b, result.a)
    n, forced = 0, forest.start[fewer]
    while forest.label[forced] != rarest.in_forest:
        forced += 1
    for w in range(forest.start[more], forest.start[more + 1]):
        if forest.label[w] == rarest.in_forest:
            rooting, n = rootings[n], n + 1
            rooting.leaf_a, rooting.leaf_b = (forced, w) if rarest.free_side else (w, forced)
            rooting.lower = 0.0
    return n


@inlined
def _cutoff(result: np.record, goal: Goal) -> float:
    """Only distances below this are of interest."""
    if goal.within < 0:
        return result.best
    return goal.within + 1 if result.best > goal.within else -np.inf


@inlined
def _next_rooting(rootings: Array, n_seen: int) -> int:
    """Each in turn for its estimate, and then always the one with the least bound."""
    if n_seen < len(rootings):
        return n_seen
    chosen = 0
    for i in range(len(rootings)):
        chosen = i if rootings[i].lower < rootings[chosen].lower else chosen
    return chosen


@inlined
def _solve_trees(forest: Forest, result: np.record, goal: Goal, work: Work, budget: Array) -> int:
    """Estimate every rooting, then search each one whose bound is below the cutoff."""
    problem, scratch, stack, rootings = work
    layout, trees = problem.layout, (result.a, result.b)
    share_labels(forest, trees, layout, scratch)
    if layout.sizes.n_labels == 0:
        result.lower = result.best = np.nan
        return DONE
    rootings = rootings[: _list_rootings(forest, result, goal.rooted, layout, rootings)]
    result.best, status, n_seen, laid_out, q = np.inf, DONE, 0, -1, -1
    while True:
        i, searches = _next_rooting(rootings, n_seen), n_seen >= len(rootings)
        rooting, cutoff, n_seen = rootings[i], _cutoff(result, goal), n_seen + 1
        if searches:
            result.lower = min(rooting.lower, result.best)
        if status != DONE or (searches and not (goal.may_search and rooting.lower < cutoff)):
            return status
        if i != laid_out:
            lay_out(forest, trees, (rooting.leaf_a, rooting.leaf_b), layout, scratch)
            q, laid_out = list_pairs(problem, budget), i
            if q < 0:
                return q
        roots = problem.pairs.listed[q]
        entry = problem.memo.entries[roots.entry]
        base = roots.own_cost + (0 if layout.p else 2 * (roots.n_kept - 1))  # 2(m - 1)
        if searches and entry.lower < entry.best:
            status = solve(problem, stack, q, cutoff - base, budget)
        if base + entry.best < result.best:
            result.best = base + entry.best
            result.leaf_a, result.leaf_b = rooting.leaf_a, rooting.leaf_b
        is_proven = searches and status == DONE
        rooting.lower = min(cutoff, result.best) if is_proven else base + entry.lower


@kernel
def solve_trees(forest: Forest, results: Array, goal: Goal, work: Work, budget: Array) -> int:
    """Work on each result that is not over. Returns 0, STOPPED, or what has to grow.

    The rest of the budget is withheld from each. One that uses up its allowance is over too.
    """
    memo, used, is_first = work.problem.memo, work.problem.memo.used, True
    for result in results:
        if result.is_over:
            continue
        is_half_full = 2 * used.entries > len(memo.entries) or 2 * used.choices > len(memo.choices)
        if is_half_full and not is_first:  # the first may be resuming
            memo.table[:], used.entries, used.choices = EMPTY, 1, 0
        withheld, is_first = max(budget[LEFT] - goal.allowance, 0), False
        budget[LEFT] -= withheld
        status = _solve_trees(forest, result, goal, work, budget)
        budget[LEFT] += withheld
        if status != DONE and (status != STOPPED or spent(budget, 0)):
            return status
        result.is_over = 1
    return 0
