"""The path distance between trees of a forest."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from biomul._errors import OptionError
from biomul._measures.measure import Pairing
from biomul._measures.options import Options
from biomul._measures.path.kernels.ascent import MOST_SHARES
from biomul._measures.path.kernels.lengths import LeafOrder, fixed_difference_sums
from biomul._measures.path.kernels.problem import Trees
from biomul._measures.path.kernels.prove import (
    NOISE,
    TOLERANCE,
    Goal,
    new_results,
    search_plainly,
    solve_pairs,
)
from biomul._measures.path.kernels.search import Search, new_search
from biomul._measures.path.spare import with_stand_ins, without_stand_ins
from biomul._measures.rf.solver import Solver
from biomul._messages import Message, Option, Phrase
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import UNLIMITED
from biomul._runtime.cached import cached_property
from biomul._runtime.deadline import CLOCK, Deadline, TimeUp
from biomul._trees.fingerprints import are_identical, number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.forests import NO_HEIGHTS, most_copies, path_sums
from biomul._trees.overlap import any_pairing, copy_numbers, identical_pairing

_PLAIN_WORK = 300_000


class Paths:
    """A forest made ready: edges counted, or lengths scaled by a power of 2 to heights below 1."""

    def __init__(self, forest: Forest, options: Options) -> None:
        self.p, self.weighted, self._exponent = options.p, bool(options.weighted), 0
        if self.weighted:
            self._exponent = math.frexp(np.nanmax(np.abs(forest.height)))[1]
            height = np.ldexp(forest.height, -self._exponent)
        else:
            edges = np.ones(len(forest.parent))
            if not options.rooted:
                edges[forest.root_halves()] = 0.5
            height = path_sums(forest, edges)
        self.forest = forest._replace(height=height)

    def distance(self, cost: Any) -> Any:
        """From a sum of powers to the norm, in the caller's unit."""
        return np.ldexp(np.sqrt(cost) if self.p == 2 else cost, self._exponent)

    def leaf_order(self, nodes: Array, trees: Array) -> LeafOrder:
        """These leaves in this order; ``trees`` says whose they are."""
        forest = self.forest
        position = forest.rank[nodes] - forest.rank[forest.start[trees]]
        return LeafOrder(nodes, position.astype(np.uint32), forest.height[nodes])

    @cached_property
    def _sorted(self) -> tuple[Array, Array, Array]:
        """The leaves in the order of `Trees.leaf_order`, their trees, and their labels' copies."""
        forest = self.forest
        nodes = np.flatnonzero(forest.label >= 0)
        tree = np.repeat(np.arange(forest.n_trees), forest.leaf_counts())
        keys = tree * forest.n_labels + forest.label[nodes]
        _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
        order = np.lexsort((keys, counts[group] == 1, tree))
        return nodes[order], tree, counts[group][order]

    def ordered_leaves(self, trees: Array) -> Array:
        """One row of leaves for each of these trees, which have the same labels."""
        firsts = self.forest.rank[self.forest.start[trees]]
        return self._sorted[0][firsts[:, None] + np.arange(self.forest.leaf_counts()[trees[0]])]

    def fixed_costs(
        self, nodes: Array, trees: Array, shape: tuple[int, int], deadline: Deadline
    ) -> Array:
        """See `fixed_difference_sums`. This is no search, so it has no time limit."""
        totals, rows = np.zeros(shape), np.zeros((2, *nodes.shape))
        leaf_order = self.leaf_order(nodes, trees[:, None])
        deadline.without_limit().run(
            fixed_difference_sums, self.forest, leaf_order, self.p, rows, totals
        )
        return totals

    @cached_property
    def trees(self) -> Trees:
        forest = self.forest
        # The topologies on the way from the root say where a node lies, up to symmetry.
        ways = [path_sums(forest, np.ascontiguousarray(x)) for x in subtree_fingerprints(forest).T]
        orbit = number(np.column_stack(ways))[0]
        depth = path_sums(forest, np.ones(len(forest.parent)))
        tallest = np.fmax.reduceat(np.abs(forest.height), forest.start[:-1])
        return Trees(forest, depth, orbit, tallest, self.leaf_order(*self._sorted[:2]))

    def new_search(self, seconds: float = math.inf) -> Search | None:
        """Room to search any pair of the trees.

        None if that would not fit in memory, or if even a first bound is far out of reach in time.
        """
        _, tree, copies = self._sorted
        # Of the tree with most: the leaves whose label repeats, and the partners that they may get.
        choices = np.where(copies > 1, copies, 0)
        m = int(np.bincount(tree, choices > 0).max())
        n_cells = int(np.bincount(tree, choices).max())
        most = int(copies.max())
        if m * n_cells > 2e10 * max(seconds, 1):
            return None
        shares = min(m * n_cells, MOST_SHARES)
        if not memory.fits(32 * m * (m + most) + 44 * n_cells + 16 * shares):
            return None
        has_stand_ins = bool(np.isnan(self.forest.height).any())
        return new_search(int(self.forest.leaf_counts().max()), m, n_cells, most, has_stand_ins)

    def goal(self, allowance: int) -> Goal:
        return Goal(self.p, self.weighted, allowance)


