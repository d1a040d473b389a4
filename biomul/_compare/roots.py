"""Signs that trees which are compared as rooted have an arbitrary root."""

from __future__ import annotations

import numpy as np

from biomul._inputs.inputs import Inputs
from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import subtree_fingerprints
from biomul._trees.forest import NO_LENGTHS
from biomul._trees.rooting import centroids, rooted_at
from biomul._trees.tree import MulTree, arrays_of

_REMEDY = Phrase(
    "pass {} to ignore the root, or {} to keep it", Option("rooted", False), Option("rooted", True)
)
_FEWEST_LEAVES = 5  # smaller trees often differ only in their root by chance


def doubt_of_root(inputs: Inputs) -> Message | None:
    """The warning for the first tree that seems to be unrooted."""
    degrees = inputs.forest.root_degrees().tolist()
    has_two_way = 2 in degrees
    for i, tree in enumerate(inputs.trees):
        arrays = arrays_of(tree)
        header = arrays.header
        if header.rooted is False and tree.n_leaves > 2:
            why = "is marked as unrooted"
        elif header.rooted or header.root_was_two_way or degrees[i] != 3:
            continue
        elif len(arrays.parent) == 2 * tree.n_leaves - 2:
            why = "looks unrooted (it is binary but for a three-way root)"
        elif has_two_way:
            why = "looks unrooted (its root is three-way, and another tree's is two-way)"
        else:
            continue
        return Message(Phrase("{} {}, yet is compared as rooted", inputs.describe(i), why), _REMEDY)
    return None


def hangs_from_a_leaf(tree: MulTree) -> bool:
    """ASTRAL and others root a tree on any leaf, and give one branch of that root no length."""
    parent = arrays_of(tree).parent
    if len(parent) < 3 or not (parent[2] == 0 or parent[-1] == 0):
        return False
    has_length = np.abs(arrays_of(tree).details.lengths) > 0
    return bool(has_length.any() and not has_length[parent == 0].all())


def only_the_root_differs(inputs: Inputs, pairs: Array) -> Message | None:
    """The warning for the first of these pairs, a column each, that differs in nothing else."""
    sizes = inputs.forest.leaf_counts()[pairs]
    is_marked = np.array([bool(arrays_of(tree).header.rooted) for tree in inputs.trees])
    suspect = (sizes[0] == sizes[1]) & (sizes[0] >= _FEWEST_LEAVES)
    suspect &= inputs.forest.has_two_way_root()[pairs].all(axis=0)
    suspect &= ~is_marked[pairs].all(axis=0)
    pairs = pairs[:, suspect]
    if not pairs.size:
        return None
    forest = inputs.forest._replace(height=NO_LENGTHS, length=NO_LENGTHS).take(pairs.ravel())
    forests = forest, rooted_at(forest, *centroids(forest))[0]
    rooted, free = (subtree_fingerprints(x)[x.start[:-1], 0].reshape(2, -1) for x in forests)
    found = (rooted[0] != rooted[1]) & (free[0] == free[1])
    if not found.any():
        return None
    trees = map(inputs.describe, pairs[:, found.argmax()])
    return Message(Phrase("{} and {} differ only in where their root is", *trees), _REMEDY)
