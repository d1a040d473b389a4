"""Listing the pairs from the leaves up, each with a quick lower bound and a greedy plan."""

from __future__ import annotations

import numpy as np

from biomul._measures.differences import penalty
from biomul._measures.rf.packing.kernels.layout import Layout, is_within
from biomul._measures.rf.packing.kernels.pairs import (
    EMPTY,
    MORE_MEMO,
    MORE_PAIRS,
    TOLERANCE,
    Problem,
    add_choice,
    dropped_by,
    fits,
    focus_on,
    has_room,
    is_needless,
    list_inside,
    may_keep_leaf,
    offer_plan,
    slot_of,
)
from biomul._measures.rf.packing.kernels.polytomies import count_missing
from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, routine

#: Per node: whether the greedy plan has chosen it, and the least cost of its subtree in
#: `_one_tree_bound` if the node is paired, and if it is not.
COSTS = record("is_chosen", "paired unpaired")


@routine
def _one_tree_bound(
    problem: Problem, top: int, n: int, share: float, per_missing: int, per_leaf: int
) -> float:
    """The cheapest plan if only the nodes under ``top`` had to be disjoint.

    Every polytomy there counts as missing all that it can. Each of the ``n`` pairs inside costs a
    ``share`` of its lower bound, plus ``per_missing`` times the most that its other node can miss,
    plus ``per_leaf`` for each kept leaf beyond its first.
    """
    layout, pairs, memo, _, missing, costs = problem
    nodes, is_second = layout.nodes, top >= layout.sizes.second_root
    for w in range(top, nodes[top].end):
        costs[w].paired = np.inf
        costs[w].unpaired = (nodes[w].alone if w > top else 0.0) - max(missing[w].n_may - 2, 0)
    for q in pairs.inside[:n]:
        pair = pairs.listed[q]
        own, other = (pair.v, pair.u) if is_second else (pair.u, pair.v)
        cost = share * (pair.own_cost + memo.entries[pair.entry].lower)
        cost += per_missing * missing[other].most + per_leaf * (pair.n_kept - 1)
        costs[own].paired = min(costs[own].paired, cost)
    for w in range(nodes[top].end - 1, top, -1):
        costs[nodes[w].parent].unpaired += min(costs[w].paired, costs[w].unpaired)
    return costs[top].unpaired


@inlined
def _least_possible(pair: np.record) -> float:
    """There is room for n_kept - 2 clusters. Each saves 2 at most. With lengths, none saves."""
    return -2.0 * (pair.n_kept - 2)


@inlined
def _lower_bound(problem: Problem, outer: np.record, n: int) -> float:
    """With lengths, each tree pays half of every pair. Otherwise either tree gives two bounds.

    They differ in how they limit the nodes that the other tree misses outside the chosen pairs q.
    With those pairs as leaves it has n_kept - sum (n_kept(q) - 1), and misses at most 2 fewer. It
    also misses at most ``most``, less the ``most`` of each pair. The sums are charged to the pairs.
    """
    p = problem.layout.p
    bound = 0.0 if p else _least_possible(outer)
    for top, other in ((outer.v, outer.u), (outer.u, outer.v)):
        most = problem.missing[other].most
        if most > 0:
            part = _one_tree_bound(problem, top, n, share=1.0, per_missing=0, per_leaf=1)
            bound = max(bound, part - (outer.n_kept - 2))
        part = _one_tree_bound(problem, top, n, share=0.5 if p else 1.0, per_missing=1, per_leaf=0)
        bound = bound + part if p else max(bound, part - most)
    return bound


@inlined
def _cost_outside(problem: Problem, top: int) -> float:
    """What the nodes cost at most that lie in no chosen subtree. It clears ``is_chosen``."""
    nodes, missing, costs = problem.layout.nodes, problem.missing, problem.costs
    cost, w = -1.0 * missing[top].least, top + 1
    while w < nodes[top].end:
        is_chosen, costs[w].is_chosen = costs[w].is_chosen, 0
        cost += missing[w].least if is_chosen else nodes[w].alone
        w = nodes[w].end if is_chosen else w + 1
    return cost


@inlined
def _overlaps_draft(problem: Problem, n_choices: int, outer: np.record, v: int) -> bool:
    nodes, memo = problem.layout.nodes, problem.memo
    for choice in memo.choices[memo.used.choices : memo.used.choices + n_choices]:
        if outer.v + choice.v < nodes[v].end and v < nodes[outer.v + choice.v].end:
            return True
    return False


@inlined
def _plan_greedily(problem: Problem, outer: np.record, n: int) -> None:
    """Where the ``costs`` that `_lower_bound` left say to pair a node, take the best that fits."""
    layout, pairs, memo, focus, _, costs = problem
    n_choices, cost, i, first_uncovered = 0, 0.0, 0, 0
    while i < n:
        u, chosen, least = pairs.listed[pairs.inside[i]].u, -1, np.inf
        is_wanted = u >= first_uncovered and costs[u].paired <= costs[u].unpaired
        while i < n and pairs.listed[pairs.inside[i]].u == u:
            q, pair, i = pairs.inside[i], pairs.listed[pairs.inside[i]], i + 1
            if is_wanted and pair.own_cost + memo.entries[pair.entry].best < least:
                if fits(problem, q) and not _overlaps_draft(problem, n_choices, outer, pair.v):
                    chosen, least = q, pair.own_cost + memo.entries[pair.entry].best
        if chosen >= 0:
            v = pairs.listed[chosen].v
            costs[u].is_chosen = costs[v].is_chosen = 1
            n_choices = add_choice(memo, n_choices, u - outer.u, v - outer.v)
            cost, first_uncovered = cost + least, layout.nodes[u].end
            for k in range(layout.sizes.n_words):
                focus[k].left -= pairs.dropped[chosen, k]
    cost += _cost_outside(problem, outer.u) + _cost_outside(problem, outer.v)
    offer_plan(memo, memo.entries[outer.entry], n_choices, cost, False)


