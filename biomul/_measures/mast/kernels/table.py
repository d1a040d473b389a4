"""The agreement table of two trees, row by row, and its traceback.

The largest agreement of node u and column v lies under one child of u, or under one child of v,
or else it matches children of u with children of v.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.mast.kernels.columns import Columns, Source, find_leaf, label_run, lay_out
from biomul._measures.mast.kernels.polytomy import Matcher, Table, match_children, value
from biomul._measures.mast.kernels.rows import Rows
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._trees.forest import Forest

_FEW_COPIES, _STRIDE = 4, 64


class Pair(NamedTuple):
    forest: Forest
    rows: Rows
    columns: Columns
    table: Table
    matcher: Matcher
    source: Source
    rows_hold: Array  # the labels whose values the two leaf rows have now


class Traceback(NamedTuple):
    """What the traceback needs. It is done only if ``partner`` has rows."""

    partner: Array  # per pair of trees and node of the first, the position of its partner
    todo: Array  # rows (node, column)
    later: Array
    smallest: int  # subtrees of up to so many nodes have lost their rows
    spare_row: int  # they are filled again from this row on


@routine
def _leaf_row(columns: Columns, label: int, out: Array, budget: Array) -> None:
    """Mark the columns that hold a label."""
    n, start, kids = columns.counts.leaves, columns.kid_start, columns.kids
    first, last = label_run(columns, label)
    if last - first <= _FEW_COPIES:  # test each copy against all the runs of leaves, in vectors
        out[:] = 0
        for key in columns.by_label[first:last]:
            position, wrapped = np.int32(key - label * n), np.int32(key - label * n + n)
            for i in range(len(out)):
                low, size = columns.first_leaf[np.uint64(i)], columns.size[np.uint64(i)]
                out[np.uint64(i)] |= (
                    np.int32((position if position >= low else wrapped) - low) < size
                )
        return
    for i in range(n):
        out[np.uint64(i)] = columns.label[np.uint64(i)] == label
    for i in range(n, len(out)):
        first, last = start[np.uint64(i)], start[np.uint64(i + 1)]
        found = out[kids[np.uint64(first)]] | out[kids[np.uint64(last - 1)]]
        if last - first > 2 and not found:
            if spent(budget, wide(last - first)):
                return
            for k in range(first + 1, last - 1):
                found |= out[kids[k]]
        out[np.uint64(i)] = found


@inlined
def _binary_cell(columns: Columns, left: Array, right: Array, out: Array, i: int) -> int:
    kids, best = columns.kids, wide(out[np.uint64(i)])
    first, last = columns.kid_start[np.uint64(i)], columns.kid_start[np.uint64(i + 1)]
    if last - first == 2:
        x, y = kids[first], kids[np.uint64(first + 1)]
        return max(
            best, wide(max(out[x], out[y])), wide(left[x] + right[y]), wide(left[y] + right[x])
        )
    most_left = most_right = 0  # over the children before this one
    for k in range(first, last):
        here_left, here_right = wide(left[kids[k]]), wide(right[kids[k]])
        best = max(best, wide(out[kids[k]]), here_left + most_right, here_right + most_left)
        most_left, most_right = max(most_left, here_left), max(most_right, here_right)
    return best


@inlined
def _stride_work(columns: Columns, first: int, width: int) -> int:
    """The children of a run of columns beyond two each. Unrooted, they may be very many."""
    last = min(first + _STRIDE, width)
    n_kids = wide(columns.kid_start[np.uint64(last)] - columns.kid_start[np.uint64(first)])
    return max(n_kids - 2 * (last - first), 0)


@inlined
def _binary_row(columns: Columns, left: Array, right: Array, out: Array, budget: Array) -> None:
    """A column needs thought only if it shares labels with both children, and most do not."""
    for i in range(len(out)):
        out[np.uint64(i)] = max(left[np.uint64(i)], right[np.uint64(i)])
    for first in range(columns.counts.leaves, len(out), _STRIDE):
        last, both = min(first + _STRIDE, len(out)), np.uint32(0)
        for i in range(first, last):
            both = np.uint32(both | min(left[np.uint64(i)], right[np.uint64(i)]))
        if both and spent(budget, _stride_work(columns, first, last)):
            return
        for i in range(first, last if both else first):
            twin = np.uint64(columns.twin[np.uint64(i)])
            if twin != np.uint64(i):
                out[np.uint64(i)] = out[twin]
            elif min(left[np.uint64(i)], right[np.uint64(i)]) > 0:
                out[np.uint64(i)] = _binary_cell(columns, left, right, out, i)


@inlined
def _row_of(pair: Pair, u: int, spare_row: int, width: int, budget: Array) -> int:
    """The row of a node; that of a leaf is worked out in the spare one."""
    if pair.forest.label[u] < 0:
        return pair.table.row[u]
    if pair.rows_hold[spare_row] != pair.forest.label[u]:
        pair.rows_hold[spare_row] = pair.forest.label[u]
        _leaf_row(pair.columns, pair.forest.label[u], pair.table.cells[spare_row, :width], budget)
    return spare_row


@inlined
def _wide_row(pair: Pair, u: int, out: Array, budget: Array) -> int:
    forest, _, columns, table, matcher, _, _ = pair
    for v in range(len(out)):
        out[v] = 0
    child, degree = u + 1, 0
    while child < forest.end[u]:
        source = table.cells[_row_of(pair, child, 0, len(out), budget)]
        for v in range(len(out)):
            out[np.uint64(v)] = max(out[np.uint64(v)], source[np.uint64(v)])
        if spent(budget, len(out)):
            return STOPPED
        child, degree = forest.end[child], degree + 1
    for v in range(columns.counts.leaves, len(out)):
        if v % _STRIDE == 0 and spent(
            budget, _STRIDE * degree + _stride_work(columns, v, len(out))
        ):
            return STOPPED
        best, ceiling = wide(max(out[v], out[columns.twin[v]])), 0
        if best == 0:
            continue
        for k in range(columns.kid_start[v], columns.kid_start[v + 1]):
            best = max(best, wide(out[columns.kids[k]]))
            ceiling += wide(out[columns.kids[k]])  # no child of u does better than u
        if ceiling > best and columns.twin[v] == v:
            matched = match_children(forest, table, columns, matcher, u, v, budget)
            if matched < 0:
                return matched
            best = max(best, matched)
        out[v] = best
    return 0


@inlined
def _fill(pair: Pair, top: int, width: int, budget: Array) -> int:
    """Fill the first ``width`` columns for the subtree of ``top``. Negative if it is cut short."""
    forest, place = pair.forest, pair.rows.place[top]
    pair.rows_hold[:] = -1
    for u in pair.rows.order[place + 1 - (forest.end[top] - top) : place + 1]:
        if forest.label[u] >= 0:
            continue
        out, second = pair.table.cells[pair.table.row[u], :width], forest.end[u + 1]
        if forest.end[second] == forest.end[u]:
            left = pair.table.cells[_row_of(pair, u + 1, 0, width, budget)]
            right = pair.table.cells[_row_of(pair, second, 1, width, budget)]
            _binary_row(pair.columns, left, right, out, budget)
        else:
            status = _wide_row(pair, u, out, budget)
            if status < 0:
                return status
        if spent(budget, 2 * width):
            return STOPPED
    return 0


@inlined
def _best_column(pair: Pair, root: int) -> tuple[int, int]:
    """After `_fill`: the rooting of the second tree with the largest agreement, and its size."""
    best, size = 0, -1
    for v in range(pair.columns.counts.first_root, pair.columns.counts.total):
        found = value(pair.forest, pair.table, pair.columns, root, v)
        if found > size:
            best, size = v, found
    return best, size


@inlined
def _trace(pair: Pair, back: Traceback, smallest: int, partner: Array, budget: Array) -> int:
    """Follow the table down from the (node, column) in ``todo[0]``, and pair the leaves.

    Subtrees of at most ``smallest`` nodes, whose rows are gone, are listed in ``later``.
    Returns their number, or a negative status.
    """
    forest, _, columns, table, matcher, _, _ = pair
    todo, later, n_todo, n_later = back.todo, back.later, 1, 0
    while n_todo > 0:
        n_todo -= 1
        u, v = todo[n_todo, 0], todo[n_todo, 1]
        if forest.label[u] >= 0:
            partner[u] = find_leaf(columns, v, forest.label[u])
            continue
        if forest.end[u] - u <= smallest:
            later[n_later, 0], later[n_later, 1] = u, v
            n_later += 1
            continue
        size, lower_u, lower_v = value(forest, table, columns, u, v), u + 1, v
        for k in range(columns.kid_start[v], columns.kid_start[v + 1]):
            if table.cells[table.row[u], columns.kids[k]] == size:
                lower_v = wide(columns.kids[k])
        while lower_u < forest.end[u] and value(forest, table, columns, lower_u, v) != size:
            lower_u = forest.end[lower_u]
            spent(budget, 20)
        if spent(budget, 20 + wide(columns.kid_start[v + 1] - columns.kid_start[v])):
            return STOPPED
        if lower_u < forest.end[u] or lower_v != v:
            u, v = (lower_u, v) if lower_u < forest.end[u] else (u, lower_v)
            todo[n_todo, 0], todo[n_todo, 1], n_todo = u, v, n_todo + 1
            continue
        status = match_children(forest, table, columns, matcher, u, v, budget)
        if status < 0:
            return status
        for i in range(matcher.pairs[-1, 0]):
            todo[n_todo, 0], todo[n_todo, 1] = matcher.pairs[i, 0], matcher.pairs[i, 1]
            n_todo += 1
    return n_later


@inlined
def _solve_pair(pair: Pair, back: Traceback, root: int, partner: Array, budget: Array) -> int:
    """The agreement size, or a negative status. ``partner`` has one row, or none for no witness.

    The whole tree is filled and followed first, and then each subtree that this left for later.
    """
    u, v, size, n_later, done = root, pair.columns.counts.total - 1, 0, 0, 0
    while True:
        moved = pair.forest.end[u] - u if done else 0
        for i in range(moved):
            pair.table.row[u + i] = back.spare_row + i
        status = _fill(pair, u, max(v + 1, pair.columns.counts.leaves), budget)
        if status == 0 and not done:
            v, size = _best_column(pair, root)
        if status == 0 and size > 0 and len(partner) > 0:
            back.todo[0, 0], back.todo[0, 1] = u, v
            status = _trace(pair, back, 0 if done else back.smallest, partner[0], budget)
        for i in range(moved):
            pair.table.row[u + i] = pair.rows.row[u + i]
        n_later += status
        if status < 0 or done == n_later:
            return status if status < 0 else size
        u, v, done = back.later[done, 0], back.later[done, 1], done + 1


@kernel
def solve(
    pair: Pair, down: Array, across: Array, found: Array, back: Traceback, budget: Array
) -> int:
    """Replace each -1 in ``found`` by the agreement size of those two trees."""
    current = -1
    for i in range(len(found)):
        if found[i] >= 0:
            continue
        if across[i] != current:
            current = across[i]
            if lay_out(pair.forest, pair.source, current, pair.columns, budget) < 0:
                return STOPPED
        size = _solve_pair(pair, back, pair.forest.start[down[i]], back.partner[i : i + 1], budget)
        if size < 0:
            return size
        found[i] = size
    return 0
