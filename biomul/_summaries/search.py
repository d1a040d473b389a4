"""The search for a majority-rule tree with a small sum of distances to a sample.

Pair every tree with a start, take the majority-rule tree of the paired trees, and repeat. Neither
step can raise the sum. That ends in a local optimum, so several starts are tried.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.measure import NO_WITNESS, Pairing
from biomul._measures.rf.solver import Solver
from biomul._runtime.arrays import Array
from biomul._runtime.workers.schedule import Workers
from biomul._summaries import paralogs
from biomul._summaries.majority import ROUNDING, Clades
from biomul._summaries.sample import WeightedForest
from biomul._trees.clusters import cluster_numbers
from biomul._trees.fingerprints import multiset_fingerprints, number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.order import canonical_order, joined, with_labels, with_leaves

_STARTS, _NODES_AT_ONCE = 4, 1 << 14


class Fit(NamedTuple):
    """A sample that is paired with a tree."""

    total: float
    clades: Clades  # each leaf of the sample is labelled by the position of its partner
    labels: Array  # of those positions


class _Paired(NamedTuple):
    distances: Array  # per tree of the sample
    partners: Array  # per tree and leaf, a position in the tree that it was compared with


class _ByNames(NamedTuple):
    names: Array  # per tree and leaf
    labels: Array  # per name
    majority: Forest  # of the trees with their names for labels


def counting_bounds(trees: WeightedForest) -> tuple[float, Array]:
    """Lower bounds on the sum of distances: for any tree, and for each tree of the sample.

    Only clades with one label multiset can be shared. So for each multiset and each k, a tree is
    at least 1 away from every tree that differs from it in having a k-th such clade.
    """
    sample, _, weights, rooted = trees
    nodes = cluster_numbers(sample, rooted)[0]
    tree, own = np.searchsorted(sample.start, nodes, "right") - 1, multiset_fingerprints(sample)
    sides = own[nodes]
    if not rooted:
        rest = own[0] - sides
        sides = np.where(rest[:, :1] < sides[:, :1], rest, sides)
    keys = number(sides)[0] * sample.n_trees + tree
    order = np.argsort(keys, kind="stable")
    keys, tree = keys[order], tree[order]
    serial = np.arange(len(keys)) - np.searchsorted(keys, keys)
    slot = np.unique(keys // sample.n_trees * len(sample.parent) + serial, return_inverse=True)[1]
    having, whole = np.bincount(slot, weights[tree]), weights.sum()
    of_tree = having.sum() + np.bincount(tree, whole - 2 * having[slot], sample.n_trees)
    return float(np.minimum(having, whole - having).sum()), of_tree


class Search:
    """Pairs a sample with one tree after another. ``labels`` has the text of each label."""

    def __init__(
        self, trees: WeightedForest, labels: list[str], time_limit: float | None, workers: Workers
    ) -> None:
        self._trees, self._labels = trees, labels
        sample, _, self._weights, self._rooted = trees
        self._sample, self._time_limit, self._workers = sample, time_limit, workers
        self.is_unproven = np.zeros(sample.n_trees, np.bool_)  # against any tree that was tried
        self._paired: dict[bytes, _Paired] = {}  # by tree, as different starts often meet
        step = max(1, _NODES_AT_ONCE // int(sample.node_counts().max()))
        self._parts = [
            sample.take(np.arange(sample.n_trees)[i : i + step])
            for i in range(0, sample.n_trees, step)
        ]

    def _compare(self, tree: Forest, witness: bool) -> _Paired:
        """The distance of each tree of the sample from this one, and if wanted a best pairing."""

        def solve(part: Forest) -> list[Pairing]:
            solver = Solver(joined(tree, part), self._rooted)
            return solver.against_first(self._time_limit, self._workers.cancel, witness)

        found = []
        for part, pairings in self._workers.in_order(solve, self._parts, len(self._parts)):
            found += pairings
            self._workers.advance(part.n_trees)
        distances, lower = np.array([pairing[:2] for pairing in found]).T
        self.is_unproven |= lower < distances
        mappings = [pairing.mapping if witness else NO_WITNESS for pairing in found]
        return _Paired(distances, np.argsort(mappings, axis=1).astype(np.int32))

    def total(self, tree: Forest) -> float:
        """A tree's sum of distances."""
        return float(self._compare(tree, witness=False).distances @ self._weights)

    def _clades(self, partners: Array) -> Clades:
        return Clades(with_leaves(self._sample, partners.ravel()), self._weights, self._rooted)

    def _fit(self, tree: Forest, by_names: _ByNames | None) -> Fit:
        """The sample as it is best paired with this tree."""
        key = tree.parent.tobytes() + tree.label.tobytes()
        if key not in self._paired:
            self._paired[key] = self._compare(tree, witness=True)
        found = self._paired[key]
        partners = self._keeping_names(tree, by_names, found) if by_names else found.partners
        total = float(found.distances @ self._weights)
        return Fit(total, self._clades(partners), tree.leaf_labels(0))

    def _keeping_names(self, tree: Forest, by_names: _ByNames, found: _Paired) -> Array:
        """Name the leaves as the majority does, and pair by names each tree that loses nothing."""
        solver = Solver(joined(with_labels(by_names.majority, by_names.labels), tree), self._rooted)
        (best,) = solver.against_first(self._time_limit, self._workers.cancel, True)
        namesakes = best.mapping[np.argsort(by_names.majority.leaf_labels(0))][by_names.names]
        is_as_good = paralogs.distances(tree, self._trees, namesakes) <= found.distances
        partners = paralogs.untwisted(tree, self._labels, self._rooted, found.partners, namesakes)
        return np.where(is_as_good[:, None], namesakes, partners)

    def with_names(self, best: Fit, names: Array) -> Fit:
        """A fit that is no worse, and keeps names where it can. They are per tree and leaf."""
        clades, labels = self._clades(names), self._sample.leaf_labels(0)[np.argsort(names[0])]
        by_names = _ByNames(names, labels, clades.majority)
        total = clades.total(clades.above(0.5))
        if not self._is_less(best.total, total):
            best = Fit(total, clades, labels)
        tree = with_labels(best.clades.majority, best.labels)
        return self._descend(canonical_order(tree, self._labels)[0], by_names)

    def _is_less(self, total: float, other: float) -> bool:
        return bool(total < other * (1 - ROUNDING))

    def _descend(self, tree: Forest, by_names: _ByNames | None = None) -> Fit:
        """Go on until the tree is the majority-rule tree of the sample as paired with it."""
        size, fit = len(cluster_numbers(tree, self._rooted)[0]), self._fit(tree, by_names)
        while True:
            chosen, majority = fit.clades.above(0.5), fit.clades.majority
            own = with_leaves(tree, np.arange(len(fit.labels)))
            numbers = cluster_numbers(joined(own, majority), self._rooted)[1]
            if len(chosen) == size == len(np.unique(numbers)):
                return fit
            tree = canonical_order(with_labels(majority, fit.labels), self._labels)[0]
            following = self._fit(tree, by_names)
            if not (self._is_less(following.total, fit.total) or len(chosen) < size):
                return fit  # only pairings that are not proven can lead here
            size, fit = len(chosen), following

    def best(self, lower: float, bounds: Array, beat_medoid: bool = True) -> Fit:
        """The best fit that the most promising trees lead to. The bounds are `counting_bounds`.

        With ``beat_medoid``, any other tree that is better than the result is a start too. Finding
        those can take a distance for each pair of trees, where the bounds are weak.
        """
        sample = self._sample
        distinct = number(subtree_fingerprints(sample)[sample.start[:-1]])[1]
        starts = distinct[np.argsort(bounds[distinct], kind="stable")].tolist()
        best = self._descend(sample.take(starts[:1]))
        for i in starts[1:_STARTS]:
            if not self._is_less(lower, best.total):
                return best
            best = self._better(best, self._descend(sample.take([i])))
        for i in starts[_STARTS:] if beat_medoid else ():
            if not self._is_less(bounds[i], best.total):
                break
            if self._is_less(self.total(sample.take([i])), best.total):
                best = self._better(best, self._descend(sample.take([i])))
        return best

    def _better(self, best: Fit, other: Fit) -> Fit:
        return other if self._is_less(other.total, best.total) else best
