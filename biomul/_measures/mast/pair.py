"""The maximum agreement subtree of two trees, by the table that suits them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.mast.copies import common_copies
from biomul._measures.mast.dense import DenseTable
from biomul._measures.mast.identical import identical_leaves
from biomul._measures.mast.kernels.columns import column_counts
from biomul._measures.mast.sparse import SparseTable
from biomul._measures.measure import NO_WITNESS, Request
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.fingerprints import are_identical
from biomul._trees.forest import Forest
from biomul._trees.overlap import copy_numbers

#: A full table of so many cells takes less time than it does to look for a better way.
FEW_CELLS = 100_000
_CELL_WORK, _DEEP = 1, 4000  # units of work for a cell, and for a node of a deep tree


def _has_few_copies(pair: Forest) -> bool:
    """Whether most pairs of leaves differ in label. If not, few rows of the table are sparse."""
    a, b = copy_numbers(pair)
    return bool(8 * (a @ b) < a.sum() * b.sum())


def _table(pair: Forest, rooted: bool) -> tuple[DenseTable | SparseTable, bool]:
    """The cheapest table, and whether it has the second tree for its rows."""
    cells = column_counts(pair, rooted)[1][::-1] * pair.node_counts().astype(float)
    if cells.min() > FEW_CELLS and _has_few_copies(pair):
        table, is_turned = SparseTable(pair, rooted), False
        if table.work > _DEEP * len(pair.parent):  # the rows are better taken from a shallow tree
            other = SparseTable(pair.take([1, 0]), rooted)
            table, is_turned = (other, True) if other.work < table.work else (table, False)
        if table.work < _CELL_WORK * cells.min():
            return table, is_turned
    is_turned = bool(cells[1] < cells[0])  # rerooting a polytomy is dear
    return DenseTable(pair.take([1, 0]) if is_turned else pair, rooted), is_turned


def agreement_size(pair: Forest, rooted: bool, deadline: Deadline) -> int:
    """The size alone, in near-linear memory. Raises `TimeUp`."""
    if are_identical(pair):
        return int(pair.leaf_counts()[0])
    return _table(pair, rooted)[0].size(deadline)


def agreement_mapping(pair: Forest, rooted: bool, deadline: Deadline) -> Array:
    """Per leaf of the first tree, its partner in a maximum agreement, or -1. Raises `TimeUp`."""
    if are_identical(pair):
        return pair.rank[identical_leaves(pair, pair.leaves(0), 1)] - pair.rank[pair.start[1]]
    table, is_turned = _table(pair, rooted)
    mapping = table.mapping(deadline)
    if not is_turned:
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
    common = common_copies(pair)
    mapping = ints(len(a), fill=-1)
    for label in np.repeat(np.arange(len(common)), common)[:2]:
        free = np.setdiff1d(np.flatnonzero(b == label), mapping)
        mapping[np.flatnonzero((a == label) & (mapping < 0))[0]] = free[0]
    most = int(common.sum())
    return Found(min(most, 2), most, mapping)
