"""The second tree of a pair, laid out as the columns of the agreement table.

A column is a rooted subtree. Rooted, there is one for each node. Unrooted, there are also the
part of the tree *above* each node, and the whole tree rooted at each node and on each edge: an
unrooted agreement is a rooted one between the first tree as it stands and some rooting of this.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, routine, wide
from biomul._trees.forest import Forest, child_counts

# The leaves, and all the columns. The answer is the best of those from ``first_root`` on.
_COUNTS = record("leaves first_root total")


class Columns(NamedTuple):
    """The leaves come first, left to right, and every column comes after its children."""

    counts: np.record
    kid_start: Array
    kids: Array
    first_leaf: Array  # a column's leaves are a run of positions, which may wrap around
    size: Array
    topology_of: Array  # -1 unless the column is a subtree of the tree as given
    twin: Array  # the first column of the same topology
    by_label: Array  # label * n_leaves + position for each leaf, ascending
    label: Array
    below: Array  # scratch, per node of the tree: the columns below and above it
    above: Array
    first_of_topology: Array  # scratch, all 0 between calls


class Source(NamedTuple):
    """What columns are made from, besides the forest."""

    topology_of: Array
    by_label: Array  # as in `Columns`, for all the trees in turn
    rooted: bool


def column_counts(forest: Forest, rooted: bool) -> tuple[Array, Array]:
    """Per tree, upper bounds on the number of columns and on that of all their children."""
    nodes = forest.node_counts()
    if rooted:
        return nodes, nodes
    squares = np.add.reduceat(child_counts(forest.parent) ** 2, forest.start[:-1])
    return 3 * nodes + nodes - forest.leaf_counts(), squares + 5 * nodes


def new_columns(n_columns: int, n_kids: int, n_topologies: int) -> Columns:
    links = np.zeros(n_columns + 1, np.uint32), np.zeros(n_kids, np.uint32)
    runs = np.zeros(n_columns, np.int32), np.zeros(n_columns, np.int32)
    rest = *ints(6, n_columns), ints(n_topologies)
    return Columns._make([records(1, _COUNTS)[0], *links, *runs, *rest])


@inlined
def _close(columns: Columns, n_kids: int, first_leaf: int, size: int) -> int:
    """Finish the next column, whose children have been listed, and return it."""
    v = columns.counts.total
    columns.counts.total, columns.kid_start[v + 1] = v + 1, n_kids
    columns.first_leaf[v], columns.size[v] = first_leaf, size
    columns.topology_of[v], columns.twin[v] = -1, v
    return v


@routine
def _list_neighbours(forest: Forest, columns: Columns, root: int, u: int, without: int) -> int:
    """List the branches at node ``u`` but one. Its parent stands for the branch above it."""
    at, child = wide(columns.kid_start[columns.counts.total]), u + 1
    while child < forest.end[u]:
        if child != without:
            columns.kids[at] = columns.below[child - root]
            at += 1
        child = forest.end[child]
    if u != root and without != forest.parent[u]:
        columns.kids[at] = columns.above[u - root]
        at += 1
    return at


@inlined
def _add_subtree(forest: Forest, topology_of: Array, columns: Columns, root: int, u: int) -> None:
    rank = forest.rank
    listed = _list_neighbours(forest, columns, root, u, forest.parent[u])
    v = _close(columns, listed, rank[u] - rank[root], rank[forest.end[u]] - rank[u])
    columns.below[u - root] = v
    columns.topology_of[v], columns.label[v] = topology_of[u], forest.label[u]
    if columns.first_of_topology[topology_of[u]] == 0:
        columns.first_of_topology[topology_of[u]] = v + 1
    columns.twin[v] = columns.first_of_topology[topology_of[u]] - 1


@routine
def _add_rootings(forest: Forest, columns: Columns, root: int, budget: Array) -> None:
    n, last = columns.counts.leaves, forest.end[root]
    for u in range(root + 1, last):
        v = columns.below[u - root]
        listed = _list_neighbours(forest, columns, root, forest.parent[u], u)
        if spent(budget, 3 * (listed - wide(columns.kid_start[columns.counts.total]))):
            return
        rest = (columns.first_leaf[v] + columns.size[v]) % n
        columns.above[u - root] = _close(columns, listed, rest, n - columns.size[v])
    columns.counts.first_root = columns.counts.total
    for u in range(root, last):
        if forest.label[u] < 0:
            _close(columns, _list_neighbours(forest, columns, root, u, u), 0, n)
        if u != root:
            at = wide(columns.kid_start[columns.counts.total])
            columns.kids[at] = columns.below[u - root]
            columns.kids[at + 1] = columns.above[u - root]
            _close(columns, at + 2, 0, n)


@inlined
def lay_out(forest: Forest, source: Source, tree: int, columns: Columns, budget: Array) -> int:
    """Make one tree the columns. Returns 0 or STOPPED."""
    topology_of, by_label, rooted = source
    root, last = forest.start[tree], forest.start[tree + 1]
    columns.counts.total = 0
    for u in range(root, last):
        if forest.label[u] >= 0:
            _add_subtree(forest, topology_of, columns, root, u)
    columns.counts.leaves = n = columns.counts.total
    for u in range(last - 1, root - 1, -1):
        if forest.label[u] < 0:
            _add_subtree(forest, topology_of, columns, root, u)
    for u in range(root, last):
        columns.first_of_topology[topology_of[u]] = 0
    for i in range(n):
        columns.by_label[i] = by_label[forest.rank[root] + i]
    columns.counts.first_root = columns.counts.total - 1
    if not rooted and n > 1:
        _add_rootings(forest, columns, root, budget)
    return STOPPED if spent(budget, 10 * (last - root)) else 0


@routine
def _first_from(columns: Columns, key: int) -> int:
    low, high = 0, columns.counts.leaves
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if columns.by_label[middle] < key else (low, middle)
    return low


@inlined
def label_run(columns: Columns, label: int) -> tuple[int, int]:
    """Where a label lies in ``by_label``."""
    n = columns.counts.leaves
    return _first_from(columns, label * n), _first_from(columns, label * n + n)


@routine
def find_leaf(columns: Columns, v: int, label: int) -> int:
    """The position of a leaf of column ``v`` with this label, or -1."""
    n, first = columns.counts.leaves, wide(columns.first_leaf[v])
    last = first + columns.size[v]
    for _ in range(1 + (last > n)):
        at = _first_from(columns, label * n + first)
        if at < n and columns.by_label[at] < label * n + min(last, n):
            return columns.by_label[at] - label * n
        first, last = 0, last - n
    return -1
