"""Sets up the full table of `kernels.table`, and reads the agreement from it."""

from __future__ import annotations

import math
import threading

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.mast.kernels.columns import Source, column_counts, new_columns
from biomul._measures.mast.kernels.polytomy import TOO_WIDE, Table, new_matcher
from biomul._measures.mast.kernels.rows import plan_rows
from biomul._measures.mast.kernels.table import Pair, Traceback, solve
from biomul._messages import Either, Message, Text
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest, child_counts

_KEEP_NONE = 1 << 62
_WHOLE_TABLE_BYTES = 1 << 27
_MOST_COSTS = 1 << 27
_NO_TRACEBACK = Traceback(ints(0, 0), ints(0, 2), ints(0, 2), 0, 0)

#: The remedy if the leaves of an agreement take too much memory to find.
SIZE_ALONE = Either(
    "mast_distance gives the size alone in far less",
    "biomul compare --metric mast needs far less without --details, --pairs, --json and --plot",
)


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
        topology_of, examples = number(subtree_fingerprints(forest))
        self._rows = plan_rows(forest, keep_above)
        leaves, counts = forest.label >= 0, forest.leaf_counts()
        tree = np.repeat(np.arange(forest.n_trees), counts)
        position = np.arange(len(tree)) - forest.rank[forest.start[tree]]
        keys = forest.label[leaves] * counts[tree] + position
        self._source = Source(topology_of, keys[np.lexsort((keys, tree))], rooted)

        n_columns, n_kids = (int(x[across].max()) for x in column_counts(forest, rooted))
        degrees = np.maximum.reduceat(child_counts(forest.parent), forest.start[:-1]) + 1
        self._spare_rows = int(self._rows.needed[down].max())
        n_rows = self._spare_rows + (keep_above if keep_above < _KEEP_NONE else 0)
        n_costs = min(int(degrees[down].max()) * int(degrees[across].max()), _MOST_COSTS)
        most_leaves = min(counts[down].max(), counts[across].max())
        self._cell = np.dtype(np.uint16 if most_leaves < 1 << 16 else np.uint32)
        self._shape = n_rows, n_columns
        self._column_sizes = n_columns, n_kids, len(examples)
        self._matcher_sizes = int(degrees.max()), len(examples), n_columns, n_costs
        self.n_bytes = (n_rows * self._cell.itemsize + 100) * n_columns + 4 * n_kids + 8 * n_costs
        self._local = threading.local()

    def _workspace(self) -> Pair:
        if not hasattr(self._local, "pair"):
            advice: Text = "try smaller subtrees, or resolve wide polytomies"
            row = self._rows.row
            if self._keep_above < _KEEP_NONE:
                row, advice = row.copy(), SIZE_ALONE
            memory.require(self.n_bytes, "the agreement table", advice)
            table = Table(np.empty(self._shape, self._cell), row, self._source.topology_of)
            columns, matcher = new_columns(*self._column_sizes), new_matcher(*self._matcher_sizes)
            self._local.pair = Pair(
                self._forest, self._rows, columns, table, matcher, self._source, ints(2)
            )
        return self._local.pair

    def sizes(self, down: Array, across: Array, deadline: Deadline) -> Array:
        """The agreement sizes of pairs of trees; quickest if equal ``across`` are adjacent."""
        return self._solve(down, across, _NO_TRACEBACK, deadline)

    def mappings(self, across: Array, deadline: Deadline) -> Array:
        """Per tree and leaf of the first, its partner's position in a maximum agreement, or -1."""
        n = int(self._forest.start[1])
        partner = ints(len(across), n, fill=-1)
        back = Traceback(partner, ints(n, 2), ints(n, 2), self._keep_above, self._spare_rows)
        self._solve(ints(len(across)), across, back, deadline)
        return partner[:, self._forest.leaves(0)]

    def _solve(self, down: Array, across: Array, back: Traceback, deadline: Deadline) -> Array:
        found = ints(len(down), fill=-1)
        if deadline.run(solve, self._workspace(), down, across, found, back) == TOO_WIDE:
            amount = memory.amount(8 * _MOST_COSTS)
            problem = f"matching the children of two polytomies needs over {amount} of memory"
            raise TooLargeError(Message(problem, "try smaller subtrees, or resolve the polytomies"))
        return found


class DenseTable:
    """The agreement of a pair's first tree, which gives the rows, with its second."""

    def __init__(self, pair: Forest, rooted: bool) -> None:
        self._given = pair, rooted, ints(1), ints(1, fill=1)

    def size(self, deadline: Deadline) -> int:
        return int(Tables(*self._given).sizes(*self._given[2:], deadline)[0])

    def mapping(self, deadline: Deadline) -> Array:
        """Per leaf of the first tree, its partner's position in a maximum agreement, or -1."""
        tables = Tables(*self._given, 0)
        if tables.n_bytes > _WHOLE_TABLE_BYTES:
            tables = Tables(*self._given, 3 * math.isqrt(self._given[0].start[1]))
        return tables.mappings(self._given[3], deadline)[0]
