"""The overlap of trees' label multisets, which is the most that they can pair or agree on."""

from __future__ import annotations

import itertools

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel
from biomul._trees.forest import Forest


def common_copies(forest: Forest) -> Array:
    """Per label, the fewest copies that a tree has."""
    copies = np.bincount(forest.leaf_labels(0), minlength=forest.n_labels)
    for first, last in itertools.pairwise(forest.start[1:].tolist()):
        own = np.bincount(forest.label[first:last] + 1, minlength=len(copies) + 1)
        np.minimum(copies, own[1:], out=copies)
    return copies


def overlaps(forest: Forest, i: Array, j: Array) -> Array:
    """The number of pairs in a largest pairing of trees ``i`` and ``j``. It broadcasts."""
    i, j = np.broadcast_arrays(i, j)
    found = ints(i.size)
    _count(forest, i.flatten(), j.flatten(), ints(forest.n_labels + 1), found)
    return found.reshape(i.shape)


@kernel
def _count(forest: Forest, i: Array, j: Array, unpaired: Array, found: Array) -> None:
    for k in range(len(found)):
        first = forest.label[forest.start[i[k]] : forest.start[i[k] + 1]]
        for label in first:
            unpaired[label + 1] += label >= 0
        for label in forest.label[forest.start[j[k]] : forest.start[j[k] + 1]]:
            if unpaired[label + 1] > 0:
                unpaired[label + 1] -= 1
                found[k] += 1
        for label in first:
            unpaired[label + 1] = 0
