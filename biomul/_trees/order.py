"""Putting trees in order: their children, whatever way they were written, and one after another."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel, routine
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble
from biomul._trees.tree import MulTree, arrays_of, canonical


def alphabetical(texts: Sequence[Any]) -> Array:
    """The place of each text, or number, among the distinct ones in their order."""
    place = {text: k for k, text in enumerate(sorted(set(texts)))}
    return np.fromiter(map(place.__getitem__, texts), np.int64, len(texts))


def label_places(forest: Forest, labels: Sequence[str]) -> Array:
    """Per label number, its alphabetical place among the labels that the forest has."""
    used, place = np.flatnonzero(np.bincount(forest.label + 1)[1:]), ints(forest.n_labels)
    place[used] = alphabetical([labels[x] for x in used.tolist()])
    return place


def name_places(trees: Sequence[MulTree], positions: Array | slice = slice(None)) -> Array:
    """`alphabetical` for the names of the leaves at these positions, counted through all trees.

    Trees of one file share their vocabulary, and each of its names is looked at once.
    """
    arrays = list(map(arrays_of, trees))
    owner = {id(tree.vocabulary): i for i, tree in enumerate(arrays)}
    # A leaf's key has a tree with its vocabulary in the upper 32 bits, and its code in the lower.
    upper = np.array([owner[id(tree.vocabulary)] << 32 for tree in arrays])
    codes = [tree.codes for tree in arrays]
    keys = (upper.repeat(list(map(len, codes))) + np.concatenate(codes))[positions].tolist()
    names = {key: canonical(arrays[key >> 32].vocabulary[key & 0xFFFFFFFF]) for key in set(keys)}
    return alphabetical(list(map(names.__getitem__, keys)))


def with_labels(forest: Forest, numbers: Array) -> Forest:
    """The forest with each label ``x`` replaced by ``numbers[x]``."""
    return forest._replace(label=np.append(numbers, -1)[forest.label])


def with_leaves(forest: Forest, labels: Array) -> Forest:
    """The forest with these labels on its leaves, from left to right."""
    label = forest.label.copy()
    label[label >= 0] = labels
    return forest._replace(label=label)


def canonical_order(
    forest: Forest,
    labels: Sequence[str],
    trees: Sequence[MulTree] = (),
    lengths: Array = NO_LENGTHS,
    positions: Array | None = None,
) -> tuple[Forest, Array]:
    """The trees with their children in the one order that breaks ties, and each node's old number.

    Leaves come first, and then subtrees from the smallest. Those of one size go alphabetically by
    their labels, then by the names that ``trees`` give to their leaves, then by the ``lengths`` of
    their nodes. So a tree's order depends on no other tree, and not on how labels are numbered.

    If the forest was reshaped, ``positions`` has each leaf's place among all those of ``trees``.
    """
    leaves, keys = np.flatnonzero(forest.label >= 0), np.zeros((3, len(forest.end)))
    keys[0] = len(labels) + forest.end - np.arange(len(forest.end))
    keys[0, leaves] = label_places(forest, labels)[forest.label[leaves]]
    if len(lengths):
        keys[2] = np.where(np.isnan(lengths), -np.inf, lengths)
    origin, is_tied = _sorted(forest, keys[:1])
    if (len(trees) or len(lengths)) and is_tied.any():
        if len(trees):  # names are slow to sort, so only those that matter are
            tied = np.flatnonzero(is_tied[leaves])
            places = tied if positions is None else positions[tied]
            keys[1, leaves[tied]] = name_places(trees, places)
        origin = _sorted(forest, keys)[0]
    return _rearranged(forest, origin), origin


def _rearranged(forest: Forest, origin: Array) -> Forest:
    place = ints(len(origin) + 1, fill=-1)
    place[origin] = np.arange(len(origin))
    height, length = (x[origin] if len(x) else x for x in (forest.height, forest.length))
    moved = assemble(forest.start, place[forest.parent[origin]], forest.label[origin], height)
    return moved._replace(length=length)


class _Lists(NamedTuple):
    """Each sorted subtree as a linked list of its nodes in preorder."""

    following: Array
    last: Array  # per subtree
    children: Array  # of the node at hand
    merged: Array


def _sorted(forest: Forest, keys: Array) -> tuple[Array, Array]:
    """The nodes in their new order, and which of them lie in a subtree that ties with a sibling."""
    n = len(forest.end)
    origin, is_tied = ints(n), np.zeros(n, np.bool_)
    _sort_subtrees(forest, keys, _Lists(*ints(4, n)), origin, is_tied)
    return origin, is_tied


@routine
def _compare(keys: Array, following: Array, u: int, v: int, size: int) -> int:
    """The sign of subtree ``u`` less subtree ``v``: by the first row of keys, then by the next.

    The roots' first keys tell sizes apart. So only subtrees of one size are walked through, and a
    node is met at no more than log n of its ancestors.
    """
    for row in range(len(keys)):
        x, y = u, v
        for _ in range(size):
            if keys[row, x] != keys[row, y]:
                return 1 if keys[row, x] > keys[row, y] else -1
            x, y = following[x], following[y]
    return 0


@kernel
def _sort_subtrees(
    forest: Forest, keys: Array, lists: _Lists, origin: Array, is_tied: Array
) -> None:
    end, (following, last, children, merged) = forest.end, lists
    for v in range(len(end) - 1, -1, -1):
        n, child, width = 0, v + 1, 1
        while child < end[v]:
            children[n], child, n = child, end[child], n + 1
        while width < n:  # a merge sort, which compares all children that end up side by side
            for left in range(0, n, 2 * width):
                middle, stop = min(left + width, n), min(left + 2 * width, n)
                i, j = left, middle
                for k in range(left, stop):
                    sign = 1 if i == middle else -1
                    if i < middle and j < stop:
                        a, b = children[i], children[j]
                        sign = _compare(keys, following, a, b, end[a] - a)
                        is_tied[a] |= sign == 0
                        is_tied[b] |= sign == 0
                    merged[k] = children[j if sign > 0 else i]
                    i, j = i + (sign <= 0), j + (sign > 0)
            children, merged, width = merged, children, 2 * width
        last[v] = v
        for k in range(n):
            following[last[v]], last[v] = children[k], last[children[k]]
    for v in range(len(end)):
        is_root = forest.parent[v] < 0
        origin[v] = v if is_root else following[origin[v - 1]]
        is_tied[v] |= not is_root and is_tied[forest.parent[v]]


def joined(first: Forest, second: Forest) -> Forest:
    """The trees of two forests, without lengths."""
    n = len(first.parent)
    start = np.append(first.start, second.start[1:] + n)
    parent = np.append(first.parent, np.where(second.parent < 0, -1, second.parent + n))
    return assemble(start, parent, np.append(first.label, second.label), NO_LENGTHS)
