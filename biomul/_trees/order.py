"""Putting trees in order: their children, whatever way they were written, and one after another."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, offsets
from biomul._trees.fingerprints import subtree_fingerprints
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble, path_sums


def sorted_children(forest: Forest, ties: Array | None = None) -> tuple[Forest, Array]:
    """The trees with children sorted by size and fingerprint, and each node's old number.

    ``ties`` has a value for each node, which orders equal subtrees.
    """
    n_nodes = forest.end - np.arange(len(forest.end))
    keys = [*([] if ties is None else [ties]), subtree_fingerprints(forest)[:, 0], n_nodes]
    order = np.lexsort((*keys, forest.parent))
    before, parent = offsets(n_nodes[order]), forest.parent[order]
    step = np.empty_like(order)  # from the parent's place to the node's
    step[order] = 1 + before[:-1] - before[np.searchsorted(parent, parent)]
    place = path_sums(forest, step) + forest.start[forest.tree_of_nodes()]
    origin = np.empty_like(place)
    origin[place] = np.arange(len(place))
    parent = np.append(place, -1)[forest.parent[origin]]
    return assemble(forest.start, parent, forest.label[origin], NO_LENGTHS), origin


def joined(first: Forest, second: Forest) -> Forest:
    """The trees of two forests, without lengths."""
    n = len(first.parent)
    start = np.append(first.start, second.start[1:] + n)
    parent = np.append(first.parent, np.where(second.parent < 0, -1, second.parent + n))
    return assemble(start, parent, np.append(first.label, second.label), NO_LENGTHS)
