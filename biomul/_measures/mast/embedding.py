"""Finding one tree in each of many."""

from __future__ import annotations

import numpy as np

from biomul._measures.mast.dense import Tables
from biomul._measures.mast.kernels.columns import column_counts
from biomul._measures.mast.pair import FEW_CELLS, agreement_mapping
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest
from biomul._trees.order import joined
from biomul._trees.reshape import with_copies


def on_leaves(tree: Forest, leaves: Array) -> Forest:
    """The pattern that these leaf nodes span."""
    return with_copies(tree, np.bincount(leaves, minlength=len(tree.parent)))[0]


def embed(pattern: Forest, forest: Forest, rooted: bool, deadline: Deadline) -> Array:
    """Per leaf of the pattern and tree, its partner in a maximum agreement of the two, or -1."""
    n, trees = len(pattern.parent), np.arange(1, forest.n_trees + 1)
    both = joined(pattern, forest)
    if n * column_counts(forest, rooted)[1].max() <= 10 * FEW_CELLS:
        positions = Tables(both, rooted, ints(1), trees, 0).mappings(trees, deadline).T
    else:
        positions = ints(int(pattern.rank[-1]), len(trees))
        for tree in trees.tolist():
            deadline.check()
            positions[:, tree - 1] = agreement_mapping(both.take([0, tree]), rooted, deadline)
    leaves = np.flatnonzero(forest.label >= 0)
    return np.where(positions < 0, -1, leaves[forest.rank[forest.start[:-1]] + positions])
