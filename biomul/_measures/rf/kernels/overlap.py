"""Counting the clusters that single-labelled trees share, for a whole block of pairs.

Frequent clusters are bits, and are counted 64 at a time. A rare one would waste a bit in every
pair, so it is looked up in an index of the few trees that have it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, kernel, wide

_WORDS_AT_ONCE = 4
_ONES = np.uint64(0x0101010101010101)
_PAIRS, _NIBBLES, _BYTES = (np.uint64(int(_ONES) * byte) for byte in (0x55, 0x33, 0x0F))


class Clusters(NamedTuple):
    total: Array  # per tree, all its clusters
    bits: Array  # per word and tree
    rare_start: Array
    rare: Array  # per tree, a run of cluster numbers


@inlined
def _popcount(x: np.uint64) -> int:
    """LLVM turns this into one instruction."""
    x -= (x >> np.uint64(1)) & _PAIRS
    x = (x & _NIBBLES) + ((x >> np.uint64(2)) & _NIBBLES)
    return wide((((x + (x >> np.uint64(4))) & _BYTES) * _ONES) >> np.uint64(56))


@inlined
def _subtract_shared(bits: Array, tree: int, left: int, row: Array) -> None:
    a, b, c, d = bits[0, tree], bits[1, tree], bits[2, tree], bits[3, tree]
    w, x, y, z = bits[0, left:], bits[1, left:], bits[2, left:], bits[3, left:]
    for column in range(len(row) if a | b | c | d else 0):
        j = np.uint64(column)
        row[j] -= 2 * (
            _popcount(a & w[j]) + _popcount(b & x[j]) + _popcount(c & y[j]) + _popcount(d & z[j])
        )


def index_clusters(start: Array, numbers: Array) -> tuple[Clusters, int]:
    """Index the runs of cluster numbers of all the trees. Also returns how many are rare."""
    n_trees, holders = len(start) - 1, np.bincount(numbers)
    # A bit costs every pair 1/64 of a step, and an index entry costs its holders' pairs one.
    frequent = np.flatnonzero(holders > max(1, n_trees // 24))
    holders[frequent] = 0
    rare = np.flatnonzero(holders > 1)
    place = np.zeros(len(holders), np.int32)  # 0 for a cluster of one tree, which no pair shares
    place[frequent], place[rare] = ~np.arange(len(frequent)), 1 + np.arange(len(rare))
    n_words = -(-len(frequent) // (64 * _WORDS_AT_ONCE)) * _WORDS_AT_ONCE
    bits = np.zeros((n_words, n_trees), np.uint64)
    clusters = Clusters(np.diff(start), bits, start.copy(), np.empty(len(numbers), np.uint32))
    _distribute(start, numbers, place, clusters)
    return clusters, len(rare)


@kernel
def _distribute(start: Array, numbers: Array, place: Array, clusters: Clusters) -> None:
    n = 0
    for tree in range(len(start) - 1):
        for number in numbers[start[tree] : start[tree + 1]]:
            at = wide(place[np.uint64(number)])
            if at < 0:
                clusters.bits[~at >> 6, tree] |= np.uint64(1) << np.uint64(~at & 63)
            clusters.rare[np.uint64(n)] = max(at - 1, 0)
            n += at > 0
        clusters.rare_start[tree + 1] = n


@inlined
def link_holders(start: Array, rare: Array, left: int, n: int, head: Array, links: Array) -> None:
    """For each rare cluster, list which of ``n`` trees have it, in rows (tree, next row + 1)."""
    first = start[left]
    for j in range(n):
        for k in range(start[left + j], start[left + j + 1]):
            links[k - first, 0], links[k - first, 1] = j, head[rare[k]]
            head[rare[k]] = k - first + 1


@kernel
def block_distances(
    clusters: Clusters, top: int, left: int, head: Array, links: Array, out: Array
) -> None:
    """``out[i, j]`` becomes the RF distance of trees ``top + i`` and ``left + j``, if they differ.

    ``head`` has a zero for each rare cluster, and is left so. ``links`` has a row for each rare
    cluster of the block's columns.
    """
    count, bits, start, rare = clusters
    height, width = out.shape
    link_holders(start, rare, left, width, head, links)
    for i in range(height):
        row = out[i]
        for j in range(width):
            row[np.uint64(j)] = count[top + i] + count[np.uint64(left + j)]
        for word in range(0, len(bits), _WORDS_AT_ONCE):
            _subtract_shared(bits[word:], top + i, left, row)
        for k in range(start[top + i], start[top + i + 1]):
            link = head[rare[k]]
            while link > 0:
                row[links[link - 1, 0]] -= 2
                link = links[link - 1, 1]
    for k in range(start[left], start[left + width]):
        head[rare[k]] = 0
