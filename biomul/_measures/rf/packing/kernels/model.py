"""The integer program for the best plan of one pair. All its variables are 0 or 1.

    x[q]  pair q, which lies inside, is chosen
    a[w]  node w is not covered, so it has no partner (with lengths only; never a leaf)
    z[w]  the undecided polytomy w is not covered, and earns its missing nodes
    t[c]  its optional child c is counted as keeping a leaf
    y[l]  the free leaf l is kept for that purpose

Let cover(w) be the sum of x over the pairs with a node at or above w, and k(w) the sum of t over
the optional children of w. The chosen pairs and leaves in a subtree c are the tips of a tree: let
tips(c) be the sum of x and y in c, and forks(c) that of k(w) - z[w]. Minimise

    sum cost(q) x[q] + sum alone(w) a[w] - sum (k(w) - max(2 - n_must(w), 0) z[w])

less the nodes that polytomies outside the chosen pairs miss in any case, subject to

    disjoint   cover(w) + a[w] = 1                    for each node; <= 1 if alone(w) is 0
    uncovered  cover(w) + z[w] <= 1                   for each undecided polytomy
    dropped    sum dropped(q) x[q] <= dropped         for each label
    kept       sum kept(q) x[q] + sum y[l] <= kept    for each label
    occupied   t[c] + forks(c) <= tips(c)             for each optional child
    counted    t[c] <= z[w]                           for each optional child c of w
    three      3 z[w] <= k(w)                         for each w inside an optional child

It is exact. The highest shared clusters of any pairing, with a kept leaf for each other optional
child that has one, are a solution of the same cost; *occupied* holds because a tree has one tip,
and k - 1 more for each node of k children; and *three* because all the children of such a w are
optional, and fewer than three earn nothing. Conversely, by *disjoint* and *dropped* the chosen
pairs leave over a free partner for every forced leaf outside them, and by *kept* the leaves y can
be among those partners. By *three*, forks(c) is not negative, so every counted child keeps a leaf,
and that pairing costs no more than the solution. Forks are there only to tighten the relaxation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.packing.kernels import simplex
from biomul._measures.rf.packing.kernels.layout import Layout, copies_in
from biomul._measures.rf.packing.kernels.pairs import Problem, kept_by
from biomul._measures.rf.packing.kernels.polytomies import OPTIONAL, is_undecided
from biomul._measures.rf.packing.kernels.simplex import Program
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine

# What a variable stands for: x has a ``pair`` and y a ``leaf``; otherwise they are -1. The
# ``cost`` of x lacks that of the pair's own plan, which is not known yet.
_MEANING = record("pair leaf", "cost")
# So many variables, rows and coefficients, and so many cells for the inverse of the basis.
_EXTENT = record("variables rows entries cells")
# A node that is in no pair is covered just when its ``owner`` is: the next node above that is in
# one. So only owners need a row *disjoint*, and their ``alone`` includes that of the others.
# ``first_row`` to ``last_row`` are the rows *disjoint* and *uncovered* of the whole subtree.
_COVER = record("is_in_pair has_pair_below owner first_row last_row", "alone")
# The lowest ``optional`` child at or above a node, or -1; and the node's rows of these names.
_CHILD = record("optional occupied counted three")
# A label's rows of these names, or -1; and the optional child that last got a variable y for it.
_LABEL = record("dropped kept last_child")


class Programs(NamedTuple):
    """A stack of programs, each waiting for the plan of a pair inside it."""

    joined: Program  # all of them, end to end
    meanings: Array  # beside the variables
    ends: Array  # row k has the extent of the first k programs
    cover: Array  # scratch from here on: per node
    children: Array
    labels: Array
    limited: Array  # the labels that have rows


def new_programs(n: int, layout: Layout) -> Programs:
    """Room for ``n`` variables in all."""
    n_nodes, n_labels = len(layout.nodes), len(layout.labels)
    stack = simplex.new_program(n), records(n, _MEANING), records(n_nodes + 2, _EXTENT)
    per_node = records(n_nodes, _COVER), records(n_nodes, _CHILD)
    return Programs(*stack, *per_node, records(n_labels, _LABEL), ints(n_labels))


@inlined
def program_at(programs: Programs, level: int) -> Program:
    whole, start, end = programs.joined, programs.ends[level], programs.ends[level + 1]
    return Program(
        whole.variables[start.variables : end.variables],
        whole.rows[start.rows : end.rows],
        whole.by_column[start.entries : end.entries],
        whole.by_row[start.entries : end.entries],
        whole.inverse[start.cells : end.cells],
        whole.scratch,
    )


class Draft(NamedTuple):
    """A program being written. Overflow goes to the last place, and `build` then fails."""

    variables: Array
    meanings: Array
    rows: Array
    entries: Array
    used: np.record


@inlined
def _latest(places: Array, used: int) -> np.record:
    place: np.record = places[min(used, len(places)) - 1]
    return place


@routine
def _variable(draft: Draft, cost: float, pair: int, leaf: int) -> None:
    draft.used.variables += 1
    new = _latest(draft.variables, draft.used.variables)
    new.first = new.last = draft.used.entries
    new.cost, new.low, new.high = 0.0, 0.0, 1.0
    meaning = _latest(draft.meanings, draft.used.variables)
    meaning.cost, meaning.pair, meaning.leaf = cost, pair, leaf


@inlined
def _put(draft: Draft, row: int, coefficient: float) -> None:
    """Put the latest variable on the left side of a row."""
    draft.used.entries += 1
    new = _latest(draft.entries, draft.used.entries)
    new.index, new.value = row, coefficient
    _latest(draft.variables, draft.used.variables).last += 1


@routine
def _row(draft: Draft, right_side: float, most_slack: float) -> int:
    """Add a row "<= right_side" with its slack. All rows come before the other variables."""
    row, draft.used.rows = draft.used.rows, draft.used.rows + 1
    _latest(draft.rows, draft.used.rows).right_side = right_side
    _variable(draft, 0.0, -1, -1)
    _put(draft, row, 1.0)
    _latest(draft.variables, draft.used.variables).high = most_slack
    return row


@routine
def _add_cover_rows(nodes: Array, missing: Array, top: int, cover: Array, draft: Draft) -> float:
    """The rows *disjoint* and *uncovered*. Returns this tree's part of the constant term."""
    cover[top].owner, cover[top].alone = top, 0.0
    for w in range(top + 1, nodes[top].end):
        own, above = cover[w], cover[nodes[w].parent].owner
        own.owner, own.alone, own.has_pair_below = w if own.is_in_pair else above, 0.0, 0
        cover[own.owner].alone += nodes[w].alone
        cover[above].has_pair_below |= own.is_in_pair
    never_covered, cover[top].alone = cover[top].alone, 0.0
    for w in range(top, nodes[top].end):
        own = cover[w]
        own.first_row = draft.used.rows
        if is_undecided(missing[w]):
            _row(draft, 1.0, 1.0)
        if own.alone > 0 or (own.is_in_pair and not own.has_pair_below):  # else one below will do
            _row(draft, 1.0, 0.0 if own.alone > 0 else 1.0)
        own.is_in_pair, own.last_row = 0, draft.used.rows
    for w in range(top, nodes[top].end):
        cover[w].last_row = cover[nodes[w].end - 1].last_row
    return never_covered - missing[top].least


