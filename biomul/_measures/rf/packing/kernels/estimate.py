"""Listing the pairs from the leaves up, each with a quick lower bound and a greedy plan."""

from __future__ import annotations

import numpy as np

from biomul._measures.differences import penalty
from biomul._measures.rf.packing.kernels.layout import Layout, is_within
from biomul._measures.rf.packing.kernels.pairs import (
    EMPTY,
    TOLERANCE,
    Memo,
    Pairs,
    add_move,
    excess_of,
    fits,
    focus,
    gather,
    is_live,
    is_needless,
    offer_plan,
    slot_of,
)
from biomul._measures.rf.packing.kernels.polytomies import judge
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, routine

# What has to grow, if anything. All are below STOPPED.
MORE_WORDS, MORE_PAIRS, MORE_MEMO, MORE_PROGRAMS = range(-5, -1)


@routine
def _antichain(
    layout: Layout,
    pairs: Pairs,
    memo: Memo,
    outer: np.record,
    n: int,
    side: int,
    charge: tuple[float, int, int],
) -> float:
    """The cheapest plan if only one tree's nodes had to be disjoint, with all of its bonus.

    A pair costs a share of its bound, plus a charge per bonus that it hides in the other tree,
    plus one per leaf beyond its first.
    """
    nodes, top, (share, per_bonus, per_leaf) = layout.nodes, outer.v if side else outer.u, charge
    for node in nodes[top : nodes[top].end]:
        node.cheapest = np.inf
        node.apart = node.alone - (max(node.n_live - 2, 0) if node.has_polytomy else 0)
    nodes[top].apart = -max(nodes[top].n_live - 2, 0) if nodes[top].has_polytomy else 0
    for q in pairs.inside[:n]:
        pair = pairs.listed[q]
        node, other = nodes[pair.v if side else pair.u], nodes[pair.u if side else pair.v]
        cost = share * (pair.own + memo.entries[pair.entry].lower)
        node.cheapest = min(
            node.cheapest, cost + per_bonus * other.most + per_leaf * (pair.n_kept - 1)
        )
    for w in range(nodes[top].end - 1, top, -1):
        nodes[nodes[w].parent].apart += min(nodes[w].cheapest, nodes[w].apart)
    return nodes[top].apart


@inlined
def _lower_bound(
    layout: Layout, pairs: Pairs, memo: Memo, outer: np.record, n: int, p: int
) -> float:
    """With lengths, each tree pays half of every pair. Otherwise either tree gives a bound.

    The other tree's bonus is then at most all that is not inside the chosen pairs, and at most
    the number of those pairs and of the other kept leaves, less 2.
    """
    bound = 0.0 if p else -2.0 * (outer.n_kept - 2)
    for side in range(1, -1, -1):
        most = layout.nodes[outer.u if side else outer.v].most
        if most > 0:
            by_leaves = _antichain(layout, pairs, memo, outer, n, side, (1.0, 0, 1))
            bound = max(bound, by_leaves - (outer.n_kept - 2))
        part = _antichain(layout, pairs, memo, outer, n, side, (0.5 if p else 1.0, 1, 0))
        bound = bound + part if p else max(bound, part - most)
    return bound


@inlined
def _cost_outside(nodes: Array, top: int) -> float:
    """What the nodes cost that lie in no marked subtree. The marks are cleared."""
    cost, w = -1.0 * nodes[top].sure, top + 1
    while w < nodes[top].end:
        node = nodes[w]
        cost += node.sure if node.mark else node.alone
        w, node.mark = node.end if node.mark else w + 1, 0
    return cost


@inlined
def _is_free(layout: Layout, memo: Memo, n_moves: int, outer: np.record, v: int) -> bool:
    for move in memo.moves[memo.used[0].moves : memo.used[0].moves + n_moves]:
        if outer.v + move.v < layout.nodes[v].end and v < layout.nodes[outer.v + move.v].end:
            return False
    return True


@inlined
def _plan_greedily(layout: Layout, pairs: Pairs, memo: Memo, outer: np.record, n: int) -> None:
    """At each node that the first tree's `_antichain` chose, take the best pair that still fits."""
    nodes, n_moves, cost, i, first_free = layout.nodes, 0, 0.0, 0, 0
    while i < n:
        u, chosen, least = pairs.listed[pairs.inside[i]].u, -1, np.inf
        is_wanted = u >= first_free and nodes[u].cheapest <= nodes[u].apart
        while i < n and pairs.listed[pairs.inside[i]].u == u:
            q, pair, i = pairs.inside[i], pairs.listed[pairs.inside[i]], i + 1
            if is_wanted and pair.own + memo.entries[pair.entry].best < least:
                if fits(layout, pairs, q) and _is_free(layout, memo, n_moves, outer, pair.v):
                    chosen, least = q, pair.own + memo.entries[pair.entry].best
        if chosen >= 0:
            v = pairs.listed[chosen].v
            nodes[u].mark = nodes[v].mark = 1
            n_moves = add_move(memo, n_moves, u - outer.u, v - outer.v)
            cost, first_free = cost + least, nodes[u].end
            for k in range(layout.sizes[0].n_words):
                layout.words[k].left -= pairs.excess[chosen, k]
    cost += _cost_outside(nodes, outer.u) + _cost_outside(nodes, outer.v)
    offer_plan(memo, memo.entries[outer.entry], n_moves, cost, False)


