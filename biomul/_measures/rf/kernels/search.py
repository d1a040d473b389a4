"""The search for the best plan for one pair of topologies.

The distance D(s, t) of two topologies of one class is the least cost of a plan, where contracting a
node costs 1 and matching ``u`` with ``v`` costs D(u, v). The search is iterative deepening on the
cost. It takes the largest subtree left, which can only match another of those that are left, and
tries each such partner and then contracting it. For D(u, v) it uses a lower bound, so a failure is
a proof, while a success still has to be confirmed by ``solve.py``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.kernels.dag import Dag
from biomul._measures.rf.kernels.memo import COUNT, EFFORT, LOWER, MINUS, PLUS, Memo, find
from biomul._measures.rf.kernels.multiset import (
    Multiset,
    add,
    add_kids,
    count_classes,
    largest,
    new_multiset,
    next_partner,
)
from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, routine

NO_CUTOFF = 1 << 40
EXHAUSTED, GAVE_UP = -2, -3

#: Up to this cost the search never gives up. A branch costs at least 1 and there are at most
#: cost + 1 of them (see `search`), which makes a small distance quick on trees of any size.
ALWAYS_SEARCHED = 8

# Columns of the trail, after those of a move: cost and counting bound before the move.
COST, BOUND = 3, 4


class Work(NamedTuple):
    """Scratch space. Multisets and ``excess`` are empty between calls."""

    rest: Multiset  # the subtrees not yet dealt with
    spare: Multiset
    excess: Array  # per class, the signed count of all the nodes in ``rest``
    trail: Array  # the moves made


def new_work(n_topologies: int, most_moves: int) -> Work:
    trail = np.empty((most_moves + 1, 5), np.int64)
    return Work(new_multiset(n_topologies), new_multiset(n_topologies), ints(n_topologies), trail)


@inlined
def open_pair(multiset: Multiset, dag: Dag, s: int, t: int, sign: int) -> None:
    add_kids(multiset, dag, s, sign)
    add_kids(multiset, dag, t, -sign)


@inlined
def write_move(rest: Multiset, move: Array, top: int, partner: int) -> None:
    """Match one ``top`` with ``partner``, or for partner -1 contract every ``top``."""
    net = rest.net[top]
    move[PLUS], move[MINUS] = (top, partner) if net > 0 else (partner, top)
    move[COUNT] = 1 if partner >= 0 else abs(net)


@routine
def shift(rest: Multiset, dag: Dag, move: Array, sign: int) -> None:
    """Make a move on the multiset (sign 1), or take it back (sign -1)."""
    for side in range(2):
        u, count = move[side], sign * move[COUNT] * (1 - 2 * side)
        if u >= 0:
            add(rest, u, -count)
            if move[1 - side] < 0:
                add_kids(rest, dag, u, count)


@inlined
def _recount(work: Work, dag: Dag, move: Array, sign: int) -> tuple[int, int, int]:
    """Keep ``excess`` in step with `shift`. Returns `count_classes` of what leaves."""
    u, v, count = move[PLUS], move[MINUS], sign * move[COUNT]
    if u >= 0 and v >= 0:
        add(work.spare, u, -count)
        add(work.spare, v, count)
        return count_classes(work.spare, dag, work.excess)
    c = dag.first[max(u, v)]
    before = abs(work.excess[c])
    work.excess[c] += count if u < 0 else -count
    return move[COUNT], abs(work.excess[c]) - before, 1


@routine
def _abandon(work: Work, dag: Dag) -> None:
    for i in range(1, work.rest.heap[0] + 1):
        work.rest.net[work.rest.heap[i]] *= -1
    count_classes(work.rest, dag, work.excess)


class Query(NamedTuple):
    """Wanted: the distance of topologies ``s > t``, or a proof that it exceeds ``cutoff``."""

    s: int
    t: int
    cutoff: int


class Position(NamedTuple):
    """Where the search stands.

    Invariant: the first ``depth`` moves of the trail cost at least ``cost``, and what is in
    ``rest`` at least ``bound``.
    """

    depth: int
    cost: int
    bound: int
    tried: int  # partners from this topology up have been tried here; -1 if all moves have
    steps: int  # the work that it took to get here


@inlined
def _start(dag: Dag, work: Work, query: Query) -> Position:
    open_pair(work.rest, dag, query.s, query.t, 1)
    open_pair(work.spare, dag, query.s, query.t, 1)
    bound, _, steps = count_classes(work.spare, dag, work.excess)
    return Position(0, 0, bound, NO_CUTOFF, steps)


@inlined
def _next_move(dag: Dag, work: Work, at: Position, limit: int) -> tuple[int, int]:
    """The next partner for the largest subtree, or -1, and a bound on all plans from here."""
    top = largest(work.rest)
    if top < 0 or at.tried < 0 or at.cost + at.bound > limit:
        return -1, at.cost + at.bound
    # No subtree of the top class has a twin, so each is contracted or matched at a cost.
    partner, n_subtrees = next_partner(work.rest, dag, top, at.tried)
    return partner, at.cost + max(n_subtrees, at.bound)


@inlined
def _descend(dag: Dag, work: Work, memo: Memo, at: Position, partner: int) -> Position:
    """Make a move on the largest subtree, and price it by the best lower bound that is known."""
    top, move = largest(work.rest), work.trail[at.depth]
    write_move(work.rest, move, top, partner)
    move[COST], move[BOUND] = at.cost, at.bound
    shift(work.rest, dag, move, 1)
    price, change, steps = _recount(work, dag, move, 1)
    if partner >= 0:
        price = max(price, memo.entries[find(memo, top, partner), LOWER], 2 - (price & 1))
    # Copies of one topology take their partners in one order only.
    tried = partner + 1 if work.rest.net[top] != 0 else NO_CUTOFF
    return Position(at.depth + 1, at.cost + price, at.bound + change, tried, steps + 2)


@inlined
def _backtrack(dag: Dag, work: Work, at: Position) -> Position:
    move = work.trail[at.depth - 1]
    shift(work.rest, dag, move, -1)
    steps = _recount(work, dag, move, -1)[2]
    return Position(at.depth - 1, move[COST], move[BOUND], min(move[PLUS], move[MINUS]), steps)


@routine
def search(dag: Dag, work: Work, memo: Memo, query: Query, patience: int, budget: Array) -> int:
    """Raise the lower bound of a pair of topologies until a plan meets it.

    Returns the length of that plan, which lies on the trail. Returns EXHAUSTED once the bound
    passes the cutoff, and GAVE_UP once the effort spent on the pair passes ``patience``.
    """
    entry, at = memo.entries[find(memo, query.s, query.t)], _start(dag, work, query)
    parity = at.bound & 1  # each match takes a node from both sides, so all plans share it
    entry[LOWER] = max(entry[LOWER], at.bound, 2 - parity)
    outcome, next_limit = EXHAUSTED, NO_CUTOFF
    while entry[LOWER] <= query.cutoff and outcome == EXHAUSTED:
        partner, least = _next_move(dag, work, at, entry[LOWER])
        if least > entry[LOWER]:
            next_limit = min(next_limit, least + ((least + parity) & 1))
        if least <= entry[LOWER] and at.tried >= 0:
            if largest(work.rest) < 0:
                return at.depth
            at = _descend(dag, work, memo, at, partner)
        elif at.depth > 0:
            at = _backtrack(dag, work, at)
        else:  # no plan is as cheap as the bound, so deepen
            entry[LOWER], next_limit = next_limit, NO_CUTOFF
            at = Position(0, 0, at.bound, NO_CUTOFF, 0)
        entry[EFFORT] += 30 + 15 * at.steps
        if spent(budget, 30 + 15 * at.steps):
            outcome = STOPPED
        elif entry[EFFORT] > patience and ALWAYS_SEARCHED < entry[LOWER] <= query.cutoff:
            outcome = GAVE_UP
    _abandon(work, dag)
    return outcome


@routine
def greedy(dag: Dag, work: Work, s: int, t: int) -> int:
    """Write a plan that matches whenever it can on the trail, and return its length."""
    rest, depth = work.rest, 0
    open_pair(rest, dag, s, t, 1)
    top = largest(rest)
    while top >= 0:
        write_move(rest, work.trail[depth], top, next_partner(rest, dag, top, top)[0])
        shift(rest, dag, work.trail[depth], 1)
        top, depth = largest(rest), depth + 1
    return depth


@routine
def forced(dag: Dag, work: Work, s: int, t: int) -> bool:
    """Do ``s`` and ``t`` differ in just one child each, of one class? Then write that match.

    It is optimal, as no other node is left to gain from contracting them. This needs no counting,
    which keeps a long common spine linear.
    """
    rest, move = work.rest, work.trail[0]
    open_pair(rest, dag, s, t, 1)
    move[PLUS], move[MINUS], move[COUNT] = -1, -1, 1
    left = 0
    u = largest(rest)
    while u >= 0:
        left += abs(rest.net[u])
        move[PLUS if rest.net[u] > 0 else MINUS] = u
        rest.net[u] = 0
        u = largest(rest)
    u, v = move[PLUS], move[MINUS]
    return left == 2 and min(u, v) >= 0 and dag.first[u] == dag.first[v]
