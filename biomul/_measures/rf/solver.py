"""The RF distance between trees with the same labels, some of which repeat."""

from __future__ import annotations

import contextlib
import threading

import numpy as np

from biomul._measures.measure import Pairing
from biomul._measures.rf.kernels.search import NO_CUTOFF
from biomul._measures.rf.kernels.types import intern
from biomul._measures.rf.kernels.witness import new_unpaired, pair_leaves
from biomul._measures.rf.plain import plain_distance
from biomul._measures.rf.program import program
from biomul._measures.rf.typepairs import TypePairs
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._runtime.tasks import finish
from biomul._trees.forest import Forest
from biomul._trees.overlap import paired
from biomul._trees.reshape import centres, reroot


class Solver:
    """Compares trees of one forest, sharing what it learns between pairs. Thread-safe.

    Unrooted trees are rooted at their centres, where clusters stand for splits. That is unique
    unless an edge parts two halves with equal labels; then one of the trees is tried both ways.
    """

    def __init__(self, forest: Forest, rooted: bool) -> None:
        self._given, self._rooted = forest, rooted
        self._other_way = np.arange(forest.n_trees)  # per tree, its second rooting, or itself
        self._position = forest.rank[:-1]  # per leaf node, its rank in the given forest
        if not rooted:
            first, second = centres(forest)
            twice = np.flatnonzero(first != second)
            trees = np.append(self._other_way, twice)
            self._other_way[twice] = np.arange(forest.n_trees, len(trees))
            copies = forest.take(trees)
            roots = np.append(first, second[twice]) + copies.start[:-1] - forest.start[trees]
            shift = forest.rank[forest.start[trees]] - copies.rank[copies.start[:-1]]
            forest, origin = reroot(copies, roots)
            self._position = copies.rank[origin] + shift[forest.tree_of_nodes()]
        self._forest = forest
        self._types, self._type_of = intern(forest)
        self._root_type = self._type_of[forest.start[:-1]]
        self._local = threading.local()

    def _pairs(self) -> TypePairs:
        if not hasattr(self._local, "pairs"):
            self._local.pairs = TypePairs(self._types, int(self._forest.node_counts().max()))
            self._local.unpaired = new_unpaired(self._type_of, len(self._types.size))
        return self._local.pairs

    def pairing(self, i: int, j: int, way: int | None = None) -> Array:
        """Pair the leaves of trees ``i`` and ``j`` by the best plans that are known."""
        pairs, forest, given = self._pairs(), self._forest, self._given
        unpaired, roots = self._local.unpaired, forest.start[[i, j if way is None else way]]
        pair_leaves(forest, pairs.types, pairs.work, pairs.memo, unpaired, *roots)
        leaves, base = forest.leaves(i), given.rank[given.start[[i, j]]]
        mapping = ints(len(leaves))
        mapping[self._position[leaves] - base[0]] = (
            self._position[unpaired.partner[leaves]] - base[1]
        )
        return mapping

    def _witness(self, i: int, j: int, way: int) -> Pairing:
        mapping = self.pairing(i, j, way)
        distance = plain_distance(paired(self._given.take([i, j]), mapping), self._rooted)
        return Pairing(distance, 0, mapping)

    def compare(self, i: int, j: int, deadline: Deadline, k: int | None = None) -> Pairing:
        """Compare two different trees of the forest; ``k`` is `Request.within`."""
        pairs, s = self._pairs(), int(self._root_type[i])
        ways = [j] if self._other_way[i] == i else list(dict.fromkeys([j, self._other_way[j]]))
        best = min((self._witness(i, j, way) for way in ways), key=lambda found: found.distance)
        lower = best.distance
        for way in ways:
            t, cutoff = int(self._root_type[way]), int(best.distance) - 1
            if k is not None:
                cutoff = k if k <= cutoff else -1
            bound = pairs.lower(s, t)
            if deadline.allows_search and bound <= cutoff:
                queries = pairs.queries(np.array([[s, t, cutoff]], np.int64))
                with contextlib.suppress(TimeUp):
                    finish(pairs.solving(queries, deadline, program))
                bound = pairs.lower(s, t)
                if bound <= cutoff:
                    best = min(best, self._witness(i, j, way), key=lambda found: found.distance)
            lower = min(lower, bound)
        return best._replace(lower=lower)

    def easy_distances(self, i: Array, j: Array, allowance: int, deadline: Deadline) -> Array:
        """The distances of many pairs in one jitted run; -1 where `compare` is needed."""
        twice = np.flatnonzero((self._other_way[i] != i) & (self._other_way[j] != j))
        wanted = ints(len(i) + len(twice), 3, fill=NO_CUTOFF)
        wanted[:, 0] = self._root_type[np.append(i, i[twice])]
        wanted[:, 1] = self._root_type[np.append(j, self._other_way[j[twice]])]
        found, second = np.split(self._pairs().easy_answers(wanted, allowance, deadline), [len(i)])
        found[twice] = np.minimum(found[twice], second)
        return found
