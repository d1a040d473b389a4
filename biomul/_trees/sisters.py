"""Merging sisters: the leaves of a clade that has only one label."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biomul._runtime.arrays import Array, offsets
from biomul._trees.build import build, on_nodes, with_ancestors
from biomul._trees.edges import contracted
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import pack, path_sums
from biomul._trees.order import name_places
from biomul._trees.tree import MulTree, arrays_of


def staying_leaves(
    forest: Forest,
    unrooted: Array,
    trees: Sequence[MulTree] = (),
    positions: Array | None = None,
    lengths: Array = NO_LENGTHS,
) -> Array:
    """Per node, whether it is a leaf that stays when sisters are merged; for `with_copies`.

    In the trees that are marked ``unrooted``, a side of an edge counts as a clade. Of each clade's
    leaves the one stays whose name in ``trees`` sorts first, then the nearest by the nodes'
    ``lengths``, and then the leftmost. If the forest was reshaped, ``positions`` has each leaf's
    place among all those of ``trees``.
    """
    leaves = np.flatnonzero(forest.label >= 0)
    stays = forest.label >= 0
    group, rest = _groups(forest, unrooted)
    shared = np.flatnonzero(np.bincount(group)[group] > 1)
    if not len(shared):
        return stays
    keys = []  # for lexsort, which takes the last one first
    if len(lengths):
        keys.append(_distances(forest, lengths, rest)[leaves[shared]])
    if len(trees):
        keys.append(name_places(trees, shared if positions is None else positions[shared]))
    order = shared[np.lexsort((*keys, group[shared]))]
    is_later = group[order[1:]] == group[order[:-1]]
    stays[leaves[order[1:][is_later]]] = False
    return stays


def _groups(forest: Forest, unrooted: Array) -> tuple[Array, Array]:
    """Per leaf, the number of its greatest clade of one label. Also the trees' `_rests`."""
    is_leaf = forest.label >= 0
    labels = forest.label[is_leaf]
    run = offsets(labels[1:] != labels[:-1])  # per leaf; equal neighbours share one
    first, last = forest.rank[:-1], forest.rank[forest.end]
    is_pure = run[first] == run[last - 1]
    is_top = is_pure & ((forest.parent < 0) | ~is_pure[forest.parent])
    group = np.cumsum(is_top)[is_leaf]
    rest = np.full(forest.n_trees, -1)
    if unrooted.any():
        rest = _rests(forest, labels, run, unrooted & ~is_pure[forest.start[:-1]])
        tree = np.repeat(np.arange(forest.n_trees), forest.leaf_counts())
        leaves, node = np.flatnonzero(is_leaf), rest[tree]
        is_beyond = (node >= 0) & ((leaves < node) | (leaves >= forest.end[node]))
        group[is_beyond] = len(labels) + 1 + tree[is_beyond]
    return group, rest


def _rests(forest: Forest, labels: Array, run: Array, eligible: Array) -> Array:
    """Per tree, the smallest clade outside which all leaves have one label; -1 if there is none.

    Unless the whole tree has one label, such clades are nested, so the smallest comes last. A child
    of a two-way root is passed over, since the leaves outside it are a clade anyway.
    """
    tree = forest.tree_of_nodes()
    start, stop = forest.rank[forest.start[tree]], forest.rank[forest.start[tree + 1]]
    first, last = forest.rank[:-1], forest.rank[forest.end]
    has_left, has_right = first > start, last < stop
    fits = eligible[tree] & (has_left | has_right)
    fits &= ~has_left | (run[start] == run[first - 1])
    fits &= ~has_right | (run[np.minimum(last, stop - 1)] == run[stop - 1])
    fits &= ~(has_left & has_right) | (labels[start] == labels[stop - 1])
    fits[forest.root_halves().ravel()] = False
    rests: Array = np.maximum.reduceat(np.where(fits, np.arange(len(fits)), -1), forest.start[:-1])
    return rests


def _distances(forest: Forest, lengths: Array, rest: Array) -> Array:
    """Per leaf, its distance from its clade's parent, up to a constant for each clade.

    The parent of the leaves outside ``rest`` is that node, so the way to it counts backwards.
    """
    node, nodes = rest[forest.tree_of_nodes()], np.arange(len(lengths))
    known = np.where(np.isfinite(lengths), lengths, 0.0)
    return path_sums(forest, np.where((nodes <= node) & (node < forest.end), -known, known))


def without_sisters(tree: MulTree, labels: Array, unrooted: bool) -> MulTree:
    """The tree with one leaf for each clade of one label. ``labels`` has a number for each leaf."""
    arrays = arrays_of(tree)
    if not ((labels[1:] == labels[:-1]).any() or (unrooted and labels[0] == labels[-1])):
        return tree
    forest, flags = pack([arrays.parent], [labels]), np.array([unrooted])
    stays = staying_leaves(forest, flags, [tree], lengths=arrays.details.lengths)
    if np.count_nonzero(stays) == tree.n_leaves:
        return tree
    kept = with_ancestors(arrays.parent, np.flatnonzero(stays))
    parent, details = on_nodes(arrays.parent, arrays.details, kept)
    names = [arrays.vocabulary[code] for code in arrays.codes[stays[forest.label >= 0]].tolist()]
    merged = build(parent, names, details, arrays.header)
    if unrooted and _groups(forest, flags)[1][0] >= 0:
        arrays_of(merged).details.lengths[0] = arrays.details.lengths[0]
        return _rooted_beside_leaf(merged)
    return merged


def _rooted_beside_leaf(tree: MulTree) -> MulTree:
    """The old root lay among merged leaves, and now has two children: their leaf, and the rest.

    Move it to the top of the rest, so that the leaf has its whole edge and no root is made up.
    """
    arrays = arrays_of(tree)
    children = np.flatnonzero(arrays.parent == 0)
    inner = children[np.isin(children, arrays.parent)]
    if not len(inner):
        return tree
    lengths = arrays.details.lengths
    if not np.isnan(lengths[children]).all():
        lengths[children] = np.nansum(lengths[children])
    moved = contracted(tree, np.arange(len(lengths)) == inner[0])
    arrays_of(moved).header = arrays.header
    return moved
