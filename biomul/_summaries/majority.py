"""The clades of single-labelled trees: how frequent they are, and the tree of the frequent ones."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.cached import cached_property
from biomul._runtime.jit import kernel
from biomul._summaries.greedy import compatible
from biomul._trees.clusters import cluster_fingerprints
from biomul._trees.fingerprints import label_fingerprints, number
from biomul._trees.forest import Forest
from biomul._trees.forests import pack

#: Sums of weights that are closer than this part of their total are equal.
ROUNDING = 1e-12


class Clades:
    """The clusters or splits of trees that all have the labels 0 to n - 1, once each.

    A clade *occurs* at each of ``nodes``, in the tree ``tree``, and has the number ``numbers``.
    ``share`` is per clade: the part of the weight that the trees with it have.
    """

    def __init__(self, forest: Forest, weights: Array, rooted: bool) -> None:
        self.forest, self.weights, self.rooted = forest, weights, rooted
        self.nodes, fingerprints = cluster_fingerprints(forest, rooted)
        self.numbers, self._first = number(fingerprints)  # per clade, its first occurrence
        self._fingerprints = fingerprints[self._first, 0]
        self.tree = np.arange(forest.n_trees).repeat(np.diff(self.nodes.searchsorted(forest.start)))
        self.share = np.bincount(self.numbers, weights[self.tree]) / weights.sum()
        self.share[self.share > 1 - ROUNDING] = 1.0

    def above(self, threshold: float) -> Array:
        """The clades that the consensus with this threshold keeps.

        They are those of more than this share of the trees; for 1, those of all. Below a half they
        can contradict each other, so each is kept only if it fits the more frequent ones. Equally
        frequent clades go by their fingerprints, which the order of the trees does not affect.
        """
        found = np.flatnonzero((self.share > threshold + ROUNDING) | (self.share == 1))
        if threshold >= 0.5 or not len(found):
            return found
        found = found[np.lexsort((self._fingerprints[found], -_ranks(self.share[found])))]
        n_if_binary = self.labels.shape[1] - (2 if self.rooted else 3)
        return found[compatible(self.labels, self.spans(found), n_if_binary)]

    def total(self, chosen: Array) -> float:
        """The weighted sum of the trees' distances from the tree of the chosen clades."""
        whole = self.weights.sum()
        having = self.share * whole
        return float(having.sum() + (whole - 2 * having[chosen]).sum())

    def distances(self, chosen: Array) -> Array:
        """Each tree's distance from the tree of the chosen clades."""
        change = np.ones(len(self.share))  # that a tree's clade makes to its distance
        change[chosen] = -1
        changes = np.bincount(self.tree, change[self.numbers], self.forest.n_trees)
        return len(chosen) + changes.astype(np.int64)

    def topologies(self) -> Array:
        """Per tree, a number that it shares with the trees that have the same clades."""
        # Fingerprints of clades are sums over their leaves, so adding those up would mix up trees.
        of_clade = label_fingerprints(len(self.share))[1:]
        sums = ints(len(self.numbers) + 1, 2)
        np.cumsum(of_clade.take(self.numbers, axis=0), axis=0, out=sums[1:])
        return number(np.diff(sums[self.nodes.searchsorted(self.forest.start)], axis=0))[0]

    @cached_property
    def labels(self) -> Array:
        """Per tree, those of its leaves from left to right."""
        label = self.forest.label
        return label.compress(label >= 0).reshape(self.forest.n_trees, -1)

    def spans(self, chosen: Array) -> Array:
        """Per clade, where it is in ``labels``: its first column, its length, and its row.

        Unrooted, a split stands for its smaller side, or of two halves for the one with leaf 0.
        The side that is not below a node is a span too, which goes on at the start of the row.
        """
        forest, n = self.forest, self.labels.shape[1]
        nodes, row = self.nodes[self._first[chosen]], self.tree[self._first[chosen]]
        first = forest.rank[nodes] % n
        size = forest.rank[forest.end[nodes]] - forest.rank[nodes]
        if not self.rooted:
            has_leaf_0 = (self.labels.argmin(axis=1)[row] - first) % n < size
            is_turned = (2 * size > n) | ((2 * size == n) & ~has_leaf_0)
            first = np.where(is_turned, first + size, first)
            size = np.where(is_turned, n - size, size)
        return np.column_stack([first, size, row])

    @cached_property
    def majority(self) -> Forest:
        """The majority-rule tree."""
        return self.as_tree(self.above(0.5))[0]

    def as_tree(self, chosen: Array) -> tuple[Forest, Array]:
        """The tree of some compatible clades, and per node its clade or -1.

        An unrooted tree is rooted at its centre, as each split stands for its smaller side.
        """
        spans, n = self.spans(chosen), self.labels.shape[1]
        order = np.argsort(-spans[:, 1], kind="stable")
        above = ints(1 + len(chosen) + n)  # the root, the clades from the largest, the leaves
        _nest(self.labels, spans[order], above)
        listed, parent = _preorder(above.tolist(), first=1 if n == 1 else 0)  # a leaf is a tree
        clade = np.concatenate([[-1], chosen[order], ints(n, fill=-1)])[listed]
        return pack([parent], [listed[listed > len(chosen)] - len(chosen) - 1]), clade


def _ranks(shares: Array) -> Array:
    """Each share's place among the distinct ones. Those that differ only by rounding share one."""
    order, ranks = np.argsort(shares), ints(len(shares))
    ranks[order[1:]] = np.cumsum(np.diff(shares[order]) > ROUNDING)
    return ranks


@kernel
def _nest(labels: Array, spans: Array, above: Array) -> None:
    """Each clade goes under the smallest before it that has its leaves, and takes them over."""
    n, of_leaf = labels.shape[1], above[1 + len(spans) :]
    for k in range(len(spans)):
        for position in range(spans[k, 0], spans[k, 0] + spans[k, 1]):
            leaf = labels[spans[k, 2], position % n]
            above[1 + k], of_leaf[leaf] = of_leaf[leaf], 1 + k


def _preorder(above: list[int], first: int) -> tuple[Array, Array]:
    """The nodes under ``first`` in preorder, and the place of each one's parent.

    Children go from the largest, and then by their least leaf.
    """
    children: list[list[tuple[int, int, int]]] = [[] for _ in above]
    for v in range(len(above) - 1, 0, -1):
        minus_size, least_leaf = -1, v
        if children[v]:
            minus_size = sum(child[0] for child in children[v])
            least_leaf = min(child[1] for child in children[v])
        children[above[v]].append((minus_size, least_leaf, v))
    listed: list[int] = []
    parent, todo = [], [(first, -1)]
    while todo:
        v, place = todo.pop()
        todo += [(child, len(listed)) for *_, child in sorted(children[v], reverse=True)]
        listed.append(v)
        parent.append(place)
    return np.array(listed), np.array(parent)
