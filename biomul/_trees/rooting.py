"""Rooting the trees of a forest at a node or on an edge."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble
from biomul._trees.reshape import reroot


def centroids(forest: Forest) -> tuple[Array, Array]:
    """Per tree, the root for `rooted_at` that its unrooted shape alone determines.

    That is the edge that halves the leaves, or else the node from which no edge leads to half.
    """
    excess = 2 * forest.sizes() - np.repeat(forest.leaf_counts(), forest.node_counts())
    candidates = np.where(excess >= 0, np.arange(len(excess)), 0)
    nodes = np.maximum.reduceat(candidates, forest.start[:-1])
    return nodes, excess[nodes] == 0


def rooted_at(forest: Forest, nodes: Array, on_edge: Array) -> tuple[Forest, Array]:
    """Root each tree at its node or, where ``on_edge``, on the middle of the edge above that.

    The two edges at an old root of two children become one. Also returns each node's old number,
    which is -1 for a root on an edge.
    """
    divided, old = _subdivided(forest, nodes[on_edge])
    rooted, origin = reroot(divided, nodes + np.cumsum(on_edge) - on_edge)
    if len(forest.length):
        # Of two nodes joined by an edge, the later one was the child, unless both were the root's.
        above = origin[rooted.parent]
        first, last = np.minimum(origin, above), np.maximum(origin, above)
        were_siblings = divided.parent[last] != first
        length = divided.length[last] + np.where(were_siblings, divided.length[first], 0)
        length[rooted.start[:-1]] = 0
        left = rooted.start[:-1][on_edge] + 1
        right = rooted.end[left]
        length[left] = length[right] = (length[left] + length[right]) / 2
        rooted = rooted._replace(length=length)
    return rooted, old[origin]


def _subdivided(forest: Forest, nodes: Array) -> tuple[Forest, Array]:
    """With a new node above each of these ascending ones, which hands its edge up to that."""
    added = ints(len(forest.parent) + 1)
    added[nodes + 1] = 1
    before = np.arange(len(added)) + np.cumsum(added)
    new = np.append(before[1:] - 1, -1)
    middles = before[nodes]
    old = np.insert(np.arange(len(forest.parent)), nodes, nodes)
    parent, label = new[forest.parent[old]], forest.label[old]
    length = forest.length[old] if len(forest.length) else NO_LENGTHS
    parent[middles + 1], label[middles], old[middles] = middles, -1, -1
    if len(length):
        length[middles + 1] = 0
    return assemble(before[forest.start], parent, label, NO_LENGTHS)._replace(length=length), old
