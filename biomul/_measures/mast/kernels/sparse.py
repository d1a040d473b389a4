"""The agreement table of two trees with few copies, each row only where it changes.

The row of node u of the first tree has an *entry* for each node of the second tree restricted to
the labels under u. Entries are in reverse preorder, so children come first. A node of the second
tree is *finished* at u if the first tree has all its labels under u and nowhere else. Later rows
cannot change anything below it, so it goes on as a leaf. The work thus follows the places in which
the trees differ.

Rooted, an entry has one value: that of the branch BELOW its node. Unrooted, it also has those of
the branch ABOVE, and of the whole tree rooted on the EDGE above the node and AT the node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.mast.kernels.joins import ONE, SHIFT, Joins, join, new_record
from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._trees.ancestors import Ancestors, ordered_ancestor
from biomul._trees.forest import Forest

BELOW, ABOVE, EDGE, AT = range(4)
MORE_CELLS, MORE_RECORDS = -2, -3

#: The next node, the rows on the stack, the records that they use, and the best value.
PROGRESS = record("node rows records best")


class Trees(NamedTuple):
    pair: Forest
    ancestors: Ancestors
    degree: Array
    finish: Array  # per node of the second tree, the lowest node of the first that finishes it
    label_start: Array
    leaves: Array  # those of the second tree by label, each label's from right to left


class Stack(NamedTuple):
    """The rows whose parents are still to come. Entry 0 stands for no labels at all."""

    progress: np.record
    start: Array
    node: Array
    value: Array  # per entry and kind


class Row(NamedTuple):
    """The row at hand. The parent of its last entry is a spare one."""

    node: Array
    parent: Array
    first: Array  # the entries of a subtree run from this one to its root
    value: Array  # per branch; those of entry k are k if rooted, else 2k + BELOW and 2k + ABOVE
    on_edge: Array
    at_node: Array
    sharing: Array  # how many children have labels below the entry
    source: Array  # scratch from here on
    spare: Array
    is_chosen: Array


@inlined
def _merge(one: Array, n: int, other: Array, j: int, stop: int, out: Array) -> int:
    """Unite two descending lists: the first ``n`` of one, and ``j`` to ``stop`` of the other."""
    i = k = 0
    while i < n or j < stop:
        x, y = one[np.uint64(i)] if i < n else -1, other[np.uint64(j)] if j < stop else -1
        out[np.uint64(k)] = max(x, y)
        i, j, k = i + (x >= y), j + (y >= x), k + 1
    return k


@inlined
def _restrict(trees: Trees, row: Row, given: Array, n_given: int) -> int:
    """Make entries of some descending nodes and their common ancestors. Returns their number.

    Unlike ``with_copies``, this takes time only for the nodes that stay.
    """
    waiting, end = row.source, trees.pair.end  # ancestors still to come, the lowest on top
    waiting[0], top, i, k = -1, 0, 0, 0
    while i < n_given or top > 0:
        listed = given[np.uint64(i)] if i < n_given else -1
        v = max(listed, waiting[np.uint64(top)])
        i, top = i + (listed == v), top - (waiting[np.uint64(top)] == v)
        if i < n_given and given[np.uint64(i)] > waiting[np.uint64(top)]:
            above = ordered_ancestor(trees.ancestors, given[np.uint64(i)], v)
            waiting[np.uint64(top + 1)] = above
            top += above > waiting[np.uint64(top)]
        j = k - 1
        while j >= 0 and row.node[np.uint64(j)] < end[np.uint64(v)]:
            row.parent[np.uint64(j)], j = k, row.first[np.uint64(j)] - 1
        row.node[np.uint64(k)], row.first[np.uint64(k)], row.parent[np.uint64(k)] = v, j + 1, k + 1
        k += 1
    return k


@inlined
def _lay_out(trees: Trees, stack: Stack, row: Row, u: int, budget: Array) -> int:
    """List the entries of a row, and return their number."""
    label, first = trees.pair.label[u], stack.progress.rows - trees.degree[u]
    if label >= 0:
        given = trees.leaves[trees.label_start[label] : trees.label_start[label + 1]]
    else:
        given = stack.node[stack.start[first] : stack.start[first + 1]]
    n = len(given)
    for r in range(first + 1, stack.progress.rows):
        merged = row.spare[r & 1]
        n = _merge(given, n, stack.node, stack.start[r], stack.start[r + 1], merged)
        given = merged
        if spent(budget, 3 * n):
            return 0
    return _restrict(trees, row, given, n)


@inlined
def _spread_below(stack: Stack, row: Row, n: int, r: int, cells: Array, step: int) -> None:
    """Work out a child's values at all entries. Each has that of the child's topmost below it."""
    source, j, stop = row.source, stack.start[r], stack.start[r + 1]
    for k in range(n + 1):
        source[np.uint64(k)] = 0
    for k in range(n):
        is_own = (j < stop) & (stack.node[np.uint64(j)] == row.node[np.uint64(k)])
        entry = source[np.uint64(k)] = j if is_own else source[np.uint64(k)]
        j += is_own
        parent, branch = np.uint64(row.parent[np.uint64(k)]), np.uint64(step * k)
        source[parent] = max(source[parent], entry)
        cells[branch] = value = stack.value[np.uint64(entry), BELOW]
        row.value[branch] = max(row.value[branch], value)
        row.sharing[np.uint64(k)] += entry > 0


@routine
def _spread_above(stack: Stack, row: Row, n: int, cells: Array) -> None:
    """From where the child has no label below, its tree looks as if rooted at the parent."""
    rooted_at = row.spare[0]
    rooted_at[n] = 0
    for k in range(n - 1, -1, -1):
        entry = row.source[k]
        above = edge = at = rooted_at[row.parent[k]]
        if entry > 0:
            above, edge = stack.value[entry, ABOVE], stack.value[entry, EDGE]
            at = stack.value[entry, AT] if stack.node[entry] == row.node[k] else edge
        cells[2 * k + ABOVE], rooted_at[k] = above, at
        row.value[2 * k + ABOVE] = max(row.value[2 * k + ABOVE], above)
        row.on_edge[k], row.at_node[k] = max(row.on_edge[k], edge), max(row.at_node[k], at)


@inlined
def _list_children(row: Row, joins: Joins, k: int, step: int) -> int:
    m, j = 0, k - 1
    while j >= row.first[np.uint64(k)]:
        joins.branches[np.uint64(m)] = step * j
        m, j = m + 1, row.first[np.uint64(j)] - 1
    return m


@inlined
def _fill_below(row: Row, joins: Joins, n: int, step: int, budget: Array) -> None:
    for k in range(n):
        value = row.value[np.uint64(step * k)]
        is_shared = (row.sharing[np.uint64(k)] > 1) & (row.first[np.uint64(k)] < k)
        if is_shared and not spent(budget, 10):
            value = join(joins, _list_children(row, joins, k, step), value, budget)
        parent = np.uint64(step * row.parent[np.uint64(k)])
        row.value[np.uint64(step * k)], row.value[parent] = value, max(row.value[parent], value)


@inlined
def _fill_around(row: Row, joins: Joins, k: int, is_finished: bool, budget: Array) -> None:
    """Root at an inner entry, and leave out each of its children for the branch above that one."""
    branches, m = joins.branches, _list_children(row, joins, k, 2)
    branches[m], best, second = 2 * k + ABOVE, 0, 0
    for branch in branches[: m + 1]:
        best, second = max(best, row.value[branch]), max(second, min(best, row.value[branch]))
    whole = join(joins, m + 1, second, budget)
    row.at_node[k] = max(row.at_node[k], best, whole)
    if is_finished:
        return
    for branch in branches[:m]:
        row.is_chosen[branch] = False
    for cell in joins.chosen[: joins.counts.chosen]:
        row.is_chosen[cell % joins.counts.width] = True
    for i in range(m):
        branch = branches[i]
        value = max(row.value[branch + ABOVE], second if row.value[branch] == best else best)
        if not row.is_chosen[branch]:  # the best matching does without it anyway
            value = max(value, whole)
        elif whole >> SHIFT > value >> SHIFT and not spent(budget, 0):
            branches[i] = branches[m]
            value = join(joins, m, value, budget)
            branches[i] = branch
        row.value[branch + ABOVE] = value


@inlined
def _fill_above(trees: Trees, row: Row, joins: Joins, u: int, n: int, budget: Array) -> int:
    """Fill the unrooted values from the top down, and return the best.

    Below a finished node they may be too low. They are still real agreements, and one that is
    rooted at u is found all the same, as it matches values of the children of u.
    """
    best = 0
    for k in range(n - 1, -1, -1):
        if spent(budget, 40):
            break
        joins.branches[0], joins.branches[1] = 2 * k + BELOW, 2 * k + ABOVE
        sides = max(row.value[2 * k + BELOW], row.value[2 * k + ABOVE])
        row.on_edge[k] = join(joins, 2, max(row.on_edge[k], sides), budget)
        if row.first[k] < k:
            _fill_around(row, joins, k, trees.finish[row.node[k]] >= u, budget)
        best = max(best, row.on_edge[k], row.at_node[k])
    return best


@inlined
def _start_row(trees: Trees, row: Row, joins: Joins, u: int, n: int, step: int) -> None:
    joins.counts.children, joins.counts.width = trees.degree[u], step * n
    for k in range(step * (n + 1)):
        row.value[np.uint64(k)] = 0
    for k in range(n):
        row.on_edge[np.uint64(k)] = row.at_node[np.uint64(k)] = row.sharing[np.uint64(k)] = 0
    for k in range(n if trees.degree[u] == 0 else 0):
        if row.first[k] == k:
            row.value[step * k] = ONE + new_record(joins, ~u, row.node[k])


@inlined
def _push(trees: Trees, stack: Stack, row: Row, u: int, n: int, step: int) -> None:
    """Put the row in the place of its children's, less the entries below finished nodes."""
    r = stack.progress.rows - trees.degree[u]
    at = stack.start[r]
    for k in range(n):
        entry = np.uint64(at)
        stack.node[entry] = row.node[np.uint64(k)]
        stack.value[entry, BELOW] = row.value[np.uint64(step * k)]
        if step == 2:
            stack.value[entry, ABOVE] = row.value[2 * k + ABOVE]
            stack.value[entry, EDGE], stack.value[entry, AT] = row.on_edge[k], row.at_node[k]
        at += k == n - 1 or trees.finish[row.node[np.uint64(row.parent[np.uint64(k)])]] < u
    stack.start[r + 1], stack.progress.rows = at, r + 1


