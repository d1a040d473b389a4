"""The pairs of nodes that can be one cluster, and what is known of their plans.

A pair *keeps* the forced leaves of both nodes, each with a free partner in the other node. The free
leaves that are left over are *dropped*. A pair costs its ``own_cost``, plus that of its best plan.
Plans are stored in the *entries* of a memo. What is kept and dropped follows from the two subtrees
alone, so pairs of equal subtrees share an entry, across rootings and across the trees of a matrix.
The pair *in focus* is the one that is being planned. Runs end just before ``last`` or ``stop``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.packing.kernels.layout import FORCED, FREE, Layout, is_within, nonzero
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine
from biomul._trees.fingerprints import find_slot, scrambled

# Node u of the first tree, node v of the second, and the number of leaves that each keeps.
_PAIR = record("u v n_kept entry", "own_cost")
# No plan costs less than ``lower``. The choices from ``first`` to ``last`` cost at most ``best``.
# A plan *defers* if it is just one pair further down that keeps the same leaves. That is the same
# cluster, so its ``own_cost`` does not count again.
_ENTRY = record("first last defers", "lower best")
# A pair, as offsets from the planned pair's nodes; or with -1 on one side, a leaf to be kept.
_CHOICE = record("u v")
_USED = record("entries choices")
# Words of multisets: the leaves that are kept, the `nonzero` of that, the leaves that are dropped,
# and what is left of that allowance after the pairs that are chosen so far.
_WORD = record("kept kept_labels dropped left")

#: The entry of pairs with nothing inside: it costs 0.
EMPTY = 0
#: With branch lengths, a plan counts as better only if it saves this part of the cost.
TOLERANCE = 1e-11
#: Besides STOPPED, a search ends with one of these: it is done, or that workspace has to grow.
DONE, MORE_PAIRS, MORE_MEMO, MORE_PROGRAMS = range(-5, -1)


class Pairs(NamedTuple):
    listed: Array  # by descending u, then v; so descendants come first
    dropped: Array  # per pair and word
    stop: Array  # per node u; its pairs are those from ``stop[u + 1]`` up to here
    inside: Array  # the pairs that a plan for the pair in focus can choose


class Memo(NamedTuple):
    entries: Array
    keys: Array  # row i is the fingerprint of the two subtrees of entry i + 1
    table: Array  # hash table of entries; EMPTY marks a free slot
    choices: Array
    used: np.record


class Problem(NamedTuple):
    layout: Layout
    pairs: Pairs
    memo: Memo
    focus: Array  # per word, the multisets of the pair that is being planned
    missing: Array  # per node; see ``polytomies``
    costs: Array  # per node; see ``estimate``


def new_pairs(n: int, layout: Layout) -> Pairs:
    return Pairs(records(n, _PAIR), ints(n, len(layout.words)), ints(len(layout.nodes)), ints(n))


def new_focus(layout: Layout) -> Array:
    return records(len(layout.words), _WORD)


def new_memo(n: int) -> Memo:
    """Room for ``n`` entries, a power of 2."""
    table, used = np.zeros(2 * n, np.int32), records(1, _USED)[0]
    used.entries = 1
    return Memo(records(n, _ENTRY), ints(n, 2), table, records(8 * n, _CHOICE), used)


@inlined
def has_room(layout: Layout, memo: Memo) -> bool:
    """Is there room for one more entry and its plans?"""
    free_choices = len(memo.choices) - memo.used.choices
    return memo.used.entries + 2 < len(memo.entries) and layout.sizes.n_nodes < free_choices


@inlined
def slot_of(memo: Memo, a: np.record, b: np.record) -> int:
    """Where the table has, or would have, the entry of two nodes. The next entry gets their key."""
    (x, y), row = scrambled(a.x, a.y, 0, 0), memo.used.entries - 1
    memo.keys[row, 0], memo.keys[row, 1] = x + b.x, y + b.y
    return find_slot(memo.table, memo.keys, row)


@inlined
def is_needless(entry: np.record) -> bool:
    """A pair that is no cheaper than the one it defers to need never be chosen."""
    return entry.defers != 0 and entry.lower >= entry.best


@inlined
def add_choice(memo: Memo, n: int, u: int, v: int) -> int:
    """Write a choice after ``n`` others of a draft plan, and return their new number."""
    choice = memo.choices[memo.used.choices + n]
    choice.u, choice.v = u, v
    return n + 1


@inlined
def offer_plan(memo: Memo, entry: np.record, n_choices: int, cost: float, defers: bool) -> None:
    """Keep the draft plan if it is the best yet."""
    if cost < entry.best or (cost == entry.best and defers and not entry.defers):
        entry.first, entry.best, entry.defers = memo.used.choices, cost, defers
        entry.last = memo.used.choices = entry.first + n_choices


@inlined
def kept_by(layout: Layout, u: int, v: int, k: int) -> int:
    return layout.below[u, FORCED, k] + layout.below[v, FORCED, k]


@inlined
def dropped_by(layout: Layout, u: int, v: int, k: int) -> int:
    """It has negative fields, unless each forced leaf finds a partner."""
    return layout.below[u, FREE, k] + layout.below[v, FREE, k] - kept_by(layout, u, v, k)


@inlined
def focus_on(layout: Layout, focus: Array, u: int, v: int) -> None:
    for k in range(layout.sizes.n_words):
        word = focus[k]
        word.kept, word.dropped = kept_by(layout, u, v, k), dropped_by(layout, u, v, k)
        word.kept_labels, word.left = nonzero(layout.words[k], word.kept), word.dropped


@inlined
def may_keep_leaf(layout: Layout, focus: Array, w: int) -> bool:
    """Has a node any leaf with a label that the pair in focus keeps?"""
    for k in range(layout.sizes.n_words):
        labels = nonzero(layout.words[k], layout.below[w, FREE, k] + layout.below[w, FORCED, k])
        if labels & focus[k].kept_labels:
            return True
    return False


@inlined
def fits(problem: Problem, q: int) -> bool:
    """Does pair ``q`` drop no more than the pair in focus has ``left``?"""
    for k in range(problem.layout.sizes.n_words):
        word, left = problem.layout.words[k], problem.focus[k].left
        if not is_within(word, problem.pairs.dropped[q, k], left):
            return False
    return True


@inlined
def _has_all_copies(problem: Problem, q: int) -> bool:
    """Are the labels of ``q`` nowhere else in focus? Then every pairing has it as a cluster."""
    layout, pair = problem.layout, problem.pairs.listed[q]
    for k in range(layout.sizes.n_words):
        word, whole = layout.words[k], problem.focus[k]
        kept, dropped = kept_by(layout, pair.u, pair.v, k), problem.pairs.dropped[q, k]
        outside = nonzero(word, (whole.kept - kept) | (whole.dropped - dropped))
        if nonzero(word, kept | dropped) & outside:
            return False
    return True


@inlined
def _first_before(pairs: Pairs, u: int, v: int) -> int:
    """The first pair of ``u`` with a node less than ``v``."""
    first, last = pairs.stop[u + 1], pairs.stop[u]
    while first < last:
        middle = (first + last) >> 1
        first, last = (middle + 1, last) if pairs.listed[middle].v >= v else (first, middle)
    return first


@routine
def list_inside(problem: Problem, outer: np.record) -> tuple[int, int]:
    """Focus on a pair, and list as ``inside`` those under it that keep fewer leaves, top down.

    Returns their number, and the cheapest pair under it that keeps the same leaves, or -1.
    """
    nodes, pairs, entries = problem.layout.nodes, problem.pairs, problem.memo.entries
    focus_on(problem.layout, problem.focus, outer.u, outer.v)
    n, same, u, listed = 0, -1, outer.u, pairs.listed
    while u < nodes[outer.u].end:
        next_u = u + 1
        for q in range(_first_before(pairs, u, nodes[outer.v].end), pairs.stop[u]):
            pair = listed[q]
            if pair.v < outer.v:
                break
            if not fits(problem, q) or is_needless(entries[pair.entry]):
                continue
            if pair.n_kept < outer.n_kept:
                pairs.inside[n], n = q, n + 1
                if _has_all_copies(problem, q):  # the pairs below it are left to its own plan
                    next_u = nodes[u].end
            elif pair.u != outer.u or pair.v != outer.v:
                if same < 0 or entries[pair.entry].best < entries[listed[same].entry].best:
                    same = q
        u = next_u
    return n, same
