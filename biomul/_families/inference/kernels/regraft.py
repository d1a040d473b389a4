"""Moving subtrees of the species tree to where most triplets agree."""

from __future__ import annotations

from typing import NamedTuple

from biomul._families.inference.kernels.triplets import REQUIRED
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel, routine, wide

# More than all the votes that one move can win, and small enough for the sum over all triplets.
_WEIGHT_IF_REQUIRED = 1 << 37


class Links(NamedTuple):
    """A binary tree that can be changed. Its root is the first child of the last node."""

    parent: Array
    children: Array  # two columns; -1 at a leaf


class Walk(NamedTuple):
    """The subtrees at hand in preorder, with their leaves from left to right."""

    nodes: Array
    stack: Array
    leaves: Array  # as the table numbers them
    first: Array  # per node, where its leaves start
    last: Array
    gain: Array


def new_walk(n_nodes: int) -> Walk:
    return Walk(*ints(6, n_nodes))


@inlined
def _replace_child(links: Links, above: int, old: int, new: int) -> None:
    links.children[above, 0 if links.children[above, 0] == old else 1] = new
    links.parent[new] = above


@inlined
def _sister(links: Links, v: int) -> int:
    return links.children[links.parent[v], 0] + links.children[links.parent[v], 1] - v


@kernel
def prune(links: Links, v: int) -> int:
    """Take out ``v`` with the node above it, and return its sister."""
    joint, sister = links.parent[v], _sister(links, v)
    _replace_child(links, links.parent[joint], joint, sister)
    return sister


@kernel
def graft(links: Links, v: int, sister: int) -> None:
    """Put ``v``, with the node above it, on the branch above ``sister``."""
    joint = links.parent[v]
    _replace_child(links, links.parent[sister], sister, joint)
    links.children[joint, 0], links.children[joint, 1], links.parent[sister] = sister, v, joint


@kernel
def write_preorder(links: Links, nodes: Array, parent: Array, stack: Array) -> int:
    """List the nodes and their parents' places in that list, and count them."""
    n, height, stack[0] = 0, 1, links.children[len(links.parent) - 1, 0]
    while height:
        v = nodes[n] = stack[height - 1]
        parent[n], height = n - 1, height - 1
        while parent[n] >= 0 and nodes[parent[n]] != links.parent[v]:
            parent[n] = parent[parent[n]]
        if links.children[v, 0] >= 0:
            stack[height], stack[height + 1] = links.children[v, 1], links.children[v, 0]
            height += 2
        n += 1
    return n


@routine
def _list_subtree(links: Links, number: Array, top: int, n_leaves: int, walk: Walk) -> int:
    """List the nodes, add the leaves after the first ``n_leaves``, and count the nodes."""
    n, height, walk.stack[0] = 0, 1, top
    while height:
        v = walk.nodes[n] = walk.stack[height - 1]
        n, height, walk.first[v] = n + 1, height - 1, n_leaves
        if links.children[v, 0] < 0:
            walk.leaves[n_leaves] = number[v]
            n_leaves += 1
        else:
            walk.stack[height], walk.stack[height + 1] = links.children[v, 1], links.children[v, 0]
            height += 2
    for i in range(n - 1, -1, -1):
        v = walk.nodes[i]
        is_leaf = links.children[v, 0] < 0
        walk.last[v] = walk.first[v] + 1 if is_leaf else walk.last[links.children[v, 1]]
    return n


@inlined
def _weight(votes: int) -> int:
    return _WEIGHT_IF_REQUIRED if votes == REQUIRED else wide(votes)


@routine
def _pass_down(table: Array, moved: int, a: int, b: int, walk: Walk) -> None:
    """The gains of the sisters ``a`` and ``b``, from that of their parent, which both hold.

    Going down from the parent's branch changes just the triplets with a leaf in each of the three
    subtrees. They had the sisters together, and then have the moved subtree with one of them.
    """
    together = with_a = with_b = 0
    for i in range(walk.first[a], walk.last[a]):
        for j in range(walk.first[b], walk.last[b]):
            y, z = walk.leaves[i], walk.leaves[j]
            for k in range(walk.first[moved], walk.last[moved]):
                x = walk.leaves[k]
                together += _weight(table[y, z, x])
                with_a += _weight(table[x, y, z])
                with_b += _weight(table[x, z, y])
    walk.gain[a] += with_a - together
    walk.gain[b] += with_b - together


@kernel
def best_sister(
    links: Links, number: Array, table: Array, moved: int, sister: int, walk: Walk
) -> int:
    """Where a pruned subtree has most triplets agree. Ties go to ``sister``."""
    _list_subtree(links, number, moved, 0, walk)
    root = links.children[len(links.parent) - 1, 0]
    n = _list_subtree(links, number, root, walk.last[moved], walk)
    walk.gain[root] = 0
    for i in range(n):
        v = walk.nodes[i]
        a, b = links.children[v, 0], links.children[v, 1]
        if a >= 0:
            walk.gain[a] = walk.gain[b] = walk.gain[v]
            _pass_down(table, moved, a, b, walk)
    for i in range(n):
        if walk.gain[walk.nodes[i]] > walk.gain[sister]:
            sister = walk.nodes[i]
    return sister
