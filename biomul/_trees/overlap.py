"""What the label multisets of two trees have in common, and two trees cut down to a pairing."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel
from biomul._trees.forest import Forest
from biomul._trees.reshape import resample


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


def copy_numbers(pair: Forest) -> Array:
    """For both trees and each label, the number of leaves that carry it."""
    n, middle = pair.n_labels + 1, pair.start[1]
    keys = pair.label + 1
    keys[middle:] += n
    return np.bincount(keys, minlength=2 * n).reshape(2, n)[:, 1:]


def paired(pair: Forest, mapping: Array) -> Forest:
    """Two trees on their paired leaves, labelled anew so that only partners share a label."""
    used = np.flatnonzero(mapping >= 0)
    label = ints(len(pair.label), fill=-1)
    label[pair.leaves(0)[used]] = label[pair.leaves(1)[mapping[used]]] = np.arange(len(used))
    if 2 * len(used) == pair.rank[-1]:
        return pair._replace(label=label)
    return resample(
        pair._replace(label=np.where(pair.label < 0, -1, np.maximum(label, 0))), label >= 0
    )[0]


def only_pairing(pair: Forest) -> Array:
    """The mapping between two single-labelled trees with the same labels."""
    position = np.empty(pair.n_labels, np.int64)
    labels = pair.leaf_labels(1)
    position[labels] = np.arange(len(labels))
    return position[pair.leaf_labels(0)]


def on_shared_labels(pair: Forest) -> tuple[Forest, Array]:
    """`resample` to the labels that both trees have. They must have one."""
    is_shared = np.append(copy_numbers(pair).all(axis=0), False)
    return resample(pair, is_shared[pair.label])


def as_mapping(pair: Forest, partner: Array) -> Array:
    """From each node's partner to the position of each first leaf's; -1 stands for none."""
    partner = partner[pair.leaves(0)]
    return np.where(partner < 0, -1, pair.rank[partner] - pair.rank[pair.start[1]])
