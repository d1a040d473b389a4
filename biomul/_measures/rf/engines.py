"""Blocks of RF distances."""

from __future__ import annotations

import numpy as np

from biomul._measures.engine import Block, Cancel, Engine, OnSharedLabels
from biomul._measures.measure import Normalizer
from biomul._measures.options import Options
from biomul._measures.rf.kernels.clusters import cluster_numbers
from biomul._measures.rf.kernels.overlap import block_distances, index_clusters
from biomul._measures.rf.solver import Solver
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest, child_counts


def normalizer(forest: Forest, options: Options) -> Normalizer:
    """The non-trivial clusters of both trees."""
    clusters = forest.cluster_counts()
    if not options.rooted:  # the two edges at a binary root are one split
        clusters = np.maximum(clusters - (child_counts(forest.parent)[forest.start[:-1]] == 2), 0)
    return lambda i, j: np.maximum(clusters[i] + clusters[j], 1)


class _RFEngine(Engine):
    def _normalizer(self) -> Normalizer:
        return normalizer(self.forest, self.options)


class SingleLabelled(_RFEngine):
    block_pairs = 256**2
    merges_trees = False

    def __init__(self, forest: Forest, options: Options) -> None:
        super().__init__(forest, options)
        nodes, numbers = cluster_numbers(forest, bool(options.rooted))
        self._clusters, self._n_rare = index_clusters(np.searchsorted(nodes, forest.start), numbers)

    def _block(self, rows: range, columns: range, cancel: Cancel) -> Block:
        if not hasattr(self._local, "head"):
            self._local.head = np.zeros(self._n_rare, np.uint32)
        start, values = self._clusters.rare_start, np.empty((len(rows), len(columns)), np.int32)
        links = np.empty((start[columns.stop] - start[columns.start], 2), np.uint32)
        block_distances(self._clusters, rows.start, columns.start, self._local.head, links, values)
        if rows == columns:  # clusters that only one tree has are not indexed
            np.fill_diagonal(values, 0)
        return Block(values, np.zeros((0, 3)))


class Copies(_RFEngine):
    def __init__(self, forest: Forest, options: Options) -> None:
        super().__init__(forest, options)
        self._solver = Solver(forest, bool(options.rooted))

    def _quick(self, i: Array, j: Array, deadline: Deadline) -> Array:
        if not self._allowance:
            return ints(len(i), fill=-1)
        return self._solver.easy_distances(i, j, self._allowance, deadline)

    def _slow(self, i: int, j: int, deadline: Deadline) -> tuple[float, float]:
        return self._solver.compare(i, j, deadline)[:2]


class DifferentLabels(OnSharedLabels):
    inner = Copies
