"""Blocks of path distances."""

from __future__ import annotations

import numpy as np

from biomul._measures.engine import Block, Cancel, Engine, OnSharedLabels
from biomul._measures.options import Options
from biomul._measures.path.kernels.prove import new_results, solve_pairs
from biomul._measures.path.solver import Paths, solve_path
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest
from biomul._trees.overlap import on_shared_labels, overlaps


class Copies(Engine):
    def __init__(self, forest: Forest, options: Options) -> None:
        super().__init__(forest, options)
        self._paths = Paths(forest, options)

    def _quick(self, i: Array, j: Array, deadline: Deadline) -> Array:
        paths, results = self._paths, new_results(i, j)
        # Setting up a pair is quadratic, and is not held to the allowance.
        if 60 * int(self.forest.leaf_counts().max()) ** 2 < self._allowance:
            if not hasattr(self._local, "search"):
                self._local.search = paths.new_search()
            if self._local.search is not None:
                goal = paths.goal(self._allowance)
                deadline.run(solve_pairs, paths.trees, results, goal, self._local.search)
        return np.where(results["lower"] < results["best"], -1, paths.distance(results["best"]))

    def _slow(self, i: int, j: int, deadline: Deadline) -> tuple[float, float]:
        return solve_path(self.forest.take([i, j]), self.options, deadline)[:2]


class SingleLabelled(Copies):
    block_pairs = 64**2

    def _block(self, rows: range, columns: range, cancel: Cancel) -> Block:
        paths, trees = self._paths, np.array(rows if rows == columns else [*rows, *columns])
        shape = len(rows), len(columns)
        costs = paths.fixed_costs(paths.ordered_leaves(trees), trees, shape, Deadline(None, cancel))
        return Block(paths.distance(costs), np.zeros((0, 3)))


class DifferentLabels(OnSharedLabels):
    inner = Copies


class SpareCopies(Engine):
    def _quick(self, i: Array, j: Array, deadline: Deadline) -> Array:
        return np.where(overlaps(self.forest, i, j) > 0, -1, np.nan)

    def _slow(self, i: int, j: int, deadline: Deadline) -> tuple[float, float]:
        return solve_path(on_shared_labels(self.forest.take([i, j]))[0], self.options, deadline)[:2]
