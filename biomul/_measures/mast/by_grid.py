"""Sets up the table of `kernels.grid`, and reads the agreement from it."""

from __future__ import annotations

import math

import numpy as np

from biomul._measures.mast.kernels.grid import (
    Grid,
    KMatching,
    fill_grid,
    match_vector,
    new_matching,
)
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints, offsets
from biomul._runtime.deadline import Deadline
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest, child_counts

_MOST_TREES, _MOST_ITEMS = 24, 1 << 20


class ByGrid:
    """Knows its ``work``, in rough nanoseconds, and ``n_bytes`` before it does anything."""

    def __init__(self, forest: Forest) -> None:
        self._forest, k = forest, forest.n_trees
        tree, n = forest.tree_of_nodes(), len(forest.parent)
        shared = number(subtree_fingerprints(forest))[0]
        _, example, found = np.unique(tree * n + shared, return_index=True, return_inverse=True)
        order = np.lexsort((forest.sizes()[example], tree[example]))
        self._topology_of, self._example = np.argsort(order)[found], example[order]
        self._start = offsets(np.bincount(tree[example], minlength=k))

        children = np.flatnonzero(np.isin(forest.parent, example))
        keys = self._topology_of[forest.parent[children]] * n + self._topology_of[children]
        keys, self._copies = np.unique(keys, return_counts=True)
        self._kids, widths = keys % n, np.bincount(keys // n, minlength=len(example))
        self._kid_start = offsets(widths)
        self._degree = child_counts(forest.parent)[self._example]

        def product(per_type: Array, fold: np.ufunc) -> int:
            return math.prod(fold.reduceat(per_type, self._start[:-1]).tolist())

        self._n_cells = product(np.ones_like(widths), np.add)
        self._n_items = product(widths, np.maximum) + 1
        per_item = k if self._degree.max() <= 2 else 20 * k
        self.work = 8 * k * self._n_cells + per_item * product(widths, np.add)
        self._cell = np.dtype(np.uint16 if forest.leaf_counts().min() < 1 << 16 else np.uint32)
        self.n_bytes = self._cell.itemsize * self._n_cells + 8 * (k + 2) * self._n_items

    @classmethod
    def of(cls, forest: Forest, work: float) -> ByGrid | None:
        """The table for these trees, if it fits in memory and takes no more than this work."""
        if forest.n_trees > _MOST_TREES:
            return None
        grid = cls(forest)
        is_feasible = grid._n_items <= _MOST_ITEMS and memory.fits(grid.n_bytes)
        return grid if is_feasible and grid.work <= work else None

    def solve(self, deadline: Deadline) -> Array:
        """The leaf nodes of a maximum agreement, one row per leaf and one column per tree."""
        forest, k, counts = self._forest, self._forest.n_trees, np.diff(self._start)
        strides = np.cumprod(np.append(1, counts[:-1]))
        tree = np.repeat(np.arange(k), counts)
        offset = (np.arange(len(tree)) - self._start[tree]) * strides[tree]
        topologies = self._start, forest.label[self._example], offset
        links = self._kid_start, self._kids, self._copies, self._degree == 2
        grid = Grid(np.empty(self._n_cells, self._cell), *topologies, *links, ints(k), ints(k))
        matching = new_matching(self._n_items, k, len(self._kids), int(self._degree.max()))
        todo = [forest.start[:-1].tolist()] if deadline.run(fill_grid, grid, matching) else []
        leaves = []
        while todo:
            nodes = todo.pop()
            if (forest.label[nodes] >= 0).all():
                leaves.append(nodes)
            else:
                todo += self._parts(grid, matching, nodes, deadline)
        return np.array(leaves, np.int64).reshape(-1, k)

    def _parts(
        self, grid: Grid, matching: KMatching, nodes: list[int], deadline: Deadline
    ) -> list[list[int]]:
        """The vectors of nodes whose best agreements make up that of this one."""
        topology_of, end = self._topology_of, self._forest.end
        cell = grid.offset[topology_of[nodes]].sum()
        children: dict[int, list[int]] = {}
        for i, u in enumerate(nodes):
            child = u + 1
            while child < end[u]:
                lower = cell - grid.offset[topology_of[u]] + grid.offset[topology_of[child]]
                if grid.cells[lower] == grid.cells[cell]:
                    return [[*nodes[:i], child, *nodes[i + 1 :]]]
                children.setdefault(topology_of[child], []).append(child)
                child = end[child]
        grid.vector[:] = topology_of[nodes]
        deadline.run(match_vector, grid, matching, int(grid.cells[cell]) - 1)
        chosen = grid.kids[matching.uses[matching.best[: matching.best[-1]]]]
        return [
            [children[topology].pop() for topology in topologies] for topologies in chosen.tolist()
        ]
