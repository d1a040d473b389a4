"""The quartets around each branch of the species tree.

A branch parts the leaves into four groups: the children ``a`` and ``b`` of its lower node, that
node's sister ``c``, and the rest ``d``. A quartet with a gene of each group has ``ab``, ``ac`` or
``bc`` together, or is unresolved. These counts need no roots, and are all that an interchange
across the branch changes in the quartet score. All loops over branches are vectorised.
"""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, kernel, routine
from biomul._trees.forest import Forest

#: The rows of the sums: three each of quartets, of votes, and of the branch's squared lead.
QUARTETS, VOTES, SQUARES, N_SUMS = 0, 3, 6, 9


#: So many branches are counted at once, so that all loops have one length and fit in the cache.
LANES = 32
_A, _B, _C, _D = range(0, 4 * LANES, LANES)
#: The rows of the counts: the whole tree, what is not below the node at hand, its pairs, the
#: quartets so far, and then what is below each node.
_ALL, _BEYOND, _ALIKE, _FOUND, _NODES = range(5)


def new_counts(n_nodes: int) -> Array:
    """A row holds the genes of each group for each branch."""
    return np.zeros((_NODES + n_nodes, 4 * LANES), np.float32)


@inlined
def _add_pairs(counts: Array, side: int) -> None:
    """The pairs ab, ac and bc that lie in one direction from the node at hand."""
    for i in range(LANES):
        a, b, c = counts[side, _A + i], counts[side, _B + i], counts[side, _C + i]
        counts[_ALIKE, _A + i] += a * b
        counts[_ALIKE, _B + i] += a * c
        counts[_ALIKE, _C + i] += b * c


@inlined
def _add_quartets(counts: Array, side: int) -> None:
    """Those with two genes on this side of the node, and the other two in two other directions."""
    for i in range(LANES):
        a, b, c = counts[side, _A + i], counts[side, _B + i], counts[side, _C + i]
        x, y, z = counts[_ALL, _A + i] - a, counts[_ALL, _B + i] - b, counts[_ALL, _C + i] - c
        d = counts[side, _D + i]
        counts[_FOUND, _A + i] += (x * y - counts[_ALIKE, _A + i] + a * b) * c * d
        counts[_FOUND, _B + i] += (x * z - counts[_ALIKE, _B + i] + a * c) * b * d
        counts[_FOUND, _C + i] += (y * z - counts[_ALIKE, _C + i] + b * c) * a * d


@routine
def _count_at(voters: Forest, v: int, shift: int, counts: Array) -> None:
    """A single leaf holds no pair, and so adds nothing."""
    for i in range(4 * LANES):
        counts[_BEYOND, i] = counts[_ALL, i] - counts[v + shift, i]
        counts[_ALIKE, i] = 0
    _add_pairs(counts, _BEYOND)
    child = v + 1
    while child < voters.end[v]:
        if voters.label[child] < 0:
            _add_pairs(counts, child + shift)
        child = voters.end[child]
    _add_quartets(counts, _BEYOND)
    child = v + 1
    while child < voters.end[v]:
        if voters.label[child] < 0:
            _add_quartets(counts, child + shift)
        child = voters.end[child]


@routine
def _count_genes(voters: Forest, root: int, shift: int, groups: Array, counts: Array) -> None:
    for v in range(root, voters.end[root]):
        own, given = counts[v + shift], groups[voters.label[v]]
        for i in range(4 * LANES):
            own[i] = given[i]
    for v in range(voters.end[root] - 1, root, -1):
        own, above = counts[v + shift], counts[voters.parent[v] + shift]
        for i in range(4 * LANES):
            above[i] += own[i]


@kernel
def count_quartets(
    voters: Forest, first: int, last: int, roots: Array, groups: Array, counts: Array, sums: Array
) -> None:
    """Add up the quartets of some trees, on `LANES` branches.

    A label's row of ``groups`` is 1 in the group that it belongs to, and the last row is all 0. A
    tree without a gene of group ``d`` has its root stand for one. ``roots`` has the weight of such
    quartets in each tree, which is 0 unless its root is trusted.
    """
    for tree in range(first, last):
        root = voters.start[tree]
        shift = _NODES - root
        _count_genes(voters, root, shift, groups, counts)
        for i in range(4 * LANES):
            counts[_ALL, i], counts[_FOUND, i] = counts[_NODES, i], 0
        if roots[tree] > 0:
            for i in range(LANES):
                counts[_ALL, _D + i] = max(counts[_ALL, _D + i], 1)
        for v in range(root, voters.end[root]):
            if voters.label[v] < 0:
                _count_at(voters, v, shift, counts)
        for i in range(LANES):
            possible = 1.0
            for group in _A, _B, _C, _D:
                possible *= max(counts[_ALL, group + i], 1)
            weight = 1.0 if counts[_NODES, _D + i] > 0 else roots[tree]
            for k in range(3):
                found = counts[_FOUND, k * LANES + i]
                sums[QUARTETS + k, i] += weight * found
                sums[VOTES + k, i] += found / possible
                sums[SQUARES + k, i] += ((counts[_FOUND, i] - found) / possible) ** 2
