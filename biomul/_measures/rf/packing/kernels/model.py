"""The integer program for the plan of one pair. All its variables are 0 or 1.

Variables
    One for each pair inside. One for each node that costs something without a partner. For each
    undecided polytomy, one to claim its bonus, and one for each open child that counts in it.
    One for each leaf that is kept so that such a child counts.
Rows
    *Paths*: at most one pair lies at or above a node, and a claimed polytomy has none.
    *Labels*: the pairs drop no more copies than the excess, and keep no more than is kept.
    *Supply*: a child counts only with a pair or a leaf in it, beyond those that lower claims use.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.packing.kernels import simplex
from biomul._measures.rf.packing.kernels.layout import Layout, field
from biomul._measures.rf.packing.kernels.pairs import Pairs, kept_of
from biomul._measures.rf.packing.kernels.polytomies import OPEN, is_undecided
from biomul._measures.rf.packing.kernels.simplex import Program, index_rows
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine

# One program in the `Stack`: where its parts start and end there, and the state of its search.
FRAME = record(
    "pair variable past_variable row past_row entry past_entry cell past_cell depth is_relaxed",
    "constant cutoff grain nudge reach",
)

#: A variable's ``source`` is a pair, or LEAF less a leaf node, or this.
OTHER, LEAF = -1, -2


class Stack(NamedTuple):
    """The programs in progress, each waiting for a pair inside it."""

    frames: Array
    programs: Program  # all of them, end to end
    branches: Array  # beside the variables: those that are fixed, in order


def new_stack(depth: int, n: int) -> Stack:
    """Room for ``n`` variables in all."""
    entries = records(16 * n, simplex.ENTRY), records(16 * n, simplex.ENTRY)
    parts = records(n, simplex.VARIABLE), records(n, simplex.ROW), *entries, np.empty(128 * n)
    scratch = np.zeros((4, n)), records(n, simplex.ENTRY), ints(n), records(n, simplex.CANDIDATE)
    return Stack(records(depth, FRAME), Program(*parts, *scratch), ints(n))


@inlined
def program_of(whole: Program, frame: np.record) -> Program:
    return Program(
        whole.variables[frame.variable : frame.past_variable],
        whole.rows[frame.row : frame.past_row],
        whole.by_column[frame.entry : frame.past_entry],
        whole.by_row[frame.entry : frame.past_entry],
        whole.inverse[frame.cell : frame.past_cell],
        whole.vectors,
        whole.multipliers,
        whole.touched,
        whole.candidates,
    )


class Draft(NamedTuple):
    """A program being written. What finds no room is counted, and written over the last place."""

    variables: Array
    rows: Array
    entries: Array
    frame: np.record


@routine
def _variable(draft: Draft, source: int, cost: float) -> None:
    frame = draft.frame
    new = draft.variables[min(frame.past_variable, len(draft.variables) - 1)]
    new.source, new.shift, new.cost, new.low, new.high = source, cost, 0.0, 0.0, 1.0
    new.first = new.last = frame.past_entry - frame.entry
    frame.past_variable += 1


@inlined
def _entry(draft: Draft, row: int, value: float) -> None:
    """Put the latest variable in a row."""
    frame = draft.frame
    new = draft.entries[min(frame.past_entry, len(draft.entries) - 1)]
    new.index, new.value = row, value
    frame.past_entry += 1
    draft.variables[min(frame.past_variable, len(draft.variables)) - 1].last += 1


@routine
def _row(draft: Draft, right_side: float, most_slack: float) -> int:
    """Add a row with its slack. All rows come before the other variables."""
    row = draft.frame.past_row - draft.frame.row
    draft.rows[min(draft.frame.past_row, len(draft.rows) - 1)].right_side = right_side
    draft.frame.past_row += 1
    _variable(draft, OTHER, 0.0)
    _entry(draft, row, 1.0)
    draft.variables[min(draft.frame.past_variable, len(draft.variables)) - 1].high = most_slack
    return row


@routine
def _add_path_rows(layout: Layout, top: int, draft: Draft) -> None:
    """Marked nodes have pairs. Any other goes with its ``owner``, the next marked one above."""
    nodes, frame = layout.nodes, draft.frame
    nodes[top].owner, nodes[top].apart = top, 0.0
    for w in range(top + 1, nodes[top].end):
        node, above = nodes[w], nodes[nodes[w].parent].owner
        node.owner, node.apart = w if node.mark else above, 0.0
        nodes[node.owner].apart += node.alone
        nodes[above].mark |= 2 * node.mark  # its path is implied by the longer one
    frame.constant += nodes[top].apart - nodes[top].sure
    nodes[top].mark, nodes[top].apart = 0, 0.0
    for w in range(top, nodes[top].end):
        node = nodes[w]
        node.first_row = frame.past_row - frame.row
        if is_undecided(layout, w):
            _row(draft, 1.0, 1.0)
        if node.mark == 1 or node.apart > 0:
            _row(draft, 1.0, 0.0 if node.apart > 0 else 1.0)
        node.mark, node.last_row = 0, frame.past_row - frame.row
    for node in nodes[top : nodes[top].end]:
        node.last_row = nodes[node.end - 1].last_row


@routine
def _add_supply_rows(layout: Layout, top: int, size: int, draft: Draft) -> None:
    """A node's ``zone`` is the lowest open child of an undecided polytomy that it is or lies in.

    A polytomy with just three live children is claimed whole. In a wider one, each open child
    has a second row, which lets it count only with the claim; and the claim has a row that lets
    it supply the zones above only if three children count.
    """
    nodes = layout.nodes
    nodes[top].zone = -1
    for w in range(top, nodes[top].end):
        node = nodes[w]
        if w > top:
            node.zone = nodes[node.parent].zone
            if is_undecided(layout, node.parent) and node.fate == OPEN:
                node.zone, node.supply_row = w, _row(draft, 0.0, 2.0 * size)
                if nodes[node.parent].n_live > 3:
                    _row(draft, 0.0, 1.0)
        if is_undecided(layout, w) and node.n_live > 3 and node.zone >= 0:
            node.owner = _row(draft, 0.0, 1.0 * node.n_live)


@routine
def _use_supply(nodes: Array, w: int, amount: float, draft: Draft) -> None:
    zone = nodes[w].zone
    while zone >= 0:
        _entry(draft, nodes[zone].supply_row, amount)
        zone = nodes[nodes[zone].parent].zone


@routine
def _add_claim(nodes: Array, w: int, draft: Draft) -> None:
    node, is_wide = nodes[w], nodes[w].n_live > 3
    _variable(draft, OTHER, max(2.0 - node.n_sure, 0.0) if is_wide else -1.0)
    _entry(draft, node.first_row, 1.0)
    _use_supply(nodes, w, -1.0 if is_wide else 2.0, draft)
    if is_wide and node.zone >= 0:
        _entry(draft, node.owner, 3.0)
    for counting in range(1 + is_wide):
        c = w + 1
        while c < node.end:
            if nodes[c].fate == OPEN and not counting:
                _entry(draft, nodes[c].supply_row + is_wide, -1.0 if is_wide else 1.0)
            elif nodes[c].fate == OPEN:
                _variable(draft, OTHER, -1.0)
                _use_supply(nodes, c, 1.0, draft)
                _entry(draft, nodes[c].supply_row + 1, 1.0)
                if node.zone >= 0:
                    _entry(draft, node.owner, -1.0)
            c = nodes[c].end


@routine
def _add_node_variables(layout: Layout, top: int, draft: Draft) -> None:
    nodes = layout.nodes
    for label in layout.labels[: layout.sizes[0].n_labels]:
        label.head_0 = -1  # the zone of its latest leaf: one leaf will do for a zone
    for w in range(top, nodes[top].end):
        node = nodes[w]
        if 0 < node.apart < np.inf:
            _variable(draft, OTHER, node.apart)
            _entry(draft, node.first_row, 1.0)
        if is_undecided(layout, w):
            _add_claim(nodes, w, draft)
        if node.label >= 0 and node.zone >= 0:
            label = layout.labels[node.label]
            if label.row >= 0 and label.head_0 != node.zone:
                label.head_0 = node.zone
                _variable(draft, LEAF - w, 0.0)
                _entry(draft, label.row + 1, 1.0)
                _use_supply(nodes, w, -1.0, draft)


@inlined
def _add_label_rows(layout: Layout, has_claims: bool, rowed: Array, draft: Draft) -> int:
    """List the labels with rows. For the others, the path rows are enough."""
    n = 0
    for x in range(layout.sizes[0].n_labels):
        label, word = layout.labels[x], layout.words[layout.labels[x].word]
        excess, kept, label.row = 1.0 * field(label, word.excess), 1.0 * field(label, word.kept), -1
        if min(excess, kept) > 0:
            label.row, rowed[n], n = _row(draft, excess, excess), x, n + 1
            if has_claims:
                _row(draft, kept, kept)
    return n


@inlined
def _add_pair(
    layout: Layout, pairs: Pairs, q: int, rowed: Array, has_claims: bool, draft: Draft
) -> None:
    nodes, pair = layout.nodes, pairs.listed[q]
    _variable(draft, q, pair.own + nodes[pair.u].sure + nodes[pair.v].sure)
    for w in (pair.u, pair.v):
        for row in range(nodes[w].first_row, nodes[w].last_row):
            _entry(draft, row, 1.0)
        if has_claims:
            _use_supply(nodes, w, -1.0, draft)
    for x in rowed:
        label = layout.labels[x]
        excess = field(label, pairs.excess[q, label.word])
        kept = field(label, kept_of(layout, pair.u, pair.v, label.word))
        if excess > 0:
            _entry(draft, label.row, 1.0 * excess)
        if kept > 0 and has_claims:
            _entry(draft, label.row + 1, 1.0 * kept)


@routine
def build(layout: Layout, pairs: Pairs, n: int, whole: Program, frame: np.record) -> bool:
    """Write the program of the pair at hand, with ``n`` pairs inside. False if it is too large.

    The variables' costs are left in ``shift``, without those of the pairs' entries.
    """
    nodes, outer = layout.nodes, pairs.listed[frame.pair]
    draft, tops = Draft(whole.variables, whole.rows, whole.by_column, frame), (outer.u, outer.v)
    has_claims = (
        nodes[outer.u].most + nodes[outer.v].most > nodes[outer.u].sure + nodes[outer.v].sure
    )
    if len(whole.touched) < layout.sizes[0].n_labels:
        return False
    for q in pairs.inside[:n]:
        nodes[pairs.listed[q].u].mark = nodes[pairs.listed[q].v].mark = 1
    for top in tops:
        _add_path_rows(layout, top, draft)
        _add_supply_rows(layout, top, outer.n_kept, draft)
    rowed = whole.touched[: _add_label_rows(layout, has_claims, whole.touched, draft)]
    for q in pairs.inside[:n]:
        _add_pair(layout, pairs, q, rowed, has_claims, draft)
    for top in tops:
        _add_node_variables(layout, top, draft)
    frame.past_cell += (frame.past_row - frame.row) ** 2
    if frame.past_variable > len(whole.variables) or frame.past_entry > len(whole.by_column):
        return False
    if frame.past_cell > len(whole.inverse):
        return False
    index_rows(program_of(whole, frame))
    return True
