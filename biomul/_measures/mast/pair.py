"""The maximum agreement subtree of two trees."""

from __future__ import annotations

import math
import threading
from typing import NamedTuple

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.mast.kernels.columns import (
    LEAVES,
    TOTAL,
    Source,
    column_counts,
    lay_out,
    new_columns,
)
from biomul._measures.mast.kernels.polytomy import TOO_WIDE, Table, new_matcher
from biomul._measures.mast.kernels.rows import plan_rows
from biomul._measures.mast.kernels.table import Pair, best_column, fill, sizes, trace
from biomul._measures.measure import NO_WITNESS, Request
from biomul._measures.rf.solver import Solver
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.fingerprints import are_identical, number, subtree_fingerprints
from biomul._trees.forest import Forest, child_counts

_KEEP_NONE = 1 << 62
_WHOLE_TABLE_BYTES = 1 << 27
_MOST_COSTS = 1 << 27


class Tables:
    """Agreements between trees of a forest. Thread-safe.

    ``across`` lists the trees that will be columns, and ``down`` those that will be rows. For a
    witness, rows are kept under nodes of more than ``keep_above`` nodes; the subtrees below are
    filled a second time, one by one.
    """

    def __init__(
        self, forest: Forest, rooted: bool, down: Array, across: Array, keep_above: int = _KEEP_NONE
    ) -> None:
        self._forest, self._keep_above = forest, keep_above
        type_of, examples = number(subtree_fingerprints(forest))
        self._rows = plan_rows(forest, keep_above)
        leaves, counts = forest.label >= 0, forest.leaf_counts()
        tree = np.repeat(np.arange(forest.n_trees), counts)
        keys = (
            forest.label[leaves] * counts[tree]
            + np.arange(len(tree))
            - forest.rank[forest.start[tree]]
        )
        self._source = Source(type_of, keys[np.lexsort((keys, tree))], rooted)

        n_columns, n_kids = (int(x[across].max()) for x in column_counts(forest, rooted))
        degrees = np.maximum.reduceat(child_counts(forest.parent), forest.start[:-1]) + 1
        self._spare_rows = int(self._rows.needed[down].max())
        n_rows = self._spare_rows + (keep_above if keep_above < _KEEP_NONE else 0)
        n_costs = min(int(degrees[down].max()) * int(degrees[across].max()), _MOST_COSTS)
        self._cell = np.dtype(
            np.uint16 if min(counts[down].max(), counts[across].max()) < 1 << 16 else np.uint32
        )
        self._shape = n_rows, n_columns
        self._column_sizes = n_columns, n_kids, len(examples)
        self._matcher_sizes = int(degrees.max()), len(examples), n_columns, n_costs
        self.n_bytes = (n_rows * self._cell.itemsize + 100) * n_columns + 4 * n_kids + 8 * n_costs
        self._local = threading.local()

    def _workspace(self) -> Pair:
        if not hasattr(self._local, "pair"):
            what, advice = "the agreement table", "try smaller subtrees, or resolve wide polytomies"
            if self._keep_above < _KEEP_NONE:
                advice = "mast_distance gives the size alone in far less"
            memory.require(self.n_bytes, what, advice)
            table = Table(np.empty(self._shape, self._cell), self._rows.row, self._source.type_of)
            columns, matcher = new_columns(*self._column_sizes), new_matcher(*self._matcher_sizes)
            self._local.pair = Pair(
                self._forest, self._rows, columns, table, matcher, self._source, ints(2)
            )
        return self._local.pair

    def sizes(self, down: Array, across: Array, deadline: Deadline) -> Array:
        """The agreement sizes of pairs of trees; quickest if equal ``across`` are adjacent."""
        found = ints(len(down), fill=-1)
        _checked(deadline.run(sizes, self._workspace(), down, across, found))
        return found

    def mapping(self, down: int, across: int, deadline: Deadline) -> Array:
        """Per leaf of ``down``, its partner's position in a maximum agreement, or -1."""
        pair, forest = self._workspace(), self._forest
        lay_out(forest, self._source, across, pair.columns)
        root, counts = forest.start[down], pair.columns.counts
        _checked(deadline.run(fill, pair, root, counts[TOTAL]))
        column, size = best_column(pair, root)
        partner = ints(len(forest.parent), fill=-1)
        todo, later = ints(size + 1, 2), ints(size + 1, 2)

        def follow(table: Pair, u: int, v: int, smallest: int) -> int:
            def attempt(budget: Array) -> int:
                todo[0] = u, v
                return trace(table, todo, smallest, later, partner, budget)

            return _checked(deadline.run(attempt))

        row = ints(len(forest.parent))
        again = pair._replace(table=pair.table._replace(row=row))
        for u, v in later[: size and follow(pair, root, column, self._keep_above)].tolist():
            row[u : forest.end[u]] = self._spare_rows + np.arange(forest.end[u] - u)
            _checked(deadline.run(fill, again, u, max(v + 1, counts[LEAVES])))
            follow(again, u, v, 0)
            deadline.check()
        return partner[forest.leaves(down)]


