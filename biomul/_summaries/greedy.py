"""Choosing among clades that may contradict each other: each in turn, if it fits those before."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel

_LEAVES_AT_ONCE = 1 << 24  # in all the clades of one call of the kernel, which cannot see Ctrl-C


class _Growing(NamedTuple):
    """The tree of the clades that were taken. Its leaves are the nodes 0 to n - 1, its root n."""

    parent: Array
    size: Array  # per node, the leaves below it
    inside: Array  # per node, the leaves of its children that lie wholly in the clade at hand
    visited: Array  # the nodes whose ``inside`` is not 0
    whole: Array  # the nodes that lie wholly in the clade at hand


def compatible(labels: Array, spans: Array, most: int) -> Array:
    """Marks each clade that contradicts no marked one before it, until ``most`` are marked.

    The clades are distinct, and are given as `Clades.spans` gives them.
    """
    n = labels.shape[1]
    tree = _Growing(ints(2 * n, fill=n), ints(2 * n, fill=1), *ints(3, 2 * n))
    tree.size[n] = n
    is_taken, n_taken, step = np.zeros(len(spans), np.bool_), 0, _LEAVES_AT_ONCE // n + 1
    for first in range(0, len(spans), step):
        part = slice(first, first + step)
        n_taken = _take(labels, spans[part], most, n_taken, tree, is_taken[part])
    return is_taken


@inlined
def _mark(row: Array, first: int, size: int, tree: _Growing) -> tuple[int, int]:
    """Fill ``inside``, ``visited`` and ``whole`` for a clade. Returns how many the lists hold."""
    n_visited = n_whole = 0
    for position in range(first, first + size):
        v = row[position % len(row)]
        while True:  # the root is never whole, since no clade has all the leaves
            tree.whole[n_whole] = v
            n_whole += 1
            above = tree.parent[v]
            if tree.inside[above] == 0:
                tree.visited[n_visited] = above
                n_visited += 1
            tree.inside[above] += tree.size[v]
            if tree.inside[above] < tree.size[above]:
                break
            v = above
    return n_visited, n_whole


@kernel
def _take(
    labels: Array, spans: Array, most: int, n_taken: int, tree: _Growing, is_taken: Array
) -> int:
    """Add the clades that fit, and return how many there are then.

    A clade fits if it consists of whole children of one node. That node is then the only one
    which has some whole children, and is not whole itself.
    """
    for k in range(len(spans)):
        if n_taken == most:
            break
        n_visited, n_whole = _mark(labels[spans[k, 2]], spans[k, 0], spans[k, 1], tree)
        n_divided = divided = 0
        for v in tree.visited[:n_visited]:
            if tree.inside[v] < tree.size[v]:
                n_divided, divided = n_divided + 1, v
            tree.inside[v] = 0
        if n_divided == 1:
            n_taken += 1
            new = labels.shape[1] + n_taken
            for v in tree.whole[:n_whole]:
                if tree.parent[v] == divided:
                    tree.parent[v] = new
            tree.parent[new], tree.size[new], is_taken[k] = divided, spans[k, 1], True
    return n_taken
