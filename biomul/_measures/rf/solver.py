"""The RF distance between trees with the same labels, some of which repeat."""

from __future__ import annotations

import contextlib
import threading

import numpy as np

from biomul._measures.engine import Cancel, quick_work
from biomul._measures.measure import NO_WITNESS, Pairing
from biomul._measures.rf.distances import Distances
from biomul._measures.rf.kernels.dag import new_dag
from biomul._measures.rf.kernels.search import ALWAYS_SEARCHED, NO_CUTOFF
from biomul._measures.rf.kernels.witness import new_unpaired, pair_leaves
from biomul._measures.rf.pieces import Pieces, cut
from biomul._measures.rf.plain import plain_distance
from biomul._measures.rf.program import program
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._runtime.tasks import finish
from biomul._trees.fingerprints import multiset_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.overlap import paired
from biomul._trees.reshape import reroot
from biomul._trees.rooting import centroids

# Trees of more nodes are first cut into pieces, if they can be.
_CUT_ABOVE = 400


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
            first, second = _centres(forest)
            twice = np.flatnonzero(first != second)
            trees = np.append(self._other_way, twice)
            self._other_way[twice] = np.arange(forest.n_trees, len(trees))
            copies = forest.take(trees)
            roots = np.append(first, second[twice]) + copies.start[:-1] - forest.start[trees]
            shift = forest.rank[forest.start[trees]] - copies.rank[copies.start[:-1]]
            forest, origin = reroot(copies, roots)
            self._position = copies.rank[origin] + shift[forest.tree_of_nodes()]
        self._forest = forest
        self._dag, self._topology_of = new_dag(forest)
        self._root_topology = self._topology_of[forest.start[:-1]]
        self._local = threading.local()

    def _pairs(self) -> Distances:
        if not hasattr(self._local, "pairs"):
            self._local.pairs = Distances(self._dag, int(self._forest.node_counts().max()))
            self._local.unpaired = new_unpaired(self._topology_of, len(self._dag.size))
        return self._local.pairs

    def _partners(self, i: int, way: int) -> Array:
        """Per node of these two trees, its partner by the best plans that are known, or -1."""
        pairs, forest, unpaired = self._pairs(), self._forest, self._local.unpaired
        roots = forest.start[[i, way]].tolist()
        for root in roots:
            unpaired.partner[root : forest.end[root]] = -1
        pair_leaves(forest, pairs.dag, pairs.work, pairs.memo, unpaired, *roots)
        partner: Array = unpaired.partner
        return partner

    def _mapping(self, i: int, j: int, partner: Array) -> Array:
        leaves, base = self._forest.leaves(i), self._given.rank[self._given.start[[i, j]]]
        mapping = ints(len(leaves))
        mapping[self._position[leaves] - base[0]] = self._position[partner[leaves]] - base[1]
        return mapping

    def pairing(self, i: int, j: int, way: int | None = None) -> Array:
        """Pair the leaves of trees ``i`` and ``j`` by the best plans that are known."""
        return self._mapping(i, j, self._partners(i, j if way is None else way))

    def _witness(self, i: int, j: int, partner: Array) -> Pairing:
        mapping = self._mapping(i, j, partner)
        pair = self._given if (i, j, self._given.n_trees) == (0, 1, 2) else self._given.take([i, j])
        distance = plain_distance(paired(pair, mapping), self._rooted)
        return Pairing(distance, 0, mapping)

    def compare(self, i: int, j: int, deadline: Deadline, k: int | None = None) -> Pairing:
        """Compare two different trees of the forest; ``k`` is `Request.within`."""
        ways = [j]
        if self._other_way[i] != i and self._other_way[j] != j:  # both have two rootings
            ways.append(self._other_way[j])
        best = min((self._witness(i, j, self._partners(i, way)) for way in ways), key=_distance)
        lower = best.distance
        for way in ways:
            cutoff = int(best.distance) - 1
            if k is not None:
                cutoff = k if k <= cutoff else -1
            bound = self._pairs().lower(*self._root_topology[[i, way]].tolist())
            if deadline.allows_search and bound <= cutoff:
                raised, partner = self._search(i, way, cutoff, deadline)
                bound = max(bound, raised)
                if bound <= cutoff:
                    best = min(best, self._witness(i, j, partner), key=_distance)
            lower = min(lower, bound)
        return best._replace(lower=lower)

    def _bounds(self, i: Array, j: Array, cutoffs: Array, deadline: Deadline) -> list[int]:
        """The distances of pairs, or bounds if they exceed their cutoffs or the time is up."""
        pairs = self._pairs()
        wanted = np.column_stack([self._root_topology[i], self._root_topology[j], cutoffs])
        with contextlib.suppress(TimeUp):
            finish(pairs.solving(pairs.queries(wanted), deadline, program))
        return [pairs.lower(s, t) for s, t, _ in wanted.tolist()]

    def _search(self, i: int, way: int, cutoff: int, deadline: Deadline) -> tuple[int, Array]:
        """A lower bound for two rooted trees, and the partners under the best plans found."""
        start = self._forest.start
        if cutoff > ALWAYS_SEARCHED and start[i + 1] - start[i] > _CUT_ABOVE:
            nodes = np.r_[start[i] : start[i + 1], start[way] : start[way + 1]]
            partner, place = self._partners(i, way), ints(len(self._topology_of) + 1, fill=-1)
            place[nodes] = np.arange(len(nodes))
            classes = self._dag.first[self._topology_of[nodes]]
            if pieces := cut(self._forest.take([i, way]), classes, place[partner[nodes]]):
                pieces = pieces._replace(origin=nodes[pieces.origin])
                return _solve_pieces(pieces, cutoff, partner, deadline), partner
        (bound,) = self._bounds(np.array([i]), np.array([way]), np.array([cutoff]), deadline)
        return bound, self._partners(i, way)

    def _easy(self, i: Array, j: Array, allowance: int, deadline: Deadline) -> tuple[Array, Array]:
        """`easy_distances`, and the rootings of the trees ``j`` that attain them."""
        twice = np.flatnonzero((self._other_way[i] != i) & (self._other_way[j] != j))
        wanted = ints(len(i) + len(twice), 3, fill=NO_CUTOFF)
        wanted[:, 0] = self._root_topology[np.append(i, i[twice])]
        wanted[:, 1] = self._root_topology[np.append(j, self._other_way[j[twice]])]
        found, second = np.split(self._pairs().easy_answers(wanted, allowance, deadline), [len(i)])
        ways = j.copy()
        turned = twice[second < found[twice]]
        ways[turned] = self._other_way[j[turned]]
        found[twice] = np.minimum(found[twice], second)
        return found, ways

    def easy_distances(self, i: Array, j: Array, allowance: int, deadline: Deadline) -> Array:
        """The distances of many pairs in one jitted run; -1 where `compare` is needed."""
        return self._easy(i, j, allowance, deadline)[0]

    def against_first(self, limit: float | None, cancel: Cancel, witness: bool) -> list[Pairing]:
        """Compare the first tree with each of the others, under a time limit for each."""
        j = np.arange(1, self._given.n_trees)
        found, ways = self._easy(ints(len(j)), j, quick_work(limit), Deadline(None, cancel))
        return [
            Pairing(distance, distance, self.pairing(0, k, way) if witness else NO_WITNESS)
            if distance >= 0
            else self.compare(0, k, Deadline(limit, cancel))
            for k, distance, way in zip(j.tolist(), found.tolist(), ways.tolist(), strict=True)
        ]


