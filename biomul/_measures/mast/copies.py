"""The leaves that any number of trees have in common, which bound their agreement."""

from __future__ import annotations

import itertools

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest


def common_copies(forest: Forest) -> Array:
    """Per label, the fewest copies that a tree has."""
    copies = np.bincount(forest.leaf_labels(0), minlength=forest.n_labels)
    for first, last in itertools.pairwise(forest.start[1:].tolist()):
        own = np.bincount(forest.label[first:last] + 1, minlength=len(copies) + 1)
        np.minimum(copies, own[1:], out=copies)
    return copies
