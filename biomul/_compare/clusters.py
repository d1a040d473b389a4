"""Which clusters two paired trees share, and which of the others contradict the other tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.clusters import cluster_numbers
from biomul._trees.forest import Forest
from biomul._trees.forests import path_sums

Cluster = tuple[int, ...]


class Clusters(NamedTuple):
    """Per tree, nodes of the paired forest."""

    shared: list[int]
    only: tuple[list[int], list[int]]


def sort_clusters(pair: Forest, rooted: bool) -> Clusters:
    nodes, numbers = cluster_numbers(pair, rooted)
    in_both, in_first = np.bincount(numbers)[numbers] == 2, nodes < pair.start[1]
    only = nodes[~in_both & in_first].tolist(), nodes[~in_both & ~in_first].tolist()
    return Clusters(nodes[in_both & in_first].tolist(), only)


def members(pair: Forest, node: int, positions: Array, rooted: bool) -> Cluster:
    """A node's leaves among its tree's ``positions``; unrooted, the smaller side of its split."""
    first, last = pair.rank[[node, pair.end[node]]] - len(positions) * (node >= pair.start[1])
    if not rooted and 2 * (last - first) > len(positions):
        return tuple(np.append(positions[:first], positions[last:]).tolist())
    return tuple(positions[first:last].tolist())


def conflicting(pair: Forest, side: int, nodes: list[int], rooted: bool) -> list[int]:
    """Those of one tree's nodes whose cluster could not be added to the other tree.

    It could if it is made of whole children of one node. Then no two neighbouring leaves, of
    which it has just one, meet lower than all of its own leaves do.
    """
    other, n = pair.leaves(1 - side), int(pair.leaf_counts()[0])
    depth = path_sums(pair, np.ones(len(pair.parent), np.int64))
    meeting = depth[other[:-1] + 1]  # the node after a leaf hangs where it meets the next leaf
    place = np.argsort(pair.label[other])[pair.leaf_labels(side)]

    def fits(inside: Array) -> bool:
        lowest = meeting[inside.argmax() : n - 1 - inside[::-1].argmax()].min()
        return bool(meeting[inside[1:] != inside[:-1]].max() <= lowest)

    found = []
    for v in nodes:
        inside = np.zeros(n, np.bool_)
        inside[place[pair.rank[v] - side * n : pair.rank[pair.end[v]] - side * n]] = True
        if not (fits(inside) or (not rooted and fits(~inside))):
            found.append(v)
    return found
