"""128-bit fingerprints of label multisets and of whole subtrees.

A fingerprint is a row of two ``int64``. Sums wrap around, so they ignore the order of children.
"""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel, prefetch, wide
from biomul._trees.forest import Forest

# The compiler assumes that signed sums never overflow, so hashing is done without signs.
_A, _B, _C, _D = map(
    np.uint64, (0x5851F42D4C957F2D, 0x2545F4914F6CDD1D, 0x3C6EF372FE94F82B, 0x6A09E667F3BCC909)
)
_HALF, _NEARLY_HALF = np.uint64(32), np.uint64(29)


@inlined
def _mixed(x: np.uint64) -> np.uint64:
    x = (x ^ (x >> _HALF)) * _A
    x = (x ^ (x >> _NEARLY_HALF)) * _B
    return x ^ (x >> _HALF)


@inlined
def mix(x: int) -> int:
    """A bijection of 64-bit words in which each input bit affects all output bits."""
    return wide(_mixed(np.uint64(x)))


@inlined
def scrambled(x: int, y: int, label: int, salt: int) -> tuple[int, int]:
    """Feistel rounds are a bijection of all 128 bits, so a deep chain of nodes loses nothing."""
    second = np.uint64(y) + _mixed(np.uint64(x) + np.uint64(label + 2) * _C) + np.uint64(salt)
    first = np.uint64(x) + _mixed(second + _D)
    return wide(first), wide(second + _mixed(first))


@kernel
def _fingerprint(forest: Forest, nested: bool, salt: Array, fingerprints: Array) -> None:
    for v in range(len(fingerprints) - 1, -1, -1):
        x, y = fingerprints[v, 0], fingerprints[v, 1]
        if nested or forest.label[v] >= 0:
            x, y = scrambled(x, y, forest.label[v], mix(salt[v]) if len(salt) else 0)
            fingerprints[v, 0], fingerprints[v, 1] = x, y
        p = forest.parent[v]
        if p >= 0:
            fingerprints[p, 0] += x
            fingerprints[p, 1] += y


def multiset_fingerprints(forest: Forest) -> Array:
    """Per node, a fingerprint of the multiset of labels below it."""
    fingerprints = ints(len(forest.parent), 2)
    _fingerprint(forest, False, ints(0), fingerprints)
    return fingerprints


def subtree_fingerprints(forest: Forest) -> Array:
    """Per node, a fingerprint of its subtree up to child order, with any heights or lengths."""
    fingerprints = ints(len(forest.parent), 2)
    salt = forest.height if len(forest.height) else forest.length
    _fingerprint(forest, True, salt.view(np.int64), fingerprints)
    return fingerprints


def label_fingerprints(n_labels: int) -> Array:
    """Row ``x + 1`` is the fingerprint of label ``x``; row 0, for inner nodes, is zero."""
    fingerprints = np.empty((n_labels + 1, 2), np.int64)
    _of_labels(fingerprints)
    return fingerprints


@kernel
def _of_labels(fingerprints: Array) -> None:
    fingerprints[0, 0] = fingerprints[0, 1] = 0
    for label in range(len(fingerprints) - 1):
        fingerprints[label + 1, 0], fingerprints[label + 1, 1] = scrambled(
            wide(0), wide(0), label, 0
        )


def tree_label_fingerprints(forest: Forest) -> Array:
    """Per tree, a fingerprint of its multiset of labels."""
    fingerprints = ints(forest.n_trees, 2)
    _add_labels(forest, label_fingerprints(forest.n_labels), fingerprints)
    return fingerprints


@kernel
def _add_labels(forest: Forest, of_label: Array, fingerprints: Array) -> None:
    for tree in range(len(fingerprints)):
        for label in forest.label[forest.start[tree] : forest.start[tree + 1]]:
            fingerprints[tree, 0] += of_label[label + 1, 0]
            fingerprints[tree, 1] += of_label[label + 1, 1]


@inlined
def _home(fingerprints: Array, i: int) -> int:
    return fingerprints[i, 0] ^ (fingerprints[i, 1] >> 20)


@inlined
def find_slot(table: Array, fingerprints: Array, i: int) -> int:
    """Where a hash table has the equal of fingerprint ``i``, or else the free slot for it.

    The table's length is a power of 2. A slot holds a row of ``fingerprints`` plus 1, or 0.
    """
    x, y, mask = fingerprints[i, 0], fingerprints[i, 1], len(table) - 1
    slot = _home(fingerprints, i) & mask
    j = table[slot] - 1
    while j >= 0 and (fingerprints[j, 0] != x or fingerprints[j, 1] != y):
        slot = (slot + 1) & mask
        j = table[slot] - 1
    return slot


@kernel
def _number(fingerprints: Array, table: Array, ids: Array, first: Array) -> int:
    count, mask, n = 0, len(table) - 1, len(fingerprints)
    for i in range(n):
        if i + 16 < n:  # every step would otherwise wait for memory, up to three times
            prefetch(table, _home(fingerprints, i + 16) & mask)
            soon = wide(table[_home(fingerprints, i + 8) & mask]) - 1
            prefetch(fingerprints, 2 * soon)
            prefetch(ids, soon)
        slot = find_slot(table, fingerprints, i)
        if table[slot] == 0:
            table[slot], first[count], ids[i] = i + 1, i, count
            count += 1
        else:
            ids[i] = ids[table[slot] - 1]
    return count


def number(fingerprints: Array) -> tuple[Array, Array]:
    """Number distinct fingerprints as they appear. Returns each row's number, and first rows."""
    n = len(fingerprints)
    ids, first = np.empty(n, np.int64), np.empty(n, np.int64)
    count = _number(fingerprints, np.zeros(1 << (3 * n // 2).bit_length(), np.int32), ids, first)
    return ids, first[:count]


def are_identical(pair: Forest) -> bool:
    """Are two trees equal up to child order, with any heights or lengths?"""
    if pair.start[2] != 2 * pair.start[1]:
        return False
    fingerprints = subtree_fingerprints(pair)
    return bool((fingerprints[0] == fingerprints[pair.start[1]]).all())


def odd_trees(forest: Forest) -> Array:
    """Which trees differ from the first in their multiset of labels."""
    fingerprints = tree_label_fingerprints(forest)
    return np.flatnonzero((fingerprints != fingerprints[:1]).any(axis=1))
