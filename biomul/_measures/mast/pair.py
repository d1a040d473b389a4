"""The maximum agreement subtree of two trees, by the table that suits them."""

from __future__ import annotations

import numpy as np

from biomul._measures.engine import Normalizer
from biomul._measures.mast.dense import DenseTable
from biomul._measures.mast.kernels.columns import column_counts
from biomul._measures.mast.sparse import SparseTable
from biomul._measures.measure import NO_WITNESS, Pairing, Request
from biomul._measures.options import Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.fingerprints import are_identical
from biomul._trees.forest import Forest
from biomul._trees.overlap import any_pairing, copy_numbers, identical_pairing, overlaps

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
        return identical_pairing(pair)
    table, is_turned = _table(pair, rooted)
    mapping = table.mapping(deadline)
    if not is_turned:
        return mapping
    inverse = ints(pair.leaf_counts()[0], fill=-1)
    inverse[mapping[mapping >= 0]] = np.flatnonzero(mapping >= 0)
    return inverse


def full_size(forest: Forest, options: Options) -> Normalizer:
    """What the distance subtracts the agreement from, and what normalises it.

    That is the leaves of the larger tree, or under "match" the pairs in a largest pairing.
    """
    if options.mismatch == "match":
        return lambda i, j: overlaps(forest, i, j)
    leaves = forest.leaf_counts()
    return lambda i, j: np.maximum(leaves[i], leaves[j])


def solve_mast(pair: Forest, options: Options, request: Request) -> Pairing:
    """The distance of two trees, or trivial bounds if the time is up. A witness takes memory."""
    full, rooted = int(full_size(pair, options)(*np.arange(2))), bool(options.rooted)
    try:
        if request.witness:
            mapping = agreement_mapping(pair, rooted, request.deadline)
            size = most = int(np.count_nonzero(mapping >= 0))
        else:
            mapping = NO_WITNESS
            size = most = agreement_size(pair, rooted, request.deadline)
    except TimeUp:  # any two leaves agree, and no more can than are paired
        mapping = any_pairing(pair)
        used = np.flatnonzero(mapping >= 0)
        mapping[used[2:]], size, most = -1, min(len(used), 2), len(used)
    return Pairing(full - size, full - most, mapping)