def _checked(status: int) -> int:
    if status == TOO_WIDE:
        raise TooLargeError(
            f"matching the children of two polytomies needs over {memory.amount(8 * _MOST_COSTS)} "
            "of memory; try smaller subtrees, or resolve the polytomies"
        )
    return status


def _orientation(pair: Forest, rooted: bool) -> tuple[Array, Array]:
    """Which tree gives the rows, and which the columns. Rerooting a polytomy is dear."""
    work = column_counts(pair, rooted)[1] * pair.node_counts()[::-1]
    across = int(work[1] <= work[0])
    return np.array([1 - across]), np.array([across])


def agreement_size(pair: Forest, rooted: bool, deadline: Deadline) -> int:
    """The size alone, in near-linear memory. Raises `TimeUp`."""
    if are_identical(pair):
        return int(pair.leaf_counts()[0])
    down, across = _orientation(pair, rooted)
    return int(Tables(pair, rooted, down, across).sizes(down, across, deadline)[0])


def agreement_mapping(pair: Forest, rooted: bool, deadline: Deadline) -> Array:
    """Per leaf of the first tree, its partner in a maximum agreement, or -1. Raises `TimeUp`."""
    if are_identical(pair):
        return Solver(pair, True).pairing(0, 1)
    down, across = _orientation(pair, rooted)
    tables = Tables(pair, rooted, down, across, 0)
    if tables.n_bytes > _WHOLE_TABLE_BYTES:
        tables = Tables(pair, rooted, down, across, 3 * math.isqrt(pair.node_counts()[down[0]]))
    mapping = tables.mapping(down[0], across[0], deadline)
    if down[0] == 0:
        return mapping
    inverse = ints(pair.leaf_counts()[0], fill=-1)
    inverse[mapping[mapping >= 0]] = np.flatnonzero(mapping >= 0)
    return inverse


class Found(NamedTuple):
    """The size of an agreement, a size that none exceeds, and the witness."""

    size: int
    upper: int
    mapping: Array


def largest_agreement(pair: Forest, rooted: bool, request: Request) -> Found:
    """A maximum agreement, or `quick_bounds` if the time is up. A witness takes more memory."""
    try:
        if request.witness:
            mapping = agreement_mapping(pair, rooted, request.deadline)
            size = int(np.count_nonzero(mapping >= 0))
        else:
            mapping, size = NO_WITNESS, agreement_size(pair, rooted, request.deadline)
    except TimeUp:
        return quick_bounds(pair)
    return Found(size, size, mapping)


def quick_bounds(pair: Forest) -> Found:
    """Any two leaves agree, and no more can than the label multisets have in common."""
    a, b = pair.leaf_labels(0), pair.leaf_labels(1)
    common = np.minimum(*(np.bincount(x, minlength=pair.n_labels) for x in (a, b)))
    mapping = ints(len(a), fill=-1)
    for label in np.repeat(np.arange(len(common)), common)[:2]:
        free = np.setdiff1d(np.flatnonzero(b == label), mapping)
        mapping[np.flatnonzero((a == label) & (mapping < 0))[0]] = free[0]
    most = int(common.sum())
    return Found(min(most, 2), most, mapping)