@kernel
def fill(trees: Trees, stack: Stack, row: Row, joins: Joins, budget: Array) -> int:
    """Fill the rows, children first. It resumes after STOPPED, MORE_CELLS and MORE_RECORDS.

    With room for only one record, no witness is kept.
    """
    step = min(stack.value.shape[1], 2)
    for u in range(stack.progress.node, -1, -1):
        joins.counts.records, degree = stack.progress.records, trees.degree[u]
        n = _lay_out(trees, stack, row, u, budget)
        _start_row(trees, row, joins, u, n, step)
        if degree * step * n > len(joins.cells):
            return MORE_CELLS
        for i in range(degree):
            if spent(budget, 10 * step * n):
                return STOPPED
            joins.children[i] = i * step * n
            cells = joins.cells[i * step * n :]
            _spread_below(stack, row, n, stack.progress.rows - degree + i, cells, step)
            if step == 2:
                _spread_above(stack, row, n, cells)
        _fill_below(row, joins, n, step, budget)
        best = row.value[n] if step == 1 else _fill_above(trees, row, joins, u, n, budget)
        if spent(budget, 50 + 10 * n):
            return STOPPED
        if joins.counts.records >= len(joins.records) > 1:
            return MORE_RECORDS
        _push(trees, stack, row, u, n, step)
        stack.progress.node, stack.progress.records = u - 1, joins.counts.records
        stack.progress.best = max(stack.progress.best, wide(best))
    return 0
