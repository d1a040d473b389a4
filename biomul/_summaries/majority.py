"""The clades of single-labelled trees: how frequent they are, and the tree of the frequent ones."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.cached import cached_property
from biomul._runtime.jit import kernel
from biomul._trees.clusters import cluster_numbers
from biomul._trees.forest import Forest
from biomul._trees.forests import pack

#: Sums of weights that are closer than this part of their total are equal.
ROUNDING = 1e-12


class Clades:
    """The clusters or splits of trees that all have the labels 0 to n - 1, once each."""

    def __init__(self, forest: Forest, weights: Array, rooted: bool) -> None:
        self.forest, self.weights, self.rooted = forest, weights, rooted
        self.nodes, self.numbers = cluster_numbers(forest, rooted)
        self.tree = np.arange(forest.n_trees).repeat(np.diff(self.nodes.searchsorted(forest.start)))
        self.share = np.bincount(self.numbers, weights[self.tree]) / weights.sum()
        self.share[self.share > 1 - ROUNDING] = 1.0
        self._example = ints(len(self.share))
        self._example[self.numbers] = np.arange(len(self.nodes))

    def above(self, threshold: float) -> Array:
        """The clades of more than this share of the trees; for 1, those of all."""
        return np.flatnonzero((self.share > threshold + ROUNDING) | (self.share == 1))

    def total(self, threshold: float) -> float:
        """The sum of distances from the tree of the clades above this share."""
        whole = self.weights.sum()
        having = self.share * whole
        return float(having.sum() + (whole - 2 * having[self.above(threshold)]).sum())

    @cached_property
    def labels(self) -> Array:
        """Per tree, those of its leaves from left to right."""
        label = self.forest.label
        return label.compress(label >= 0).reshape(self.forest.n_trees, -1)

    def as_tree(self, threshold: float) -> tuple[Forest, Array]:
        """The tree of the clades above this share, and per node its clade or -1.

        Unrooted, a split stands for its smaller side, so that the tree is rooted at its centre.
        """
        forest, labels, chosen = self.forest, self.labels, self.above(threshold)
        example = self._example[chosen]
        nodes, n = self.nodes[example], labels.shape[1]
        first, last = forest.rank[nodes], forest.rank[forest.end[nodes]]
        runs = np.column_stack([first % n, last - first, self.tree[example]])
        if not self.rooted:  # the other side is a run too, which wraps around
            has_0 = (labels.argmin(axis=1)[runs[:, 2]] - runs[:, 0]) % n < runs[:, 1]
            turn = 2 * runs[:, 1] + ~has_0 > n
            runs[turn, 0], runs[turn, 1] = runs[turn, :2].sum(axis=1), n - runs[turn, 1]
        order = np.argsort(-runs[:, 1], kind="stable")
        above = ints(1 + len(chosen) + n)  # the root, the clades from the largest, the leaves
        _nest(labels, runs[order], above)
        listed, parent = _preorder(above.tolist(), first=int(n == 1))
        clade = np.concatenate([[-1], chosen[order], ints(n, fill=-1)])[listed]
        return pack([parent], [listed[listed > len(chosen)] - len(chosen) - 1]), clade


@kernel
def _nest(labels: Array, runs: Array, above: Array) -> None:
    """Each clade goes under the smallest before it that has its leaves, and takes them over."""
    n, of_leaf = labels.shape[1], above[1 + len(runs) :]
    for k in range(len(runs)):
        for position in range(runs[k, 0], runs[k, 0] + runs[k, 1]):
            leaf = labels[runs[k, 2], position % n]
            above[1 + k], of_leaf[leaf] = of_leaf[leaf], 1 + k


def _preorder(above: list[int], first: int) -> tuple[Array, Array]:
    """The nodes under ``first`` in preorder, and the place of each one's parent.

    Children go from the largest, and then by their least leaf.
    """
    children: list[list[tuple[int, int, int]]] = [[] for _ in above]
    for v in range(len(above) - 1, 0, -1):
        size = sum(child[0] for child in children[v]) or -1
        children[above[v]].append((size, min((x[1] for x in children[v]), default=v), v))
    listed: list[int] = []
    parent, todo = [], [(first, -1)]
    while todo:
        v, place = todo.pop()
        todo += [(child, len(listed)) for *_, child in sorted(children[v], reverse=True)]
        listed.append(v)
        parent.append(place)
    return np.array(listed), np.array(parent)
