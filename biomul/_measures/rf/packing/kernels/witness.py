"""From the stored plans to a largest pairing of the leaves."""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.rf.packing.kernels.layout import Layout, Scratch, lay_out, share_labels
from biomul._measures.rf.packing.kernels.pairs import EMPTY, Memo, slot_of
from biomul._measures.rf.packing.kernels.rootings import Goal, Work, solve_trees
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel, routine
from biomul._trees.forest import Forest


class Witness(NamedTuple):
    """Plans are numbered from 1 as they are followed."""

    partner: Array  # output, per leaf node of the forest
    todo: Array  # the pairs whose plans are still to be followed
    paired_in: Array  # per node, the latest plan that chose it for a pair
    kept_in: Array  # per leaf, the latest plan that chose it as a variable y
    head: Array  # per tree and label, a stack of the leaves that wait for a partner
    link: Array


def new_witness(n: int, layout: Layout) -> Witness:
    """Room for a forest of ``n`` nodes."""
    head = ints(2, len(layout.labels))
    return Witness(ints(n, fill=-1), ints(n, 2), ints(n), ints(n), head, ints(n))


@routine
def _push_leaves(nodes: Array, top: int, side: int, plan: int, kept: bool, out: Witness) -> None:
    """Of the leaves in no pair of the plan, stack those that it has ``kept``, or the others."""
    w = top
    while w < nodes[top].end:
        label, is_paired = nodes[w].label, out.paired_in[w] == plan
        if label >= 0 and not is_paired and (out.kept_in[w] == plan) == kept:
            out.link[w], out.head[side, label] = out.head[side, label], w
        w = nodes[w].end if is_paired else w + 1


@inlined
def _pair_rest(layout: Layout, u: int, v: int, plan: int, out: Witness) -> None:
    """Pair as many as possible of the leaves in no pair of the plan, the kept ones first."""
    nodes = layout.nodes
    out.head[:, : layout.sizes.n_labels] = -1
    for kept in (False, True):
        _push_leaves(nodes, u, 0, plan, kept, out)
        _push_leaves(nodes, v, 1, plan, kept, out)
    for label in range(layout.sizes.n_labels):
        a, b = out.head[0, label], out.head[1, label]
        while min(a, b) >= 0:
            x, y = nodes[a].origin, nodes[b].origin
            out.partner[x], out.partner[y] = y, x
            a, b = out.link[a], out.link[b]


@kernel
def pair_leaves(
    forest: Forest, results: Array, layout: Layout, scratch: Scratch, memo: Memo, out: Witness
) -> None:
    """Write each paired leaf's ``partner``, under the best plans known for the first result."""
    result, todo = results[0], out.todo
    share_labels(forest, (result.a, result.b), layout, scratch)
    lay_out(forest, (result.a, result.b), (result.leaf_a, result.leaf_b), layout, scratch)
    if result.leaf_a >= 0:
        out.partner[result.leaf_a], out.partner[result.leaf_b] = result.leaf_b, result.leaf_a
    todo[0, 0], todo[0, 1], n, plan = 0, layout.sizes.second_root, 1, 0
    while n > 0:
        u, v, n, plan = todo[n - 1, 0], todo[n - 1, 1], n - 1, plan + 1
        entry = memo.entries[memo.table[slot_of(memo, layout.nodes[u], layout.nodes[v])]]
        for choice in memo.choices[entry.first : entry.last]:
            if min(choice.u, choice.v) >= 0:
                todo[n, 0], todo[n, 1], n = u + choice.u, v + choice.v, n + 1
                out.paired_in[u + choice.u] = out.paired_in[v + choice.v] = plan
            else:
                out.kept_in[u + choice.u if choice.u >= 0 else v + choice.v] = plan
        _pair_rest(layout, u, v, plan, out)


@kernel
def pair_trees(
    forest: Forest, results: Array, goal: Goal, work: Work, out: Witness, budget: Array
) -> int:
    """`solve_trees`, and `pair_leaves` for each result that is proven.

    Each starts from an empty memo, so which of its best pairings it gets depends on no other.
    """
    layout, memo = work.problem.layout, work.problem.memo
    for k in range(len(results)):
        if not results[k].is_over:
            memo.table[:], memo.used.entries, memo.used.choices = EMPTY, 1, 0
            status = solve_trees(forest, results[k : k + 1], goal, work, budget)
            if status != 0:
                return status
            if results[k].lower >= results[k].best:
                out.paired_in[: len(layout.nodes)] = out.kept_in[: len(layout.nodes)] = 0
                pair_leaves(forest, results[k:], layout, work.scratch, memo, out)
    return 0