@routine
def estimate(problem: Problem, outer: np.record) -> int:
    """Focus on a pair and improve its entry from those below. Returns how many are ``inside``."""
    layout, pairs, memo, focus, missing, _ = problem
    entry, (n, same) = memo.entries[outer.entry], list_inside(problem, outer)
    if same >= 0:
        below = pairs.listed[same]
        n_choices = add_choice(memo, 0, below.u - outer.u, below.v - outer.v)
        offer_plan(memo, entry, n_choices, memo.entries[below.entry].best, True)
    if entry.best > _least_possible(outer):
        count_missing(layout, focus, outer.u, missing)
        count_missing(layout, focus, outer.v, missing)
        entry.lower = max(entry.lower, _lower_bound(problem, outer, n))
        if entry.lower < entry.best:
            _plan_greedily(problem, outer, n)
    if entry.best - TOLERANCE * abs(entry.best) <= max(entry.lower, _least_possible(outer)):
        entry.lower = entry.best
    return n


@inlined
def _can_pair(layout: Layout, u: int, v: int, dropped: Array) -> bool:
    """Do two nodes drop between 0 and the spare copies of each label? It fills ``dropped``."""
    for k in range(layout.sizes.n_words):
        word, counts = layout.words[k], dropped_by(layout, u, v, k)
        if not (is_within(word, 0, counts) and is_within(word, counts, word.spare)):
            return False
        dropped[k] = counts
    return True


@inlined
def _can_branch(layout: Layout, focus: Array, w: int) -> bool:
    """Can two children of a node keep leaves? If not, the one that can will do as well."""
    n_may, child = 0, w + 1
    while child < layout.nodes[w].end and n_may < 2:
        n_may, child = n_may + may_keep_leaf(layout, focus, child), layout.nodes[child].end
    return n_may > 1


@inlined
def _enter(problem: Problem, pair: np.record, budget: Array) -> bool:
    """Give a pair its cost and entry. False if it is needless."""
    memo, p = problem.memo, problem.layout.p
    a, b = problem.layout.nodes[pair.u], problem.layout.nodes[pair.v]
    pair.own_cost = penalty(a.length - b.length, p) if p else -2.0 * (pair.n_kept > 1)
    if pair.n_kept <= (1 if p else 2):
        pair.entry = EMPTY
        return p > 0 or list_inside(problem, pair)[1] < 0
    slot = slot_of(memo, a, b)
    pair.entry = memo.table[slot]
    if pair.entry == EMPTY:
        memo.table[slot] = pair.entry = memo.used.entries
        memo.used.entries += 1
        entry = memo.entries[pair.entry]
        entry.lower, entry.best, entry.defers = -np.inf, np.inf, 0
        n = estimate(problem, pair)
        spent(budget, 100 + 40 * n + 20 * (a.end - pair.u + b.end - pair.v))
    return not is_needless(memo.entries[pair.entry])


@routine
def list_pairs(problem: Problem, budget: Array) -> int:
    """Returns the pair of the roots, or else STOPPED or what has to grow.

    Without lengths, only the roots and pairs that can be a cluster of two or more leaves count.
    """
    layout, pairs, memo, focus, missing, _ = problem
    nodes, sizes = layout.nodes, layout.sizes
    for own in missing[: sizes.n_nodes]:
        own.n_may = own.least = own.most = 0
    n = pairs.stop[sizes.second_root] = 0
    for u in range(sizes.second_root - 1, -1, -1):
        pairs.stop[u] = n
        for v in range(sizes.n_nodes - 1, sizes.second_root - 1, -1):
            are_roots = u == 0 and v == sizes.second_root
            if not (layout.p or are_roots or min(nodes[u].n_children, nodes[v].n_children)):
                continue
            if not _can_pair(layout, u, v, pairs.dropped[n]):
                continue
            pair = pairs.listed[n]
            pair.u, pair.v, pair.n_kept = u, v, nodes[u].n_forced + nodes[v].n_forced
            if not (layout.p or are_roots):
                if pair.n_kept < 2:
                    continue
                focus_on(layout, focus, u, v)
                if not (_can_branch(layout, focus, u) and _can_branch(layout, focus, v)):
                    continue
            if n + 2 == len(pairs.listed) or not has_room(layout, memo):
                return MORE_MEMO if n + 2 < len(pairs.listed) else MORE_PAIRS
            n += _enter(problem, pair, budget) or are_roots
            pairs.stop[u] = n
            if spent(budget, 50):
                return STOPPED
        if spent(budget, 2 * sizes.n_nodes):
            return STOPPED
    return n - 1
