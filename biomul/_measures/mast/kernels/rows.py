"""The first tree of a pair: the order of its nodes, and which row of the table each one uses."""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel
from biomul._trees.forest import Forest

#: Rows 0 and 1 are for leaves, whose values are worked out when they are needed.
LEAF_ROWS = 2


class Rows(NamedTuple):
    order: Array  # each tree's nodes, children first and the largest child first of all
    place: Array  # the inverse of ``order``; a subtree is a run that ends with its root
    row: Array
    needed: Array  # per tree, the number of rows


def plan_rows(forest: Forest, keep_above: int) -> Rows:
    """Plan every tree, reusing a child's row once its parent is done.

    As the largest child goes first, a binary tree needs only about log2(n) rows at a time. Rows
    are kept, for the witness, under each node of more than ``keep_above`` nodes.
    """
    n = len(forest.parent)
    rows = Rows(ints(n), ints(n), ints(n), ints(forest.n_trees))
    _order(forest, rows)
    _share_rows(forest, keep_above, rows, ints(n))
    return rows


@kernel
def _order(forest: Forest, rows: Rows) -> None:
    end = forest.end
    for u in range(len(end)):
        if forest.parent[u] < 0:
            rows.place[u] = end[u] - 1
        rows.order[rows.place[u]] = u
        largest = child = u + 1
        while child < end[u]:
            if end[child] - child > end[largest] - largest:
                largest = child
            child = end[child]
        at, child = rows.place[u], u + 1
        while child < end[u]:
            if child != largest:
                rows.place[child] = at - 1
                at -= end[child] - child
            child = end[child]
        if largest < end[u]:
            rows.place[largest] = at - 1


@kernel
def _share_rows(forest: Forest, keep_above: int, rows: Rows, spare: Array) -> None:
    for tree in range(len(rows.needed)):
        n_rows, n_spare = LEAF_ROWS, 0
        for u in rows.order[forest.start[tree] : forest.start[tree + 1]]:
            if forest.label[u] >= 0:
                continue
            if n_spare > 0:
                n_spare -= 1
                rows.row[u] = spare[n_spare]
            else:
                rows.row[u] = n_rows
                n_rows += 1
            child = u + 1
            while child < forest.end[u] and forest.end[u] - u <= keep_above:
                if forest.label[child] < 0:
                    spare[n_spare] = rows.row[child]
                    n_spare += 1
                child = forest.end[child]
        rows.needed[tree] = n_rows
