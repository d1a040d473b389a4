"""What the labels of trees have in common, and pairings of their leaves."""

from __future__ import annotations

import itertools

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.forests import path_sums
from biomul._trees.reshape import with_copies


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


def common_copies(forest: Forest) -> Array:
    """Per label, the fewest copies that a tree has."""
    copies = np.bincount(forest.leaf_labels(0), minlength=forest.n_labels)
    for first, last in itertools.pairwise(forest.start[1:].tolist()):
        own = np.bincount(forest.label[first:last] + 1, minlength=len(copies) + 1)
        np.minimum(copies, own[1:], out=copies)
    return copies


def paired(pair: Forest, mapping: Array) -> Forest:
    """Two trees on their paired leaves, labelled anew so that only partners share a label."""
    used = np.flatnonzero(mapping >= 0)
    label = ints(len(pair.label), fill=-1)
    label[pair.leaves(0)[used]] = label[pair.leaves(1)[mapping[used]]] = np.arange(len(used))
    if 2 * len(used) == pair.rank[-1]:
        return pair._replace(label=label)
    return with_copies(
        pair._replace(label=np.where(pair.label < 0, -1, np.maximum(label, 0))), label >= 0
    )[0]


def any_pairing(pair: Forest) -> Array:
    """A mapping with as many pairs as there can be: the copies of a label go from left to right."""
    a, b = pair.leaf_labels(0), pair.leaf_labels(1)
    mapping = ints(len(a))
    _pair_in_order(a, b, ints(pair.n_labels, fill=-1), ints(len(b)), mapping)
    return mapping


@kernel
def _pair_in_order(a: Array, b: Array, first: Array, following: Array, mapping: Array) -> None:
    for j in range(len(b) - 1, -1, -1):
        following[j], first[b[j]] = first[b[j]], j
    for i in range(len(a)):
        mapping[i] = j = first[a[i]]
        first[a[i]] = following[j] if j >= 0 else -1


def identical_leaves(forest: Forest, leaves: Array, trees: Array | int) -> Array:
    """For each leaf, its counterpart in a tree that is identical to its own. It broadcasts.

    Once children are sorted by their topology, identical trees are drawn alike.
    """
    order = np.lexsort((number(subtree_fingerprints(forest))[0], forest.parent))
    sizes, parent = forest.sizes()[order], forest.parent[order]
    before, left_of = np.cumsum(sizes) - sizes, ints(len(order))
    is_first = np.append(True, parent[1:] != parent[:-1])
    before_siblings = np.maximum.accumulate(np.where(is_first, before, 0))
    left_of[order] = before - before_siblings  # the leaves of earlier siblings
    position, first_rank = path_sums(forest, left_of), forest.rank[forest.start]
    every = np.flatnonzero(forest.label >= 0)
    leaf_at = ints(len(every))
    leaf_at[first_rank[forest.tree_of_nodes()[every]] + position[every]] = every
    return leaf_at[first_rank[trees] + position[leaves]]


def identical_pairing(pair: Forest) -> Array:
    """A mapping under which two identical trees are one."""
    return pair.rank[identical_leaves(pair, pair.leaves(0), 1)] - pair.rank[pair.start[1]]


def on_shared_labels(pair: Forest) -> tuple[Forest, Array]:
    """`with_copies` to the labels that both trees have. They must have one."""
    is_shared = np.append(copy_numbers(pair).all(axis=0), False)
    return with_copies(pair, is_shared[pair.label])


def as_mapping(pair: Forest, partner: Array) -> Array:
    """From each node's partner to the position of each first leaf's; -1 stands for none."""
    partner = partner[pair.leaves(0)]
    return np.where(partner < 0, -1, pair.rank[partner] - pair.rank[pair.start[1]])
