"""Pairing the leaves of trees that are equal up to the order of children."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.forests import path_sums


def identical_leaves(forest: Forest, leaves: Array, trees: Array | int) -> Array:
    """For each leaf, its counterpart in a tree that is identical to its own. It broadcasts.

    Once children are sorted by their type, identical trees are drawn alike.
    """
    order = np.lexsort((number(subtree_fingerprints(forest))[0], forest.parent))
    sizes, parent = forest.sizes()[order], forest.parent[order]
    before, left_of = np.cumsum(sizes) - sizes, ints(len(order))
    is_first = np.append(True, parent[1:] != parent[:-1])
    left_of[order] = before - np.maximum.accumulate(before * is_first)  # leaves of earlier siblings
    position, first_rank = path_sums(forest, left_of), forest.rank[forest.start]
    every = np.flatnonzero(forest.label >= 0)
    leaf_at = ints(len(every))
    leaf_at[first_rank[forest.tree_of_nodes()[every]] + position[every]] = every
    return leaf_at[first_rank[trees] + position[leaves]]
