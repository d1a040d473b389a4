"""The search for a majority-rule tree with a small sum of distances to a sample.

Pair every tree with a start, take the majority-rule tree of the paired trees, and repeat. Neither
step can raise the sum. That ends in a local optimum, so several starts are tried.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np

from biomul._collections import schedule
from biomul._collections.summaries import paralogs
from biomul._collections.summaries.majority import ROUNDING, Clades
from biomul._collections.summaries.sample import Sample
from biomul._measures.engine import Cancel
from biomul._measures.measure import Pairing
from biomul._measures.rf.solver import Solver
from biomul._runtime.arrays import Array
from biomul._trees.clusters import cluster_numbers
from biomul._trees.fingerprints import multiset_fingerprints, number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.order import canonical_order, joined, with_labels, with_leaves

_STARTS, _NODES_AT_ONCE = 4, 1 << 14


class Workers(NamedTuple):
    pool: Executor
    cancel: Cancel
    advance: Callable[[int], Any]


class Fit(NamedTuple):
    """A sample that is paired with a tree."""

    total: float
    clades: Clades  # each leaf of the sample is labelled by the position of its partner
    labels: Array  # of those positions


class _ByNames(NamedTuple):
    names: Array  # per tree and leaf
    labels: Array  # per name
    majority: Forest  # of the trees with their names for labels


def counting_bounds(trees: Sample) -> tuple[float, Array]:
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
    def __init__(
        self, trees: Sample, labels: list[str], time_limit: float | None, workers: Workers
    ) -> None:
        self._trees, self._labels = trees, labels
        self._by_names: _ByNames | None = None
        sample, _, self._weights, self._rooted = trees
        self._sample, self._time_limit, self._workers = sample, time_limit, workers
        self.is_unproven = np.zeros(sample.n_trees, np.bool_)  # against any tree that was tried
        step = max(1, _NODES_AT_ONCE // int(sample.node_counts().max()))
        self._parts = [
            sample.take(np.arange(sample.n_trees)[i : i + step])
            for i in range(0, sample.n_trees, step)
        ]

    def _compare(self, tree: Forest, witness: bool) -> list[Pairing]:
        pool, cancel, advance = self._workers

        def solve(part: Forest) -> list[Pairing]:
            solver = Solver(joined(tree, part), self._rooted)
            return solver.against_first(self._time_limit, cancel, witness)

        found = {}
        work = ((k, pool.submit(solve, part)) for k, part in enumerate(self._parts))
        for k, pairings in schedule.completed(work, pool, advance):
            found[k] = pairings
            advance(len(pairings))
        return [pairing for k in sorted(found) for pairing in found[k]]

    def _sum(self, found: list[Pairing]) -> float:
        distances, lower = np.array([pairing[:2] for pairing in found]).T
        self.is_unproven |= lower < distances
        return float(distances @ self._weights)

    def total(self, tree: Forest) -> float:
        """A tree's sum of distances."""
        return self._sum(self._compare(tree, witness=False))

    def _fit(self, tree: Forest) -> Fit:
        found = self._compare(tree, witness=True)
        partners = np.argsort([pairing.mapping for pairing in found], axis=1)
        if self._by_names:
            partners = self._keeping_names(tree, self._by_names, found, partners)
        clades = Clades(with_leaves(self._sample, partners.ravel()), self._weights, self._rooted)
        return Fit(self._sum(found), clades, tree.leaf_labels(0))

    def _keeping_names(
        self, tree: Forest, by_names: _ByNames, found: list[Pairing], partners: Array
    ) -> Array:
        """Name the leaves as the majority does, and pair by names each tree that loses nothing."""
        solver = Solver(joined(with_labels(by_names.majority, by_names.labels), tree), self._rooted)
        (best,) = solver.against_first(self._time_limit, self._workers.cancel, True)
        namesakes = best.mapping[np.argsort(by_names.majority.leaf_labels(0))][by_names.names]
        is_as_good = paralogs.distances(tree, self._trees, namesakes) <= [x.distance for x in found]
        partners = paralogs.untwisted(tree, self._labels, self._rooted, partners, namesakes)
        return np.where(is_as_good[:, None], namesakes, partners)

    def with_names(self, best: Fit, names: Array) -> Fit:
        """A fit that is no worse, and keeps names where it can. They are per tree and leaf."""
        clades = Clades(with_leaves(self._sample, names.ravel()), self._weights, self._rooted)
        labels = self._sample.leaf_labels(0)[np.argsort(names[0])]
        self._by_names = _ByNames(names, labels, clades.as_tree(clades.above(0.5))[0])
        if not self._is_less(best.total, total := clades.total(0.5)):
            best = Fit(total, clades, labels)
        tree = best.clades.as_tree(best.clades.above(0.5))[0]
        return self._descend(canonical_order(with_labels(tree, best.labels), self._labels)[0])

    def _is_less(self, total: float, other: float) -> bool:
        return bool(total < other * (1 - ROUNDING))

    def _descend(self, tree: Forest) -> Fit:
        """Go on until the tree is the majority-rule tree of the sample as paired with it."""
        size, fit = len(cluster_numbers(tree, self._rooted)[0]), self._fit(tree)
        while True:
            chosen = fit.clades.above(0.5)
            majority = fit.clades.as_tree(chosen)[0]
            own = tree._replace(label=np.where(tree.label < 0, -1, tree.rank[:-1]))
            numbers = cluster_numbers(joined(own, majority), self._rooted)[1]
            if len(chosen) == size == len(np.unique(numbers)):
                return fit
            tree = canonical_order(with_labels(majority, fit.labels), self._labels)[0]
            following = self._fit(tree)
            if not (self._is_less(following.total, fit.total) or len(chosen) < size):
                return fit  # only pairings that are not proven can lead here
            size, fit = len(chosen), following

    def best(self, lower: float, bounds: Array) -> Fit:
        """Start from the most promising trees, and from any that is better than the result."""
        sample = self._sample
        distinct = number(subtree_fingerprints(sample)[sample.start[:-1]])[1]
        first, *others = distinct[np.argsort(bounds[distinct], kind="stable")].tolist()
        best = self._descend(sample.take([first]))
        for k, i in enumerate(others, 1):
            could_be_better = self._is_less(bounds[i], best.total)
            if not self._is_less(lower, best.total) or not (k < _STARTS or could_be_better):
                break
            if k < _STARTS or self._is_less(self.total(sample.take([i])), best.total):
                fit = self._descend(sample.take([i]))
                best = fit if self._is_less(fit.total, best.total) else best
        return best