def _centres(forest: Forest) -> tuple[Array, Array]:
    """Per tree, two inner nodes at its centroid. They differ only if that is an edge between two
    halves with the same labels. Of two unlike halves, the same one is preferred in every tree.
    """
    nodes, on_edge = centroids(forest)
    if not on_edge.any():
        return nodes, nodes
    roots, above = forest.start[:-1], forest.parent[nodes]
    is_leaf = forest.label[nodes] >= 0  # in a tree of two leaves
    other = np.where((above == roots) & forest.has_two_way_root() & ~is_leaf, roots + 1, above)
    fingerprints = multiset_fingerprints(forest)
    (x, y), (rest_x, rest_y) = fingerprints[nodes].T, (fingerprints[roots] - fingerprints[nodes]).T
    is_worse = (x > rest_x) | ((x == rest_x) & (y > rest_y))
    first = np.where(on_edge & (is_worse | is_leaf), other, nodes)
    return first, np.where(on_edge & (x == rest_x) & (y == rest_y), other, first)


def _distance(found: Pairing) -> float:
    return found.distance


def _solve_pieces(pieces: Pieces, cutoff: int, partner: Array, deadline: Deadline) -> int:
    """Mend ``partner`` in each piece that has a better plan. Returns a bound for the whole."""
    if not len(pieces.costs):
        return pieces.rest
    solver, first = Solver(pieces.forest, True), 2 * np.arange(len(pieces.costs))
    cutoffs = np.minimum(pieces.costs - 1, cutoff - pieces.rest)
    bounds = np.array(solver._bounds(first, first + 1, cutoffs, deadline))
    for tree in first[bounds <= cutoffs].tolist():
        leaves = pieces.forest.leaves(tree)
        partner[pieces.origin[leaves]] = pieces.origin[solver._partners(tree, tree + 1)[leaves]]
    return pieces.rest + int(bounds.sum())
