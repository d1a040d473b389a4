"""Building forests, and what is worked out once for each."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel
from biomul._trees.forest import NO_LENGTHS, Forest

NO_HEIGHTS = NO_LENGTHS


def pack(parents: Sequence[Array], leaf_labels: Sequence[Array]) -> Forest:
    """A forest from each tree's preorder parents and its leaves' labels."""
    start = np.array([0, *itertools.accumulate(map(len, parents))], np.int64)
    parent = np.concatenate(parents or [start[:0]], dtype=np.int64)
    labels = np.concatenate(leaf_labels or [start[:0]], dtype=np.int32)
    n = len(parent)
    end, label, rank = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n + 1, np.int64)
    forest = Forest(start, parent, end, label, rank, NO_HEIGHTS)
    _join(forest, labels)
    return forest


@kernel
def _join(forest: Forest, leaf_labels: Array) -> None:
    start, parent, label, seen = forest.start, forest.parent, forest.label, 0
    forest.rank[0] = 0
    for tree in range(len(start) - 1):  # one by one, while each is in the processor's cache
        for v in range(start[tree], start[tree + 1]):
            label[np.uint64(v)] = 0
        for v in range(start[tree] + 1, start[tree + 1]):
            parent[np.uint64(v)] += start[tree]
            label[np.uint64(parent[np.uint64(v)])] = -1
        for v in range(start[tree], start[tree + 1]):
            is_leaf = label[np.uint64(v)] == 0  # the last node is one, so ``seen`` stays in range
            label[np.uint64(v)] |= leaf_labels[np.uint64(seen)]
            seen += is_leaf
        _measure(forest, start[tree], start[tree + 1])


def assemble(start: Array, parent: Array, label: Array, height: Array) -> Forest:
    """Complete a forest with the arrays that follow from these."""
    forest = Forest(start, parent, ints(len(parent)), label, ints(len(parent) + 1), height)
    _measure(forest, 0, len(parent))
    return forest


@kernel
def _measure(forest: Forest, first: int, last: int) -> None:
    parent, end, leaves = forest.parent, forest.end, forest.rank[first]
    for v in range(first, last):
        leaves += forest.label[np.uint64(v)] >= 0
        end[np.uint64(v)], forest.rank[np.uint64(v + 1)] = v + 1, leaves
    for v in range(last - 1, first - 1, -1):
        u = np.uint64(parent[np.uint64(v)] if parent[np.uint64(v)] >= 0 else v)
        end[u] = max(end[u], end[np.uint64(v)])


def path_sums(forest: Forest, lengths: Array) -> Array:
    """Per node, the sum of ``lengths`` on the way from the root, the root's own left out."""
    height = np.zeros(len(lengths), lengths.dtype)
    _add_downwards(forest.parent, lengths, height)
    return height


@kernel
def _add_downwards(parent: Array, lengths: Array, height: Array) -> None:
    for v in range(len(parent)):
        if parent[v] >= 0:
            height[v] = height[parent[v]] + lengths[v]


def depths_of(forest: Forest) -> Array:
    """Per node, the number of branches above it."""
    return path_sums(forest, np.ones(len(forest.parent), np.int64))


def sisters_of(forest: Forest) -> Array:
    """Per node of binary trees, the other child of its parent; -1 at a root."""
    parent, nodes = forest.parent, np.arange(len(forest.parent))
    return np.where(parent < 0, -1, np.where(nodes == parent + 1, forest.end, parent + 1))


def most_copies(forest: Forest) -> Array:
    """Per tree, the largest number of leaves that carry one label."""
    most = ints(forest.n_trees)
    _count_copies(forest, ints(forest.n_labels), most)
    return most


@kernel
def _count_copies(forest: Forest, count: Array, most: Array) -> None:
    for tree in range(len(most)):
        labels = forest.label[forest.start[tree] : forest.start[tree + 1]]
        for x in labels:
            if x >= 0:
                count[x] += 1
                most[tree] = max(most[tree], count[x])
        for x in labels:
            if x >= 0:
                count[x] = 0
