"""Sets up the table of `kernels.sparse`, and reads the agreement from it."""

from __future__ import annotations

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.assignment import new_assignment
from biomul._measures.mast.dense import SIZE_ALONE
from biomul._measures.mast.kernels import sparse
from biomul._measures.mast.kernels.joins import COUNTS, ONE, SHIFT, Joins, unfold
from biomul._measures.mast.kernels.sparse import MORE_CELLS, PROGRESS, Row, Stack, Trees
from biomul._measures.mast.kernels.survey import survey
from biomul._messages import Message
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints, offsets, records
from biomul._runtime.deadline import Deadline
from biomul._trees.ancestors import new_ancestors
from biomul._trees.forest import Forest, child_counts
from biomul._trees.overlap import as_mapping

_WHAT, _ADVICE = "the agreement table", "try smaller subtrees, or resolve wide polytomies"


class SparseTable:
    """The agreement of a pair's first tree, which gives the rows, with its second.

    It knows its ``work``, in rough nanoseconds, before it fills anything.
    """

    def __init__(self, pair: Forest, rooted: bool) -> None:
        n, self._pair, self._rooted = len(pair.parent), pair, rooted
        memory.require((4 * n.bit_length() + 200) * n, _WHAT, _ADVICE)
        self._ancestors = new_ancestors(pair.parent, int(pair.node_counts().max()))
        self._degree, self._finish = child_counts(pair.parent), ints(n, fill=-1)
        scratch = ints(4, max(n, pair.n_labels))
        work = survey(pair, self._ancestors, self._degree, self._finish, scratch)
        self.work = 28 * work

    def size(self, deadline: Deadline) -> int:
        return self._fill(1, deadline)[0] >> SHIFT

    def mapping(self, deadline: Deadline) -> Array:
        """Per leaf of the first tree, its partner's position in a maximum agreement, or -1."""
        pair = self._pair
        value, unions = self._fill(4 * len(pair.parent), deadline)
        partner = ints(pair.start[1], fill=-1)
        unfold(unions, value, ints((value >> SHIFT) + 1), partner)
        return as_mapping(pair, partner)

    def _fill(self, n_records: int, deadline: Deadline) -> tuple[int, Array]:
        """The value of a maximum agreement, and the records that it refers to."""
        pair, leaves = self._pair, self._pair.leaves(1)[::-1]
        copies = np.bincount(pair.label[leaves], minlength=pair.n_labels)
        leaves = leaves[np.argsort(pair.label[leaves], kind="stable")]
        trees = Trees(pair, self._ancestors, self._degree, self._finish, offsets(copies), leaves)
        stack = _new_stack(pair, 2 * int(copies[pair.leaf_labels(0)].sum()) + 2, self._rooted)
        n = int(pair.node_counts()[1]) + 2
        row, joins = _new_row(n), _new_joins(int(self._degree.max()) + 2, 4 * n, n_records)
        while status := deadline.run(sparse.fill, trees, stack, row, joins):
            deadline.check()
            joins = _with_cells(joins) if status == MORE_CELLS else _with_records(joins)
        return int(stack.progress.best), joins.records


def _new_stack(pair: Forest, n_entries: int, rooted: bool) -> Stack:
    kinds = 1 if rooted else 4
    memory.require(8 * (kinds + 1) * n_entries, _WHAT, _ADVICE)
    progress, start = records(1, PROGRESS)[0], ints(pair.start[1] + 1, fill=1)
    progress.node = pair.start[1] - 1
    return Stack(progress, start, ints(n_entries), ints(n_entries, kinds))


def _new_row(n: int) -> Row:
    links, values = (ints(n), ints(n), ints(n)), (ints(2 * n), ints(n), ints(n))
    return Row(*links, *values, ints(n), ints(n), ints(2, n), np.zeros(2 * n, np.bool_))


def _new_joins(degree: int, n_cells: int, n_records: int) -> Joins:
    store = records(1, COUNTS)[0], np.empty((n_records, 2), np.int32), np.empty(n_cells, np.int64)
    lists = ints(degree), ints(degree), ints(degree), ints(degree)
    return Joins(*store, *lists, np.empty(n_cells), new_assignment(degree))


def _with_cells(joins: Joins) -> Joins:
    n = int(joins.counts.children * joins.counts.width) * 5 // 4
    memory.require(12 * n, _WHAT, _ADVICE)
    return joins._replace(cells=np.empty(n, np.int64), cost=np.empty(n))


def _with_records(joins: Joins) -> Joins:
    n = 2 * int(joins.counts.records)
    memory.require(8 * n, _WHAT, SIZE_ALONE)
    if 2 * n > ONE:
        problem = f"{_WHAT} needs over {memory.amount(4 * ONE)} of memory"
        raise TooLargeError(Message(problem, SIZE_ALONE))
    longer = np.empty((n, 2), np.int32)
    longer[: len(joins.records)] = joins.records
    return joins._replace(records=longer)
