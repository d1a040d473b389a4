"""Building forests, and what is worked out once for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biomul._runtime.arrays import Array, ints, offsets
from biomul._runtime.jit import kernel
from biomul._trees.forest import NO_LENGTHS, Forest

NO_HEIGHTS = NO_LENGTHS


def pack(parents: Sequence[Array], leaf_labels: Sequence[Array]) -> Forest:
    """A forest from each tree's preorder parents and its leaves' labels."""
    start = offsets([len(parent) for parent in parents])
    parent = np.concatenate([ints(0), *parents])
    label = ints(len(parent))
    _join(start, parent, np.concatenate([ints(0), *leaf_labels]), label)
    return assemble(start, parent, label, NO_HEIGHTS)


@kernel
def _join(start: Array, parent: Array, leaf_labels: Array, label: Array) -> None:
    seen = 0
    for tree in range(len(start) - 1):
        for v in range(start[tree] + 1, start[tree + 1]):
            parent[v] += start[tree]
            label[parent[v]] = -1
    for v in range(len(label)):
        is_leaf = label[v] == 0  # the last node is one, so ``seen`` stays in range
        label[v] |= leaf_labels[seen]
        seen += is_leaf


def assemble(start: Array, parent: Array, label: Array, height: Array) -> Forest:
    """Complete a forest with the arrays that follow from these."""
    forest = Forest(start, parent, ints(len(parent)), label, ints(len(parent) + 1), height)
    _measure(forest)
    return forest


@kernel
def _measure(forest: Forest) -> None:
    parent, end, leaves = forest.parent, forest.end, 0
    for v in range(len(parent)):
        leaves += forest.label[v] >= 0
        end[v], forest.rank[v + 1] = v + 1, leaves
    for v in range(len(parent) - 1, -1, -1):
        u = parent[v] if parent[v] >= 0 else v
        end[u] = max(end[u], end[v])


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