def solve_path(pair: Forest, options: Options, deadline: Deadline) -> Pairing:
    """Compare two trees. Only under "match" may their labels differ."""
    copies = copy_numbers(pair)
    if np.array_equal(*copies):
        return _solve_alike(pair, options, deadline)
    if not options.weighted:
        problem = Phrase(
            "under {} the path distance needs branch lengths if copies are spare, because dropping "
            "a leaf changes the number of edges between the others",
            Option("mismatch", "match"),
        )
        raise OptionError(Message(problem, "RF and MAST need none"))
    if copies.min(axis=0).sum() == 1:  # one pair has no path
        return Pairing(0.0, 0.0, any_pairing(pair))
    found = _solve_alike(with_stand_ins(pair, copies), options, deadline)
    return found._replace(mapping=without_stand_ins(pair, found.mapping))


def _solve_alike(pair: Forest, options: Options, deadline: Deadline) -> Pairing:
    paths = Paths(pair, options)
    if most_copies(pair)[0] == 1:
        mapping = any_pairing(pair)
        distance = float(paths.distance(_cost(paths, mapping, deadline)))
        return Pairing(distance, distance, mapping)
    if are_identical(paths.forest):
        return Pairing(0.0, 0.0, identical_pairing(paths.forest))
    # Any pairing would do as a start, but the greedy one of RF, of like subtrees, is far better.
    mapping = Solver(pair._replace(height=NO_HEIGHTS), True).pairing(0, 1)
    before = CLOCK.now()
    cost = _cost(paths, mapping, deadline)
    deadline.reserve(CLOCK.now() - before)  # the final pairing has to be measured too
    lower = 0.0 if np.isnan(pair.height).any() else _row_sum_bound(paths)
    if lower < cost and (search := paths.new_search(deadline.remaining())) is not None:
        mapping, cost, lower = _search(paths, search, Pairing(cost, lower, mapping), deadline)
    if not paths.weighted:  # all pairings cost the same, modulo 2
        lower = cost - 2 * math.floor((cost - lower) / 2 + 1e-4)
    elif lower >= cost * (1 - TOLERANCE):
        lower = cost
    return Pairing(float(paths.distance(cost)), float(paths.distance(min(lower, cost))), mapping)


def _cost(paths: Paths, mapping: Array, deadline: Deadline) -> float:
    forest = paths.forest
    nodes = np.array([forest.leaves(0), forest.leaves(1)[mapping]])
    return float(paths.fixed_costs(nodes, np.arange(2), (1, 1), deadline)[0, 0])


def _search(
    paths: Paths, search: Search, start: Pairing, deadline: Deadline
) -> tuple[Array, float, float]:
    """Search on from a pairing, whose fields are costs. Returns mapping, cost and bound."""
    cost, lower, mapping = start
    own, nodes = paths.trees.leaf_order.position[: len(mapping)], paths.trees.leaf_order.node
    is_real = ~np.isnan(paths.forest.height[paths.forest.leaves(1)])
    trees = paths.trees
    if is_real.all():  # else the second tree keeps its order, with the stand-ins last
        nodes = np.append(paths.forest.leaves(0)[own], paths.forest.leaves(1)[mapping[own]])
        trees = trees._replace(leaf_order=paths.leaf_order(nodes, np.repeat([0, 1], len(own))))
    other = trees.leaf_order.position[len(own) :].astype(np.int64)
    stages = [(search_plainly, _PLAIN_WORK), (solve_pairs, UNLIMITED)]
    if not deadline.allows_search:
        stages = [(search_plainly, 0)]
    for stage, allowance in stages:
        results = new_results(ints(1), ints(1, fill=1))
        with contextlib.suppress(TimeUp):
            deadline.run(stage, trees, results, paths.goal(allowance), search)
        if (best := results["best"][0]) < np.inf:
            m, found = search.problem.sizes.m, mapping.copy()
            found[own[:m]] = other[search.levels.best[:m]]
            found_cost = _cost(paths, found, deadline)
            if found_cost < cost:
                cost, mapping = found_cost, found
            lower = cost if best == results["lower"][0] else max(lower, results["lower"][0])
        if lower >= cost or deadline.remaining() <= 0:
            break
    return mapping, cost, lower


def _row_sum_bound(paths: Paths) -> float:
    """A bound in linear memory, from each leaf's total path length to all the others.

    If two partners' totals differ by d, their n - 1 paths cost at least what equal shares of d
    would. Each path has two ends, and within a label the sorted pairing is the cheapest.
    """
    forest, n = paths.forest, int(paths.forest.leaf_counts()[0])
    below = forest.sizes()
    edge = np.where(forest.parent < 0, 0, forest.height - forest.height[forest.parent])
    at_roots = np.add.reduceat(edge * below, forest.start[:-1])
    totals = path_sums(forest, edge * (n - 2 * below))
    a, b = (totals[forest.leaves(t)] + at_roots[t] for t in (0, 1))
    a, b = a[np.lexsort((a, forest.leaf_labels(0)))], b[np.lexsort((b, forest.leaf_labels(1)))]
    rounding = 100 * NOISE if paths.weighted else 0
    shares = np.maximum(np.abs(a - b) / (n - 1) - rounding, 0)
    return float((n - 1) * (shares**paths.p).sum() / 2) * (1 - TOLERANCE / 10)
