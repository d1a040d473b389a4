"""Solving pairs of topologies: the distance of a pair is worked out only if a best plan uses it."""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.rf.kernels.dag import Dag
from biomul._measures.rf.kernels.memo import (
    COUNT,
    EXACT,
    LOWER,
    MINUS,
    MOVES,
    PLAN,
    PLAN_END,
    PLUS,
    Memo,
    enter,
    find,
    is_full,
)
from biomul._measures.rf.kernels.search import GAVE_UP, Query, Work, forced, search
from biomul._runtime.arrays import Array
from biomul._runtime.budget import LEFT, STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine

DONE, FULL, HARD, SLOW = range(4)

# The effort after which a pair is better left to the linear program: a base, and more per leaf.
_PATIENCE, _PATIENCE_PER_LEAF = 600_000, 3_000


class Queries(NamedTuple):
    wanted: Array  # rows (s, t, cutoff)
    answer: Array  # per row, the distance, or a lower bound that exceeds the cutoff
    stack: Array  # the same rows, with s > t, for the pairs in progress
    cursor: Array  # the wanted row in progress, and the top of the stack


@inlined
def _push(stack: Array, top: int, s: int, t: int, cutoff: int) -> int:
    stack[top + 1, 0], stack[top + 1, 1], stack[top + 1, 2] = max(s, t), min(s, t), cutoff
    return top + 1


@routine
def _plan_cost(memo: Memo, entry: Array) -> int:
    """A lower bound on the cost of the stored plan; exact if all its pairs are."""
    cost = 0
    for i in range(entry[PLAN], entry[PLAN_END]):
        u, v = memo.moves[i, PLUS], memo.moves[i, MINUS]
        cost += memo.moves[i, COUNT] * (
            1 if min(u, v) < 0 else memo.entries[find(memo, u, v), LOWER]
        )
    return cost


@routine
def _push_unsolved(memo: Memo, entry: Array, slack: int, stack: Array, top: int) -> int:
    # The stack never holds more pairs than the tree has nodes: each stands for a different one.
    for i in range(entry[PLAN], entry[PLAN_END]):
        u, v = memo.moves[i, PLUS], memo.moves[i, MINUS]
        if min(u, v) >= 0:
            row = find(memo, u, v)
            if not memo.entries[row, EXACT]:
                top = _push(stack, top, u, v, memo.entries[row, LOWER] + slack)
    return top


@routine
def _store_plan(memo: Memo, entry: Array, trail: Array, length: int) -> None:
    entry[PLAN] = first = memo.used[MOVES]
    entry[PLAN_END] = memo.used[MOVES] = first + length
    for i in range(length):
        for column in range(3):
            memo.moves[first + i, column] = trail[i, column]


@kernel
def solve_queries(
    dag: Dag, work: Work, memo: Memo, queries: Queries, allowance: int, budget: Array
) -> int:
    """Answer the wanted pairs from the cursor on. All progress is kept in the memo.

    Returns DONE or STOPPED; FULL if the memo must grow; HARD if the search gave up on the pair on
    top of the stack; SLOW if one wanted pair has taken more work than ``allowance``.
    """
    wanted, stack = queries.wanted, queries.stack
    for i in range(queries.cursor[0], len(wanted)):
        queries.cursor[0], floor = i, budget[LEFT] - allowance
        s, t, cutoff = wanted[i, 0], wanted[i, 1], wanted[i, 2]
        top = _push(stack, -1, s, t, cutoff) if s != t else -1
        while top >= 0:
            if is_full(memo, len(work.trail)):
                return FULL
            if spent(budget, 100):
                return STOPPED
            if budget[LEFT] < floor:
                return SLOW
            query = Query(stack[top, 0], stack[top, 1], stack[top, 2])
            entry = memo.entries[enter(memo, query.s, query.t)]
            if entry[EXACT] or entry[LOWER] > query.cutoff:
                top -= 1
                continue
            cost = _plan_cost(memo, entry)
            if entry[PLAN_END] > 0 and cost <= entry[LOWER]:
                # The plan still meets the bound. If it does with exact values, it is optimal.
                higher = _push_unsolved(memo, entry, query.cutoff - cost, stack, top)
                entry[EXACT], top = higher == top, higher
            elif forced(dag, work, query.s, query.t):
                _store_plan(memo, entry, work.trail, 1)
                entry[LOWER] = max(entry[LOWER], _plan_cost(memo, entry))
            else:
                patience = _PATIENCE + _PATIENCE_PER_LEAF * dag.size[query.s]
                length = search(dag, work, memo, query, patience, budget)
                if length == STOPPED or length == GAVE_UP:
                    queries.cursor[1] = top
                    return STOPPED if length == STOPPED else HARD
                if length > 0:
                    _store_plan(memo, entry, work.trail, length)
        queries.answer[i] = memo.entries[find(memo, s, t), LOWER] if s != t else 0
    return DONE