@routine
def estimate(layout: Layout, pairs: Pairs, memo: Memo, outer: np.record, p: int) -> int:
    """Improve a pair's entry from those below. Returns the number of pairs ``inside``."""
    entry, (n, same) = memo.entries[outer.entry], gather(layout, pairs, memo, outer)
    if same >= 0:
        lower = pairs.listed[same]
        n_moves = add_move(memo, 0, lower.u - outer.u, lower.v - outer.v)
        offer_plan(memo, entry, n_moves, memo.entries[lower.entry].best, True)
    if entry.best > -2.0 * (outer.n_kept - 2):
        judge(layout, outer.u)
        judge(layout, outer.v)
        entry.lower = max(entry.lower, _lower_bound(layout, pairs, memo, outer, n, p))
        if entry.lower < entry.best:
            _plan_greedily(layout, pairs, memo, outer, n)
    if entry.best - TOLERANCE * abs(entry.best) <= max(entry.lower, -2.0 * (outer.n_kept - 2)):
        entry.lower = entry.best
    return n


@inlined
def _can_pair(layout: Layout, pairs: Pairs, q: int, u: int, v: int) -> bool:
    """Is the excess of two nodes between 0 and that of the roots? It is written to pair ``q``."""
    for k in range(layout.sizes[0].n_words):
        word, excess = layout.words[k], excess_of(layout, u, v, k)
        if not (is_within(word, 0, excess) and is_within(word, excess, pairs.excess[-1, k])):
            return False
        pairs.excess[q, k] = excess
    return True


@inlined
def _branches(layout: Layout, w: int) -> bool:
    """Can two children of a node keep leaves? If not, the one that can will do as well."""
    n_live, child = 0, w + 1
    while child < layout.nodes[w].end and n_live < 2:
        n_live, child = n_live + is_live(layout, child), layout.nodes[child].end
    return n_live > 1


@inlined
def has_room(layout: Layout, memo: Memo) -> bool:
    """Is there room for one more entry and its plans?"""
    used = memo.used[0]
    return used.entries + 2 < len(memo.entries) and used.moves + layout.sizes[0].n_nodes < len(
        memo.moves
    )


@inlined
def _is_wanted(
    layout: Layout, pairs: Pairs, memo: Memo, pair: np.record, p: int, budget: Array
) -> bool:
    """Give a pair its cost and entry. False if it is needless."""
    a, b = layout.nodes[pair.u], layout.nodes[pair.v]
    pair.own, pair.entry = penalty(a.length - b.length, p) if p else -2.0 * (pair.n_kept > 1), EMPTY
    if pair.n_kept <= (1 if p else 2):
        return p > 0 or gather(layout, pairs, memo, pair)[1] < 0
    slot = slot_of(memo, a, b)
    pair.entry = memo.table[slot]
    if pair.entry == EMPTY:
        memo.table[slot] = pair.entry = memo.used[0].entries
        memo.used[0].entries += 1
        entry = memo.entries[pair.entry]
        entry.lower, entry.best, entry.defers = -np.inf, np.inf, 0
        n = estimate(layout, pairs, memo, pair, p)
        spent(budget, 100 + 40 * n + 20 * (a.end - pair.u + b.end - pair.v))
    return not is_needless(memo.entries[pair.entry])


@routine
def list_pairs(layout: Layout, pairs: Pairs, memo: Memo, p: int, budget: Array) -> int:
    """Returns the pair of the roots, or else STOPPED or what has to grow."""
    nodes, sizes, n = layout.nodes, layout.sizes[0], 0
    for k in range(sizes.n_words):
        pairs.excess[-1, k] = excess_of(layout, 0, sizes.second_root, k)
    for u in range(sizes.second_root - 1, -1, -1):
        nodes[u].first_pair = nodes[u].last_pair = n
        for v in range(sizes.n_nodes - 1, sizes.second_root - 1, -1):
            are_roots = u == 0 and v == sizes.second_root
            if not (p or are_roots or min(nodes[u].n_children, nodes[v].n_children)):
                continue
            if not _can_pair(layout, pairs, n, u, v):
                continue
            pair = pairs.listed[n]
            pair.u, pair.v, pair.n_kept = u, v, nodes[u].n_forced + nodes[v].n_forced
            if not (p or are_roots):
                focus(layout, u, v)
                if pair.n_kept < 2 or not (_branches(layout, u) and _branches(layout, v)):
                    continue
            if n + 2 == len(pairs.listed) or not has_room(layout, memo):
                return MORE_MEMO if n + 2 < len(pairs.listed) else MORE_PAIRS
            n += _is_wanted(layout, pairs, memo, pair, p, budget) or are_roots
            nodes[u].last_pair = n
            if spent(budget, 50):
                return STOPPED
        if spent(budget, 2 * sizes.n_nodes):
            return STOPPED
    return n - 1
