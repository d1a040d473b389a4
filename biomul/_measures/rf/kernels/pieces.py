"""Cutting two similar trees into pieces that can be solved apart.

Leave out the nodes whose class the other tree lacks. The roots are *unique*, and so are two inner
children of unique partners if no other node has their class: they are partners or both contracted.
A unique node's other children are its *region*, and some plan pairs the two regions at a cost d.

Contracting two unique nodes costs 2. By the triangle inequality, opening their regions to the
outside saves at most 2d, and opening the unique nodes below saves at most their own ``saving``. So
that of these two is 2d - 2 plus theirs. Where it is not positive, some best plan matches them, and
they start a piece.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, record
from biomul._runtime.jit import inlined, kernel
from biomul._trees.forest import Forest
from biomul._trees.reshape import Draft

# ``above`` is the nearest ancestor whose class both trees have, and ``unique`` the nearest unique
# node from this one up. ``cost`` and ``absent`` count the nodes of a piece that have no partner:
# all of them, and those whose class the other tree lacks.
NODE = record("above unique saving cost absent")


class Greedy(NamedTuple):
    """Two trees under a greedy plan."""

    forest: Forest
    is_only: Array  # per node: has its class just one node in each tree?
    is_absent: Array  # per node: does the other tree lack its class?
    partner: Array  # per node, or -1


@kernel
def find_unique(greedy: Greedy, nodes: Array) -> None:
    forest, is_only, is_absent, partner = greedy
    for v in range(len(nodes)):
        u = forest.parent[v]
        nodes[v].above = u if u < 0 or not is_absent[u] else nodes[u].above
    for v in range(len(nodes)):
        node = nodes[v]
        node.unique = v
        if node.above >= 0 and not (
            is_only[v]
            and forest.label[v] < 0
            and nodes[node.above].unique == node.above
            and partner[v] >= 0
            and nodes[partner[v]].above == partner[node.above]
        ):
            node.unique = nodes[node.above].unique


@kernel
def add_savings(greedy: Greedy, nodes: Array) -> None:
    """Gather the savings and counts of both trees at the unique nodes of the first."""
    forest, _, is_absent, partner = greedy
    for v in range(len(nodes)):
        if partner[v] < 0:
            top = nodes[v].unique
            node = nodes[min(top, partner[top])]
            node.cost, node.absent = node.cost + 1, node.absent + is_absent[v]
            node.saving += 2 * (not is_absent[v])
    for v in range(forest.start[1] - 1, 0, -1):
        node = nodes[v]
        if node.unique == v:
            node.saving = nodes[partner[v]].saving = max(node.saving - 2, 0)
            if node.saving > 0:  # then it is part of the piece above
                above = nodes[node.above]
                above.saving += node.saving
                above.cost, above.absent = above.cost + node.cost, above.absent + node.absent
                node.cost = node.absent = 0


@inlined
def _starts_piece(nodes: Array, v: int) -> bool:
    return nodes[v].unique == v and nodes[v].saving == 0


@kernel
def cut_pieces(forest: Forest, nodes: Array, tops: Array, draft: Draft) -> None:
    """Copy the pieces under these nodes. A piece below is one leaf in the piece above it."""
    n = draft.start[0]
    for tree in range(len(tops)):
        v = top = tops[tree]
        while v < forest.end[top]:
            draft.parent[n] = draft.image[forest.parent[v]] if v > top else -1
            draft.origin[n], draft.image[v], n = v, n, n + 1
            v = forest.end[v] if v > top and _starts_piece(nodes, v) else v + 1
        draft.start[tree + 1] = n
