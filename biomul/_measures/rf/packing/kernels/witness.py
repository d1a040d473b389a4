"""From the stored plans to a largest pairing of the leaves."""

from __future__ import annotations

from biomul._measures.rf.packing.kernels.layout import Layout, Scratch, share_labels
from biomul._measures.rf.packing.kernels.pairs import Memo, slot_of
from biomul._measures.rf.packing.kernels.trees import hang
from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, kernel, routine
from biomul._trees.forest import Forest


@inlined
def _mark_of(nodes: Array, u: int, v: int) -> int:
    """What a pair's plan marks its kept leaves with; its pairs get the negative."""
    return u * len(nodes) + v


@inlined
def _follow_plan(nodes: Array, memo: Memo, u: int, v: int, todo: Array, n: int) -> int:
    """Mark what the plan of two nodes chooses, and add its pairs to the ``n`` still to do."""
    entry = memo.entries[memo.table[slot_of(memo, nodes[u], nodes[v])]]
    for move in memo.moves[entry.first : entry.last]:
        if min(move.u, move.v) >= 0:
            todo[n, 0], todo[n, 1], n = u + move.u, v + move.v, n + 1
            nodes[u + move.u].mark = nodes[v + move.v].mark = -_mark_of(nodes, u, v)
        else:
            nodes[u + move.u if move.u >= 0 else v + move.v].mark = _mark_of(nodes, u, v)
    return n


@routine
def _stack_leaves(layout: Layout, top: int, mark: int, marked: bool) -> None:
    """Push the leaves that lie in no chosen pair on a stack for their label and tree."""
    nodes, w = layout.nodes, top
    while w < nodes[top].end:
        node = nodes[w]
        if node.label >= 0 and node.mark != -mark and (node.mark == mark) == marked:
            label = layout.labels[node.label]
            if top < layout.sizes[0].second_root:
                node.zone, label.head_0 = label.head_0, w
            else:
                node.zone, label.head_1 = label.head_1, w
        w = node.end if node.mark == -mark else w + 1


@inlined
def _pair_rest(layout: Layout, u: int, v: int, partner: Array) -> None:
    """Pair as many as possible of the leaves in no chosen pair, the marked ones first."""
    nodes, labels = layout.nodes, layout.labels[: layout.sizes[0].n_labels]
    for label in labels:
        label.head_0 = label.head_1 = -1
    for marked in (False, True):
        for top in (u, v):
            _stack_leaves(layout, top, _mark_of(nodes, u, v), marked)
    for label in labels:
        while min(label.head_0, label.head_1) >= 0:
            a, b = nodes[label.head_0], nodes[label.head_1]
            partner[a.origin], partner[b.origin] = b.origin, a.origin
            label.head_0, label.head_1 = a.zone, b.zone


@kernel
def pair_leaves(
    forest: Forest,
    results: Array,
    p: int,
    layout: Layout,
    scratch: Scratch,
    memo: Memo,
    todo: Array,
    partner: Array,
) -> None:
    """Write each paired leaf's ``partner``, under the best plans known for the first result."""
    result, sizes = results[0], layout.sizes[0]
    share_labels(forest, (result.a, result.b), layout, scratch)
    hang(forest, result, (result.leaf_a, result.leaf_b), p, layout, scratch)
    if result.leaf_a >= 0:
        partner[result.leaf_a], partner[result.leaf_b] = result.leaf_b, result.leaf_a
    todo[0, 0], todo[0, 1], n = 0, sizes.second_root, 1
    while n > 0:
        u, v = todo[n - 1, 0], todo[n - 1, 1]
        n = _follow_plan(layout.nodes, memo, u, v, todo, n - 1)
        _pair_rest(layout, u, v, partner)
