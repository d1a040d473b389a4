"""Sets up the search of `kernels.tuples`, and reads the agreement from it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from biomul._measures.mast.kernels.packing import new_packing
from biomul._measures.mast.kernels.tuples import FULL, VECTORS, Tuples, Vectors, fill_vectors
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest, child_counts

ADVICE = "try fewer trees, smaller subtrees or fewer copies, or compare the trees in pairs"


class ByTuples:
    """Knows its ``work``, in rough nanoseconds, and ``n_bytes`` before it does anything.

    Every label must occur in every tree.
    """

    def __init__(self, forest: Forest) -> None:
        self._forest, k = forest, forest.n_trees
        self._leaf = np.flatnonzero(forest.label >= 0)
        # Ranks by label and tree, as a list of k lists for each label.
        keys = forest.label[self._leaf] * k + forest.tree_of_nodes()[self._leaf]
        order = np.argsort(keys, kind="stable")
        cuts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1)).tolist()
        ranks, self._parent = order.tolist(), forest.parent[self._leaf].tolist()
        copies = [ranks[i:j] for i, j in itertools.pairwise(cuts)]
        self._labels = [copies[i : i + k] for i in range(0, len(copies), k)]
        n = sum(math.prod(map(len, self._choices(label))) for label in self._labels)
        self.work = 30 * k * n * n
        self.n_bytes = 8 * n * n + 24 * k * n

    def _are_twins(self, ranks: list[int]) -> bool:
        return len(ranks) == 1 or len({self._parent[rank] for rank in ranks}) == 1

    def _choices(self, label: list[list[int]]) -> list[range | list[int]]:
        """What a tuple of this label can choose: first a number, then a leaf in some trees.

        Where all the copies are siblings they are interchangeable, so the j-th leaf of this label
        in the agreement may as well be the j-th copy in each such tree. One number serves them all.
        """
        apart = [ranks for ranks in label if not self._are_twins(ranks)]
        return [range(min(map(len, label)) if len(apart) < len(label) else 1), *apart]

    def _tuples(self) -> Iterator[list[int]]:
        for label in self._labels:
            twins = [self._are_twins(ranks) for ranks in label]
            for j, *chosen in itertools.product(*self._choices(label)):
                rest = iter(chosen)
                yield [
                    ranks[j] if twin else next(rest)
                    for ranks, twin in zip(label, twins, strict=True)
                ]

    def solve(self, deadline: Deadline) -> Array:
        """The leaf nodes of a maximum agreement, one row per leaf and one column per tree."""
        forest, k = self._forest, self._forest.n_trees
        rank = np.array(sorted(self._tuples()), np.int64)
        first = np.searchsorted(rank[:, 0], np.arange(forest.leaf_counts()[0] + 1))
        tuples = Tuples(rank, self._leaf, first, *self._ancestors())
        degree = int(child_counts(forest.parent).max())
        packing = new_packing(len(rank) + 1, k, len(forest.parent), degree)
        room = min(len(rank) ** 2, 64 * len(rank)) + 2
        while (
            deadline.run(fill_vectors, forest, tuples, vectors := _new_vectors(room, rank), packing)
            == FULL
        ):
            room *= 4
            del vectors
        n = vectors.used[VECTORS]
        todo, used = [int(vectors.size[:n].argmax()) if n else ~0], []
        while todo:
            part = todo.pop()
            if part < 0:
                used.append(~part)
            else:
                todo += vectors.parts[
                    vectors.part_start[part] : vectors.part_start[part + 1]
                ].tolist()
        return self._leaf[rank[used]]

    def _ancestors(self) -> tuple[Array, Array]:
        # In preorder, the node after a leaf is a child of its common ancestor with the next leaf.
        rows = [np.append(-1, self._forest.parent[self._leaf[:-1] + 1])]
        widest = int(self._forest.leaf_counts().max())
        while 1 << len(rows) < widest:
            rows.append(np.minimum(rows[-1], np.roll(rows[-1], -(1 << (len(rows) - 1)))))
        return np.array(rows, np.int32), np.frexp(np.arange(widest))[1].astype(np.int64) - 1


def _new_vectors(room: int, rank: Array) -> Vectors:
    n, k = rank.shape
    memory.require(room * (4 * k + 100), f"the agreement of {k} trees", ADVICE)

    def cells(*shape: int) -> Array:
        return np.zeros(shape, np.int32)

    parts = cells(room + 1), cells(3 * room)
    lists = cells(n), cells(4 * room, 2), cells(room), cells(4 * room, 2)
    table = cells(1 << (2 * room).bit_length())
    return Vectors(cells(room, k), cells(room), *parts, *lists, table, ints(n + 1), ints(4))