@routine
def _add_child_rows(
    nodes: Array, missing: Array, top: int, n_kept: int, children: Array, draft: Draft
) -> None:
    """The rows *occupied*, *counted* and *three*. See `_add_polytomy` for three children."""
    children[top].optional = -1
    for w in range(top, nodes[top].end):
        own, parent = children[w], nodes[w].parent
        if w > top:
            own.optional = children[parent].optional
            if is_undecided(missing[parent]) and missing[w].keeps == OPTIONAL:
                own.optional, own.occupied = w, _row(draft, 0.0, 2.0 * n_kept)
                if missing[parent].n_may > 3:
                    own.counted = _row(draft, 0.0, 1.0)
        if is_undecided(missing[w]) and missing[w].n_may > 3 and own.optional >= 0:
            own.three = _row(draft, 0.0, 1.0 * missing[w].n_may)


@inlined
def _add_label_rows(problem: Problem, has_y: bool, programs: Programs, draft: Draft) -> int:
    """The rows *dropped* and *kept*, for the ``limited`` labels. Returns how many those are.

    If a label is only kept or only dropped, disjoint pairs cannot take more of it than there is.
    """
    n = 0
    for x in range(problem.layout.sizes.n_labels):
        label, rows = problem.layout.labels[x], programs.labels[x]
        dropped = 1.0 * copies_in(label, problem.focus[label.word].dropped)
        kept = 1.0 * copies_in(label, problem.focus[label.word].kept)
        rows.dropped = rows.kept = rows.last_child = -1
        if min(dropped, kept) > 0:
            rows.dropped, programs.limited[n], n = _row(draft, dropped, dropped), x, n + 1
            rows.kept = _row(draft, kept, kept) if has_y else -1
    return n


@routine
def _put_occupied(nodes: Array, children: Array, w: int, coefficient: float, draft: Draft) -> None:
    """Put the latest variable in the row *occupied* of every optional child at or above ``w``."""
    c = children[w].optional
    while c >= 0:
        _put(draft, children[c].occupied, coefficient)
        c = children[nodes[c].parent].optional


