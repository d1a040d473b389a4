"""Blocks of RF distances."""

from __future__ import annotations

import math

import numpy as np

from biomul._measures.engine import Block, Cancel, Engine, Map, Normalizer, OnSharedLabels
from biomul._measures.measure import Request
from biomul._measures.options import Options
from biomul._measures.rf.charge import charges, uncharged
from biomul._measures.rf.kernels.lengths import Index, block_sums, index_lengths
from biomul._measures.rf.kernels.overlap import block_distances, index_clusters
from biomul._measures.rf.packing.solver import Packer
from biomul._measures.rf.pair import solve_rf
from biomul._measures.rf.plain import edge_lengths, edge_numbers
from biomul._measures.rf.solver import Solver
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.clusters import cluster_runs
from biomul._trees.forest import Forest
from biomul._trees.forests import most_copies
from biomul._trees.overlap import on_shared_labels, overlaps


def normalizer(forest: Forest, options: Options) -> Normalizer:
    """The non-trivial clusters of both trees.

    Under "match" those depend on the pairing, so the clusters of two binary trees on the paired
    leaves stand in. "charge" adds the unpaired leaves, and is 0 if there is nothing to divide by.
    """

    def most_clusters(i: Array, j: Array) -> Array:
        return 2 * np.maximum(overlaps(forest, i, j) - (2 if options.rooted else 3), 0)

    def of_match(i: Array, j: Array) -> Array:
        most = most_clusters(i, j)
        return np.where(most > 0, most, np.nan)

    if options.mismatch == "match":
        return of_match
    if options.mismatch == "charge":
        return lambda i, j: np.maximum(most_clusters(i, j) + charges(forest, i, j), 1)
    clusters = forest.cluster_counts()
    if not options.rooted:  # the `root_halves` are one split
        clusters = np.maximum(clusters - forest.has_two_way_root(), 0)
    return lambda i, j: np.maximum(clusters[i] + clusters[j], 1)


class _RFEngine(Engine):
    def _normalizer(self) -> Normalizer:
        return normalizer(self.forest, self.options)


class SingleLabelled(_RFEngine):
    """For trees with the same labels, once each: counts the shared clusters through an index."""

    block_pairs = 344**2  # rows of a power of 2 would compete for the same lines of the cache
    merges_trees = False

    def prepare(self, each: Map) -> None:
        runs = cluster_runs(self.forest, bool(self.options.rooted), each)
        self._clusters, self._n_rare = index_clusters(*runs)

    def _block(self, rows: range, columns: range, cancel: Cancel) -> Block:
        if not hasattr(self._local, "head"):
            self._local.head = np.zeros(self._n_rare, np.uint32)
        start, values = self._clusters.rare_start, np.empty((len(rows), len(columns)), np.int32)
        links = np.empty((start[columns.stop] - start[columns.start], 2), np.uint32)
        block_distances(self._clusters, rows.start, columns.start, self._local.head, links, values)
        if rows == columns:  # clusters that only one tree has are not indexed
            np.fill_diagonal(values, 0)
        return Block(values, np.zeros((0, 3)))


class SingleLabelledWeighted(Engine):
    """The same with branch lengths."""

    block_pairs = 200**2
    merges_trees = False

    def prepare(self, each: Map) -> None:
        forest, rooted = self.forest, bool(self.options.rooted)
        number, length = each(lambda of: of(forest, rooted), [edge_numbers, edge_lengths])
        # Lengths are scaled by a power of 2, so that their squares stay in range.
        exponent = math.frexp(max(length.max(), -length.min()))[1]
        self._unit = 2.0 ** min(max(exponent, -1000), 1000)
        length /= self._unit
        self._lengths = index_lengths(forest.start, number, length, self.options.p)
        self._n_clusters = number.max() + 1

    def _block(self, rows: range, columns: range, cancel: Cancel) -> Block:
        if not hasattr(self._local, "cells"):
            self._local.cells = ints(self._n_clusters), np.zeros(self._n_clusters)
        start, p = self._lengths.rare_start, self.options.p
        sums = np.zeros((len(rows), len(columns)))
        head, length = self._local.cells
        index = Index(head, length, ints(start[columns.stop] - start[columns.start], 2))
        block_sums(self._lengths, rows.start, columns.start, p, index, sums)
        if rows == columns:
            sums = np.where(np.tri(len(rows), dtype=np.bool_), sums.T, sums)
        return Block((np.sqrt(sums) if p == 2 else sums) * self._unit, np.zeros((0, 3)))


class Packed(_RFEngine):
    """For spare copies, or copies with branch lengths."""

    def __init__(self, forest: Forest, options: Options) -> None:
        super().__init__(forest, options)
        self._packer = Packer(forest, options)

    def _quick(self, i: Array, j: Array, deadline: Deadline) -> Array:
        return self._packer.easy_distances(i, j, self._allowance, deadline)

    def _slow(self, i: int, j: int, deadline: Deadline) -> tuple[float, float]:
        pair = self.forest.take([i, j])
        if self.options.mismatch == "match":
            pair = on_shared_labels(pair)[0]
        return solve_rf(pair, self.options, Request(deadline, witness=False))[:2]


class Copies(_RFEngine):
    """For trees with the same labels and copy numbers, without lengths."""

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

    def _normalizer(self) -> Normalizer | None:
        return normalizer(self.forest, self.options) if self.options.mismatch == "match" else None


class DifferentLabelsWeighted(OnSharedLabels):
    inner = Packed


def matching_engine(forest: Forest) -> type[Engine]:
    """The engine for "match" on trees whose labels differ. Without copies, that is pruning."""
    return Packed if most_copies(forest).max() > 1 else DifferentLabels


class Charged(_RFEngine):
    """Adds the unpaired leaves to the distances under "match", and to their bounds."""

    def __init__(self, forest: Forest, options: Options) -> None:
        super().__init__(forest, options)
        self._matching = matching_engine(forest)(forest, uncharged(options))

    def pairs(self, i: Array, j: Array, cancel: Cancel) -> Array:
        matched = np.nan_to_num(self._matching.pairs(i, j, cancel))  # NaN if no label is shared
        return matched + charges(self.forest, i, j)
