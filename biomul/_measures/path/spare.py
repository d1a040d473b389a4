"""Spare copies, as leaves that are paired with stand-ins.

A stand-in hangs from the root at a height of NaN, so that every path to it is free.
"""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints, offsets
from biomul._trees.forest import Forest
from biomul._trees.forests import assemble


def with_stand_ins(pair: Forest, copies: Array) -> Forest:
    """Both trees with the same labels. The stand-ins come after the real leaves."""
    parents: list[Array] = []
    labels, heights = [], []
    for tree, lacking in enumerate(copies.max(axis=0) - copies):
        own = pair.take([tree])
        added = np.repeat(np.arange(len(lacking)), lacking)
        root = sum(map(len, parents))  # the number of nodes before this tree
        parents.append(np.append(-1, root + np.append(own.parent[1:], ints(len(added)))))
        labels.append(np.append(own.label, added))
        heights.append(np.append(own.height, np.full(len(added), np.nan)))
    start = offsets([len(parent) for parent in parents])
    return assemble(start, *map(np.concatenate, (parents, labels, heights)))


def without_stand_ins(pair: Forest, mapping: Array) -> Array:
    """A mapping between the trees with stand-ins, as one between these."""
    n_a, n_b = pair.leaf_counts()
    return np.where(mapping[:n_a] < n_b, mapping[:n_a], -1)
