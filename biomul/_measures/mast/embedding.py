"""Finding one tree in each of many."""

from __future__ import annotations

import numpy as np

from biomul._measures.mast.dense import Tables
from biomul._measures.mast.kernels.columns import column_counts
from biomul._measures.mast.pair import FEW_CELLS, agreement_mapping
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest
from biomul._trees.forests import NO_HEIGHTS, assemble

_UNTIMED_TREES = 64


def embed(pattern: Forest, forest: Forest, rooted: bool, deadline: Deadline) -> Array:
    """Per leaf of the pattern and tree, its partner in a maximum agreement of the two, or -1."""
    n, trees = len(pattern.parent), np.arange(1, forest.n_trees + 1)
    parent = np.append(pattern.parent, np.where(forest.parent < 0, -1, forest.parent + n))
    label = np.append(pattern.label, forest.label)
    both = assemble(np.append(0, forest.start + n), parent, label, NO_HEIGHTS)
    is_small = n * column_counts(forest, rooted)[1].max() <= 4 * FEW_CELLS
    tables = Tables(both, rooted, ints(1), trees, 0) if is_small else None
    columns = []
    for tree in trees.tolist():
        if tables is None or tree > _UNTIMED_TREES:
            deadline.check()
        if tables is None:
            columns.append(agreement_mapping(both.take([0, tree]), rooted, deadline))
        else:
            columns.append(tables.mapping(0, tree, deadline))
    positions, leaves = np.column_stack(columns), np.flatnonzero(forest.label >= 0)
    return np.where(positions < 0, -1, leaves[forest.rank[forest.start[:-1]] + positions])
