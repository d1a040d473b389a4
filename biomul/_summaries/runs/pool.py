"""The trees of all the runs together, with their copies paired once for all."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._inputs.inputs import Inputs
from biomul._runtime.arrays import Array
from biomul._runtime.workers import schedule
from biomul._summaries.majority import Clades
from biomul._summaries.sample import WeightedForest
from biomul._summaries.search import Search, counting_bounds
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.order import canonical_order
from biomul._trees.rooting import centroids, rooted_at


class Pool(NamedTuple):
    """``clades`` are those of some trees, each of which stands for all that are identical to it."""

    clades: Clades
    labels: Array  # per leaf label of ``clades``, the label that it is a copy of
    stand_in: Array  # per tree of the runs, its tree in ``clades``
    topologies: Array  # per tree of the runs, a number that only identical trees share
    n_unproven: int = 0  # the trees whose pairing may not be the best

    def frequencies(self, trees: slice) -> Array:
        """Per clade, the share of these trees that have it."""
        clades, stand_ins = self.clades, self.stand_in[trees]
        weights = np.bincount(stand_ins, minlength=clades.forest.n_trees)
        counts = np.bincount(clades.numbers, weights[clades.tree], len(clades.share))
        return counts / len(stand_ins)

    def distances(self) -> Array:
        """Each tree's RF distance from the majority-rule consensus of all."""
        return self.clades.distances(self.clades.above(0.5))[self.stand_in]


def pooled(
    inputs: Inputs,
    rooted: bool,
    time_limit: float | None,
    threads: int | None,
    progress: bool | None,
) -> Pool:
    """Pair every tree with the consensus of all, in a way that depends on its topology alone.

    Best pairings often tie, and the choice decides which clades a tree has. If it could depend on
    the copies' names or on how a tree was written, equal runs could look different. So each
    topology is paired once, in its canonical order.
    """
    forest = inputs.forest
    if inputs.counts(0).max() == 1:
        clades = Clades(forest, np.ones(forest.n_trees), rooted)
        labels, itself = np.arange(len(inputs.labels)), np.arange(forest.n_trees)
        return Pool(clades, labels, itself, clades.topologies())
    topologies, stand_in = _topologies(forest, rooted)
    topologies = canonical_order(topologies, inputs.labels)[0]
    sample = WeightedForest(topologies, NO_LENGTHS, np.bincount(stand_in).astype(float), rooted)
    with schedule.working(threads, progress, None, 0) as workers:
        search = Search(sample, inputs.labels, time_limit, workers)
        fit = search.best(*counting_bounds(sample), beat_medoid=False)
    return Pool(fit.clades, fit.labels, stand_in, stand_in, int(search.is_unproven[stand_in].sum()))


def _topologies(forest: Forest, rooted: bool) -> tuple[Forest, Array]:
    """The distinct topologies in the order of their fingerprints, and which one each tree has."""
    if not rooted and forest.leaf_counts()[0] > 2:
        forest = rooted_at(forest, *centroids(forest))[0]
    fingerprints = subtree_fingerprints(forest)[forest.start[:-1]]
    topology, examples = number(fingerprints)
    order = np.argsort(fingerprints[examples, 0])
    return forest.take(examples[order]), np.argsort(order)[topology]
