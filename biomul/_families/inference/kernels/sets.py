"""Sets of labels as rows of bits."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, wide

_BITS = 32  # to a word; NumPy's and Numba's int64 then agree on every shift


def new_sets(n_sets: int, n_labels: int) -> Array:
    return np.zeros((n_sets, n_labels // _BITS + 1), np.int64)


def set_of(is_member: Array) -> Array:
    """The set of the labels that are marked."""
    words, members = new_sets(1, len(is_member))[0], np.flatnonzero(is_member)
    np.bitwise_or.at(words, members // _BITS, 1 << (members % _BITS))
    return words


@inlined
def make_single(sets: Array, i: int, label: int) -> None:
    """Let set ``i`` hold this label alone, or nothing if it is negative."""
    for w in range(sets.shape[1]):
        sets[i, w] = 0
    if label >= 0:
        sets[i, label // _BITS] = 1 << (wide(label) % _BITS)


@inlined
def has(words: Array, label: int) -> bool:
    return bool((words[label // _BITS] >> (wide(label) % _BITS)) & 1)


@inlined
def meet(sets: Array, i: int, j: int) -> bool:
    common = 0
    for w in range(sets.shape[1]):
        common |= sets[i, w] & sets[j, w]
    return common != 0


@inlined
def unite(sets: Array, target: int, i: int, j: int) -> None:
    for w in range(sets.shape[1]):
        sets[target, w] = sets[i, w] | sets[j, w]


@inlined
def n_common(sets: Array, i: int, j: int, among: Array) -> int:
    """The number of labels that are in both sets and in ``among``."""
    n = 0
    for w in range(sets.shape[1]):
        word = sets[i, w] & sets[j, w] & among[w]
        while word:
            word &= word - 1
            n += 1
    return n
