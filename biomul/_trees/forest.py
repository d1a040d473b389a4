"""``Forest``: several labelled trees in one set of arrays, as the kernels take them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, offsets

NO_LENGTHS = np.zeros(0)


class Forest(NamedTuple):
    """Trees laid end to end, each in preorder. Node numbers run through the whole forest.

    The children of ``u`` are ``c = u + 1``, then ``c = end[c]`` for as long as ``c < end[u]``.
    The leaves below ``u`` have the ranks ``rank[u]`` to ``rank[end[u]] - 1``.
    """

    start: Array  # root of each tree, then the number of nodes
    parent: Array  # -1 at a root
    end: Array  # one past the last descendant
    label: Array  # 0, 1, ... at leaves, -1 elsewhere
    rank: Array  # number of leaves before each node, then the number of all leaves
    height: Array  # length of the path from the root; empty unless the measure wants it
    length: Array = NO_LENGTHS  # of the edge above each node; likewise

    @property
    def n_trees(self) -> int:
        return len(self.start) - 1

    @property
    def n_labels(self) -> int:
        """One more than the largest label."""
        return int(self.label[self.label.argmax()]) + 1 if len(self.label) else 0  # max is slower

    def node_counts(self) -> Array:
        return self.start[1:] - self.start[:-1]

    def leaf_counts(self) -> Array:
        before = self.rank[self.start]
        return before[1:] - before[:-1]

    def cluster_counts(self) -> Array:
        """Per tree, the number of nodes that are neither leaf nor root."""
        return np.maximum(self.node_counts() - self.leaf_counts() - 1, 0)

    def root_degrees(self) -> Array:
        """Per tree, the number of children of the root."""
        return np.bincount(self.parent + 1, minlength=len(self.parent) + 1)[1:][self.start[:-1]]

    def has_two_way_root(self) -> Array:
        """Per tree, whether the root's second child is its last."""
        last = self.start[1:] - 1
        second = self.end[np.minimum(self.start[:-1] + 1, last)]
        return (second <= last) & (self.end[np.minimum(second, last)] > last)

    def root_halves(self) -> Array:
        """Two rows: the children of the two-way roots. Unrooted, their two edges are one."""
        first = self.start[:-1][self.has_two_way_root()] + 1
        return np.array([first, self.end[first]])

    def sizes(self) -> Array:
        """Per node, the number of leaves below it."""
        return self.rank[self.end] - self.rank[:-1]

    def tree_of_nodes(self) -> Array:
        return np.repeat(np.arange(self.n_trees), self.node_counts())

    def leaves(self, tree: int) -> Array:
        """The leaf nodes of one tree, from left to right."""
        first, last = self.start[tree : tree + 2]
        return first + np.flatnonzero(self.label[first:last] >= 0)

    def leaf_labels(self, tree: int) -> Array:
        return self.label[self.leaves(tree)]

    def take(self, trees: Array | list[int]) -> Forest:
        """A forest of the given trees, which may repeat."""
        first = self.start[trees]
        counts = self.start[np.add(trees, 1)] - first
        start = offsets(counts)
        shift = np.repeat(start[:-1] - first, counts)
        old = np.arange(start[-1]) - shift
        parent, label = self.parent[old] + shift, self.label[old]
        parent[start[:-1]] = -1
        height, length = (x[old] if len(x) else x for x in (self.height, self.length))
        return Forest(
            start, parent, self.end[old] + shift, label, offsets(label >= 0), height, length
        )


def leaf_nodes(parent: Array) -> Array:
    """The leaves of a preorder parent array, from left to right."""
    return np.flatnonzero(np.append(parent[1:] != np.arange(len(parent) - 1), True))


def child_counts(parent: Array) -> Array:
    """The number of children of each node."""
    return np.bincount(parent + 1, minlength=len(parent) + 1)[1:]
