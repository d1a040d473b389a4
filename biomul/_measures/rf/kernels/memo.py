"""What is known of pairs of topologies: a hash table of bounds, and the plans that attain them.

A *plan* for topologies ``s > t`` is a list of moves on their children, from the largest class down.
A move ``(u, v, count)`` matches subtrees ``u`` under ``s`` with subtrees ``v`` under ``t``. With -1
on one side it *contracts* the other's edge: the node stays unmatched, at cost 1, and its children
take its place. Whatever no move touches is paired with an identical subtree.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel
from biomul._trees.fingerprints import mix

# Columns of an entry. A free row is all zeros; a plan has at least one move.
KEY, LOWER, EXACT, PLAN, PLAN_END, EFFORT = range(6)
# Columns of a move, and cells of ``used``.
PLUS, MINUS, COUNT = range(3)
ENTRIES, MOVES = range(2)


class Memo(NamedTuple):
    entries: Array
    moves: Array
    used: Array


def new_memo(entries: int, moves: int) -> Memo:
    return Memo(ints(1 << entries.bit_length(), 6), np.empty((moves, 3), np.int64), ints(2))


@inlined
def _probe(entries: Array, key: int) -> int:
    """Unlike ``find_slot``, it has the entries in the table, so a look-up is one memory access."""
    mask = len(entries) - 1
    row = mix(key) & mask
    while entries[row, KEY] != 0 and entries[row, KEY] != key:
        row = (row + 1) & mask
    return row


@inlined
def find(memo: Memo, s: int, t: int) -> int:
    """The row of two different topologies, which is a free one if nothing is known of them."""
    return _probe(memo.entries, max(s, t) << 31 | min(s, t))


@inlined
def enter(memo: Memo, s: int, t: int) -> int:
    """The row of two different topologies, made if need be."""
    row = find(memo, s, t)
    if memo.entries[row, KEY] == 0:
        memo.entries[row, KEY] = max(s, t) << 31 | min(s, t)
        memo.used[ENTRIES] += 1
    return row


@inlined
def is_full(memo: Memo, moves: int) -> bool:
    """Is there no room for another entry and a plan of this many moves?"""
    return 2 * memo.used[ENTRIES] >= len(memo.entries) or memo.used[MOVES] + moves > len(memo.moves)


@kernel
def row_of(memo: Memo, s: int, t: int) -> int:
    return enter(memo, s, t)


@kernel
def _rehash(old: Array, new: Array) -> None:
    for i in range(len(old)):
        if old[i, KEY] != 0:
            row = _probe(new, old[i, KEY])
            for column in range(old.shape[1]):
                new[row, column] = old[i, column]


def with_room(memo: Memo, moves: int) -> Memo:
    """The same memo, grown if it is full."""
    entries, store, used = memo
    if 2 * used[ENTRIES] >= len(entries):
        entries = ints(4 * len(entries), 6)
        _rehash(memo.entries, entries)
    if used[MOVES] + moves > len(store):
        store = np.empty((2 * (len(store) + moves), 3), np.int64)
        store[: used[MOVES]] = memo.moves[: used[MOVES]]
    return Memo(entries, store, used)
