"""The pairs of nodes that can be one cluster, and what is known of their cost.

A pair *keeps* the leaves that its two nodes have in common, as multisets, and the others are its
*excess*. Its cost is its ``own``, plus that of its *entry*: the best plan for what lies inside.
Pairs of equal subtrees share an entry, across rootings and across the trees of a matrix.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.packing.kernels.layout import FORCED, FREE, Layout, is_within, occupied
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine
from biomul._trees.fingerprints import scrambled

PAIR = record("u v n_kept entry", "own")
# No plan costs less than ``lower``, and the moves from ``first`` to ``last`` cost at most ``best``.
# A plan *defers* if it is just one lower pair with the same kept leaves.
ENTRY = record("x y first last defers", "lower best")
# A pair, counted from the nodes above; or with -1 on one side, a leaf that must be kept.
MOVE = record("u v")
USED = record("entries moves")

#: The entry of pairs with nothing inside: it costs 0.
EMPTY = 0

#: With branch lengths, a plan counts as better only if it saves this part of the cost.
TOLERANCE = 1e-11


class Pairs(NamedTuple):
    """Sorted by descending ``u``, then ``v``; a node of the first tree knows its run."""

    listed: Array
    excess: Array  # per pair and word
    inside: Array  # scratch: the pairs that a plan for the pair at hand can use


class Memo(NamedTuple):
    entries: Array
    table: Array  # hash table of entries; EMPTY marks a free slot
    moves: Array
    used: Array  # one record


def new_pairs(n: int, n_words: int) -> Pairs:
    return Pairs(records(n, PAIR), ints(n, n_words), ints(n))


def new_memo(n: int) -> Memo:
    """Room for ``n`` entries, a power of 2."""
    memo = Memo(
        records(n, ENTRY), np.zeros(2 * n, np.int32), records(8 * n, MOVE), records(1, USED)
    )
    memo.used[0].entries = 1
    return memo


@inlined
def forget(memo: Memo) -> None:
    memo.table[:] = EMPTY
    memo.used[0].entries, memo.used[0].moves = 1, 0


@routine
def slot_of(memo: Memo, a: np.record, b: np.record) -> int:
    """Where two nodes' entry is or would be. The first unused entry is left with their key."""
    x, y = scrambled(a.x, a.y, 0, 0)
    new, mask = memo.entries[memo.used[0].entries], len(memo.table) - 1
    new.x, new.y = x + b.x, y + b.y
    slot = new.x & mask
    while memo.table[slot] != EMPTY:
        entry = memo.entries[memo.table[slot]]
        if entry.x == new.x and entry.y == new.y:
            break
        slot = (slot + 1) & mask
    return slot


@inlined
def is_needless(entry: np.record) -> bool:
    """A pair that is no cheaper than a lower one with the same leaves need never be chosen."""
    return entry.defers != 0 and entry.lower >= entry.best


@inlined
def add_move(memo: Memo, n: int, u: int, v: int) -> int:
    """Write the move after ``n`` others of a draft plan, and return their new number."""
    move = memo.moves[memo.used[0].moves + n]
    move.u, move.v = u, v
    return n + 1


@inlined
def offer_plan(memo: Memo, entry: np.record, n_moves: int, cost: float, defers: bool) -> None:
    """Keep the draft plan if it is the best yet."""
    if cost < entry.best or (cost == entry.best and defers and not entry.defers):
        entry.first, entry.best, entry.defers = memo.used[0].moves, cost, defers
        entry.last = memo.used[0].moves = entry.first + n_moves


@inlined
def kept_of(layout: Layout, u: int, v: int, k: int) -> int:
    return layout.bags[u, FORCED, k] + layout.bags[v, FORCED, k]


@inlined
def excess_of(layout: Layout, u: int, v: int, k: int) -> int:
    """It has negative fields, unless each forced leaf finds a partner."""
    return layout.bags[u, FREE, k] + layout.bags[v, FREE, k] - kept_of(layout, u, v, k)


@inlined
def focus(layout: Layout, u: int, v: int) -> None:
    """Make this the pair at hand."""
    for k in range(layout.sizes[0].n_words):
        word = layout.words[k]
        word.kept, word.excess = kept_of(layout, u, v, k), excess_of(layout, u, v, k)
        word.present, word.left = occupied(word, word.kept), word.excess


@inlined
def is_live(layout: Layout, w: int) -> bool:
    """Has a node any leaf with a label that the pair at hand keeps?"""
    for k in range(layout.sizes[0].n_words):
        word = layout.words[k]
        if occupied(word, layout.bags[w, FREE, k] + layout.bags[w, FORCED, k]) & word.present:
            return True
    return False


@inlined
def fits(layout: Layout, pairs: Pairs, q: int) -> bool:
    """Is the excess of a pair within what the pair at hand has ``left``?"""
    for k in range(layout.sizes[0].n_words):
        if not is_within(layout.words[k], pairs.excess[q, k], layout.words[k].left):
            return False
    return True


@inlined
def _is_closed(layout: Layout, pairs: Pairs, q: int) -> bool:
    """Has a pair all the copies of its labels? Then it is a cluster under every pairing."""
    pair = pairs.listed[q]
    for k in range(layout.sizes[0].n_words):
        word = layout.words[k]
        kept, excess = kept_of(layout, pair.u, pair.v, k), pairs.excess[q, k]
        outside = occupied(word, (word.kept - kept) | (word.excess - excess))
        if occupied(word, kept | excess) & outside:
            return False
    return True


@inlined
def _first_below(listed: Array, first: int, last: int, v: int) -> int:
    while first < last:
        middle = (first + last) >> 1
        first, last = (middle + 1, last) if listed[middle].v >= v else (first, middle)
    return first


@routine
def gather(layout: Layout, pairs: Pairs, memo: Memo, outer: np.record) -> tuple[int, int]:
    """Focus on a pair and list those ``inside`` it, upper ones first.

    Returns their number, and the cheapest lower pair with the same kept leaves, or -1.
    """
    nodes, listed, entries = layout.nodes, pairs.listed, memo.entries
    focus(layout, outer.u, outer.v)
    n, same, u, past_v = 0, -1, outer.u, nodes[outer.v].end
    while u < nodes[outer.u].end:
        node, u = nodes[u], u + 1
        for q in range(
            _first_below(listed, node.first_pair, node.last_pair, past_v), node.last_pair
        ):
            pair = listed[q]
            if pair.v < outer.v:
                break
            if not fits(layout, pairs, q) or is_needless(entries[pair.entry]):
                continue
            if pair.n_kept < outer.n_kept:
                pairs.inside[n], n = q, n + 1
                u = node.end if _is_closed(layout, pairs, q) else u
            elif pair.u != outer.u or pair.v != outer.v:
                if same < 0 or entries[pair.entry].best < entries[listed[same].entry].best:
                    same = q
    return n, same
