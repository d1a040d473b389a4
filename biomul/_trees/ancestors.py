"""Lowest common ancestors in constant time, from a table of n log n numbers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, wide


class Ancestors(NamedTuple):
    """In preorder, the common ancestor of u < v is the least parent of the nodes u + 1 to v."""

    least: Array  # row j has the least parent of the 2^j nodes from each one on
    level: Array  # floor(log2) of each distance between nodes


def new_ancestors(parent: Array, largest: int = 0) -> Ancestors:
    """Prepare a preorder parent array. For a forest, give the nodes of its ``largest`` tree."""
    largest = largest or len(parent)
    least = np.zeros((largest.bit_length(), len(parent)), np.int32)
    least[0], level = parent, np.zeros(largest, np.uint8)
    for j in range(1, len(least)):
        half = 1 << (j - 1)
        np.minimum(least[j - 1, :-half], least[j - 1, half:], out=least[j, :-half])
        level[2 * half : 4 * half] = j
    return Ancestors(least, level)


def common_ancestors(ancestors: Ancestors, u: Array, v: Array) -> Array:
    """Outside kernels, the lowest common ancestor of each pair of nodes of one tree."""
    first, last = np.minimum(u, v), np.maximum(u, v)
    least, j = ancestors.least, ancestors.level[last - first].astype(np.int64)
    above = np.minimum(least[j, np.minimum(first + 1, last)], least[j, last + 1 - (1 << j)])
    return np.where(first == last, first, above)


@inlined
def ordered_ancestor(ancestors: Ancestors, u: int, v: int) -> int:
    """The lowest common ancestor of ``u < v``, or -1 if they lie in different trees."""
    j = ancestors.level[np.uint64(v - u)]
    first, last = np.uint64(u + 1), np.uint64(v + 1 - (1 << wide(j)))
    return wide(min(ancestors.least[j, first], ancestors.least[j, last]))


@inlined
def common_ancestor(ancestors: Ancestors, u: int, v: int) -> int:
    """The lowest common ancestor of any two nodes of one tree. A node of -1 stands for none."""
    first, last = min(wide(u), wide(v)), max(wide(u), wide(v))
    return last if first < 0 or first == last else ordered_ancestor(ancestors, first, last)