@inlined
def _add_pair(
    problem: Problem, q: int, limited: Array, has_y: bool, programs: Programs, draft: Draft
) -> None:
    """The variable x. It takes back the nodes that the constant counts as missing below it."""
    layout, pair, missing = problem.layout, problem.pairs.listed[q], problem.missing
    _variable(draft, pair.own_cost + missing[pair.u].least + missing[pair.v].least, q, -1)
    for w in (pair.u, pair.v):
        for row in range(programs.cover[w].first_row, programs.cover[w].last_row):
            _put(draft, row, 1.0)
        if has_y:
            _put_occupied(layout.nodes, programs.children, w, -1.0, draft)  # a tip
    for x in limited:
        label = layout.labels[x]
        dropped = copies_in(label, problem.pairs.dropped[q, label.word])
        kept = copies_in(label, kept_by(layout, pair.u, pair.v, label.word))
        if dropped > 0:
            _put(draft, programs.labels[x].dropped, 1.0 * dropped)
        if kept > 0 and has_y:
            _put(draft, programs.labels[x].kept, 1.0 * kept)


@routine
def _add_polytomy(
    nodes: Array, missing: Array, w: int, uncovered: int, children: Array, draft: Draft
) -> None:
    """The variable z, and then the t of its optional children.

    If just three children may keep a leaf, each t equals z, which then stands for them all. It
    saves 1, and its part of forks is 3 z - z.
    """
    has_t, is_nested = missing[w].n_may > 3, children[w].optional >= 0
    _variable(draft, max(2.0 - missing[w].n_must, 0.0) if has_t else -1.0, -1, -1)
    _put(draft, uncovered, 1.0)
    _put_occupied(nodes, children, w, -1.0 if has_t else 2.0, draft)  # its part of forks
    if has_t and is_nested:
        _put(draft, children[w].three, 3.0)
    c = w + 1
    while c < nodes[w].end:
        if missing[c].keeps == OPTIONAL and has_t:
            _put(draft, children[c].counted, -1.0)
        elif missing[c].keeps == OPTIONAL:
            _put(draft, children[c].occupied, 1.0)
        c = nodes[c].end
    c = w + 1
    while has_t and c < nodes[w].end:
        if missing[c].keeps == OPTIONAL:
            _variable(draft, -1.0, -1, -1)
            _put_occupied(nodes, children, c, 1.0, draft)  # t[c] in its own row, and forks above
            _put(draft, children[c].counted, 1.0)
            if is_nested:
                _put(draft, children[w].three, -1.0)
        c = nodes[c].end


@inlined
def _add_node_variables(problem: Problem, top: int, programs: Programs, draft: Draft) -> None:
    """The variables a, z, t and y. The copies in one optional child are alike, so one gets a y."""
    nodes, missing, children = problem.layout.nodes, problem.missing, programs.children
    for w in range(top, nodes[top].end):
        cover, optional = programs.cover[w], children[w].optional
        if 0 < cover.alone < np.inf:
            _variable(draft, cover.alone, -1, -1)
            _put(draft, cover.first_row, 1.0)  # disjoint
        if is_undecided(missing[w]):
            _add_polytomy(nodes, missing, w, cover.first_row, children, draft)
        if nodes[w].label >= 0 and optional >= 0:
            rows = programs.labels[nodes[w].label]
            if rows.kept >= 0 and rows.last_child != optional:
                rows.last_child = optional
                _variable(draft, 0.0, -1, w)
                _put(draft, rows.kept, 1.0)
                _put_occupied(nodes, children, w, -1.0, draft)  # a tip


@routine
def build(problem: Problem, outer: np.record, n: int, programs: Programs, level: int) -> float:
    """Put the program of the pair in focus, with ``n`` pairs inside, above ``level`` others.

    Returns the constant term of its cost, or NaN if there is no room for it.
    """
    nodes, pairs, missing = problem.layout.nodes, problem.pairs, problem.missing
    whole, start, used = programs.joined, programs.ends[level], programs.ends[level + 1]
    used.variables = used.rows = used.entries = 0
    variables, meanings = whole.variables[start.variables :], programs.meanings[start.variables :]
    entries, constant = whole.by_column[start.entries :], 0.0
    draft = Draft(variables, meanings, whole.rows[start.rows :], entries, used)
    a, b = missing[outer.u], missing[outer.v]
    has_y = a.most + b.most > a.least + b.least
    for q in pairs.inside[:n]:
        pair = pairs.listed[q]
        programs.cover[pair.u].is_in_pair = programs.cover[pair.v].is_in_pair = 1
    for top in (outer.u, outer.v):
        constant += _add_cover_rows(nodes, missing, top, programs.cover, draft)
        _add_child_rows(nodes, missing, top, outer.n_kept, programs.children, draft)
    limited = programs.limited[: _add_label_rows(problem, has_y, programs, draft)]
    for q in pairs.inside[:n]:
        _add_pair(problem, q, limited, has_y, programs, draft)
    for top in (outer.u, outer.v):
        _add_node_variables(problem, top, programs, draft)
    used.cells = start.cells + used.rows**2
    if used.variables >= len(variables) or used.entries >= len(entries):
        return np.nan
    used.variables += start.variables
    used.rows, used.entries = used.rows + start.rows, used.entries + start.entries
    if used.cells > len(whole.inverse):
        return np.nan
    simplex.index_rows(program_at(programs, level))
    return constant
