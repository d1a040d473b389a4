"""Text taken eight bytes at a time, as one 64-bit word whose lowest byte comes first."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, wide

SCATTER = 0x2545F4914F6CDD1D
_EACH_BYTE = 0x0101010101010101
_HIGH_HALVES = ~(0x0F * _EACH_BYTE)
_SIGN = -(1 << 63)


@inlined
def word_at(text: Array, at: int) -> int:
    """The compiler makes one load of this."""
    word = wide(0)
    for i in range(8):
        word |= wide(text[np.uint64(at + i)]) << (8 * i)
    return word


@inlined
def all_digits(word: int) -> bool:
    # The digits are 0x30 to 0x39: the bytes whose high half is 3, and still is after adding 6.
    threes = 0x30 * _EACH_BYTE
    return (word & _HIGH_HALVES) == threes and ((word + 6 * _EACH_BYTE) & _HIGH_HALVES) == threes


@inlined
def text_key(text: Array, first: int, last: int) -> int:
    """Under eight bytes, a key from 0 that no other text has. From eight, a negative hash."""
    n = wide(last - first)
    if n >= 8:
        key = word_at(text, last - 8) + n
        for at in range(first, last - 8, 8):
            key *= SCATTER
            key ^= (key >> 32) + word_at(text, at)
        key *= SCATTER
        return (key ^ (key >> 32)) | _SIGN
    if first + 8 <= len(text):
        return word_at(text, first) & ((1 << 8 * n) - 1) | n << 56
    key = n << 56
    for i in range(n):
        key |= wide(text[first + i]) << (8 * i)
    return key


@inlined
def same_text(text: Array, first: int, last: int, other: Array) -> bool:
    """Is this text, of eight bytes or more, the same as that from ``other[0]`` to ``other[1]``?"""
    if other[1] - other[0] != last - first:
        return False
    differences = word_at(text, last - 8) ^ word_at(text, other[1] - 8)
    for i in range(0, last - first - 8, 8):
        differences |= word_at(text, first + i) ^ word_at(text, other[0] + i)
    return differences == 0
