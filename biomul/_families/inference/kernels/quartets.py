"""The quartets around each branch of the species tree.

A branch parts the leaves into four groups: the children ``a`` and ``b`` of its lower node, that
node's sister ``c``, and the rest ``d``. A quartet with a gene of each group has ``ab``, ``ac`` or
``bc`` together, or is unresolved. These counts need no roots, and are all that an interchange
across the branch changes in the quartet score. All loops over branches are vectorised.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import kernel, routine
from biomul._trees.forest import Forest

#: The rows of the sums: three of quartets, three of votes, and two of squared differences.
QUARTETS, VOTES, SQUARES, N_SUMS = 0, 3, 6, 8


class Tallies(NamedTuple):
    """For one tree. The last axis goes over the branches."""

    below: Array  # per node and group, its genes
    beyond: Array  # per group, the genes that are not below the node at hand
    alike: Array  # pairs ab, ac and bc that lie in one direction from the node at hand
    quartets: Array


def new_tallies(n_nodes: int, n_branches: int) -> Tallies:
    shapes = (n_nodes, 4), (4,), (3,), (3,)
    return Tallies(*(np.zeros((*shape, n_branches)) for shape in shapes))


@routine
def _add_pairs(side: Array, alike: Array) -> None:
    for i in range(side.shape[1]):
        alike[0, i] += side[0, i] * side[1, i]
        alike[1, i] += side[0, i] * side[2, i]
        alike[2, i] += side[1, i] * side[2, i]


@routine
def _add_quartets(side: Array, total: Array, alike: Array, x: int, y: int, quartets: Array) -> None:
    """Those whose genes of groups ``x`` and ``y`` part at the node, with the others on ``side``."""
    z, k = 3 - x - y, x + y - 1
    for i in range(side.shape[1]):
        elsewhere = (total[x, i] - side[x, i]) * (total[y, i] - side[y, i])
        parted = elsewhere - alike[k, i] + side[x, i] * side[y, i]
        quartets[k, i] += parted * side[z, i] * side[3, i]


@routine
def _count_at(voters: Forest, v: int, root: int, work: Tallies) -> None:
    below, n = work.below, work.below.shape[2]
    for k in range(4):
        for i in range(n):
            work.beyond[k, i] = below[0, k, i] - below[v - root, k, i]
    for k in range(3):
        for i in range(n):
            work.alike[k, i] = 0
    for counts_quartets in (False, True):
        child = v + 1
        while child <= voters.end[v]:  # the last turn is for the direction of the root
            is_child = child < voters.end[v]
            side = below[child - root] if is_child else work.beyond
            if not counts_quartets:
                _add_pairs(side, work.alike)
            elif not is_child or voters.label[child] < 0:
                _add_quartets(side, below[0], work.alike, 0, 1, work.quartets)
                _add_quartets(side, below[0], work.alike, 0, 2, work.quartets)
                _add_quartets(side, below[0], work.alike, 1, 2, work.quartets)
            child = voters.end[child] if is_child else child + 1


@routine
def _count_genes(voters: Forest, root: int, groups: Array, below: Array) -> None:
    n = below.shape[2]
    for v in range(root, voters.end[root]):
        for k in range(4):
            for i in range(n):
                below[v - root + 1, k, i] = groups[voters.label[v], k, i]
    for v in range(voters.end[root] - 1, root, -1):
        own, above = below[v - root + 1], below[voters.parent[v] - root + 1]
        for k in range(4):
            for i in range(n):
                above[k, i] += own[k, i]


@kernel
def count_quartets(
    voters: Forest, first: int, last: int, rooted: Array, groups: Array, work: Tallies, sums: Array
) -> None:
    """``groups[label, k, branch]`` is 1 if the label is in group ``k``; its last row is all 0.

    A tree without a gene of group ``d`` has its root stand for one, if that is trusted. Row 0 of
    ``below`` has these totals, and the tree's nodes follow it.
    """
    below, quartets = work.below, work.quartets
    for tree in range(first, last):
        root = voters.start[tree]
        _count_genes(voters, root, groups, below)
        for i in range(below.shape[2]):
            for k in range(3):
                below[0, k, i], quartets[k, i] = below[1, k, i], 0
            below[0, 3, i] = max(below[1, 3, i], 1.0 if rooted[tree] else 0.0)
        for v in range(root, voters.end[root]):
            if voters.label[v] < 0:
                _count_at(voters, v, root - 1, work)
        for i in range(below.shape[2]):
            possible = max(below[0, 0, i] * below[0, 1, i] * below[0, 2, i] * below[0, 3, i], 1.0)
            for k in range(3):
                sums[QUARTETS + k, i] += quartets[k, i]
                sums[VOTES + k, i] += quartets[k, i] / possible
            for k in range(2):
                sums[SQUARES + k, i] += ((quartets[0, i] - quartets[k + 1, i]) / possible) ** 2
