"""Cutting two similar trees into pieces that can be solved apart.

Leave out the nodes whose class the other tree lacks. Two children of partners are *anchors* if no
other node has their class, so they are partners or both dissolved. The rest of an anchor's
children are its *region*, and some plan pairs the two regions at a cost d.

Dissolving two anchors costs 2. By the triangle inequality, opening their regions to the outside
saves at most 2d, and opening the anchors below saves at most their own *temptation*. So that of an
anchor is 2d - 2 plus theirs. Where it is not positive, some best plan matches the two anchors,
and they start a piece.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, record
from biomul._runtime.jit import inlined, kernel
from biomul._trees.forest import Forest

# ``above`` is the nearest ancestor whose class both trees have, and ``anchor`` the nearest anchor
# from the node up. ``cost`` and ``absent`` count the nodes of an anchor's piece that have no
# partner: all of them, and those whose class the other tree lacks.
NODE = record("above anchor temptation cost absent image")


class Greedy(NamedTuple):
    """Two trees under a greedy plan."""

    forest: Forest
    is_unique: Array  # per node: has its class just one node in each tree?
    is_absent: Array  # per node: does the other tree lack its class?
    partner: Array  # per node, or -1


@kernel
def find_anchors(greedy: Greedy, nodes: Array) -> None:
    forest, is_unique, is_absent, partner = greedy
    for v in range(len(nodes)):
        u = forest.parent[v]
        nodes[v].above = u if u < 0 or not is_absent[u] else nodes[u].above
    for v in range(len(nodes)):
        node = nodes[v]
        node.anchor = v
        if node.above >= 0 and not (
            is_unique[v]
            and forest.label[v] < 0
            and nodes[node.above].anchor == node.above
            and partner[v] >= 0
            and nodes[partner[v]].above == partner[node.above]
        ):
            node.anchor = nodes[node.above].anchor


@kernel
def weigh_anchors(greedy: Greedy, nodes: Array) -> None:
    """Gather the temptations and counts of both trees at the anchors of the first."""
    forest, _, is_absent, partner = greedy
    for v in range(len(nodes)):
        if partner[v] < 0:
            anchor = nodes[v].anchor
            node = nodes[min(anchor, partner[anchor])]
            node.cost, node.absent = node.cost + 1, node.absent + is_absent[v]
            node.temptation += 2 * (not is_absent[v])
    for v in range(forest.start[1] - 1, 0, -1):
        node = nodes[v]
        if node.anchor == v:
            node.temptation = nodes[partner[v]].temptation = max(node.temptation - 2, 0)
            if node.temptation > 0:  # then it is part of the piece above
                above = nodes[node.above]
                above.temptation += node.temptation
                above.cost, above.absent = above.cost + node.cost, above.absent + node.absent
                node.cost = node.absent = 0


class Draft(NamedTuple):
    """A forest being written, with the node that each of its own stands for."""

    start: Array
    parent: Array
    origin: Array


@inlined
def _starts_piece(nodes: Array, v: int) -> bool:
    return nodes[v].anchor == v and nodes[v].temptation == 0


@kernel
def cut_pieces(forest: Forest, nodes: Array, tops: Array, draft: Draft) -> None:
    """Copy the pieces under these anchors. A piece below is one leaf in the piece above it."""
    n = draft.start[0]
    for tree in range(len(tops)):
        v = top = tops[tree]
        while v < forest.end[top]:
            draft.parent[n] = nodes[forest.parent[v]].image if v > top else -1
            draft.origin[n], nodes[v].image, n = v, n, n + 1
            v = forest.end[v] if v > top and _starts_piece(nodes, v) else v + 1
        draft.start[tree + 1] = n
