"""Drawing unrooted trees from like roots, without which even equal trees would look different."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from biomul._compare.comparison import ComparisonView
from biomul._frontends.plots.sketch import leaf_ranges, leaves_below
from biomul._runtime.arrays import Array
from biomul._trees.build import renamed
from biomul._trees.edges import as_forest, rooted_above
from biomul._trees.tree import MulTree, arrays_of


class Paired(NamedTuple):
    """A tree by name and by label, and the position in it of each leaf that has a partner."""

    tree: MulTree
    labels: MulTree
    used: Array


def hung_like(own: Paired, model: Paired) -> Paired:
    """The tree with its root on the edge that is most like that of the model's root."""
    parent, n = arrays_of(own.tree).parent, len(own.used)
    if n < 4:
        return own
    # The model's root lies on the edge of the largest clade that lacks a paired leaf.
    sizes = leaves_below(arrays_of(model.tree).parent, model.used)
    largest = np.where(sizes < n, sizes, 0).argmax()
    first, last = (ends[largest] for ends in leaf_ranges(arrays_of(model.tree).parent))
    inside = (first <= model.used) & (model.used < last)
    misplaced = leaves_below(parent, own.used[~inside])
    misplaced += inside.sum() - leaves_below(parent, own.used[inside])
    misplaced = np.minimum(misplaced, n - misplaced)
    node = 1 + int(misplaced[1:].argmin())
    if misplaced[parent == 0].min() == misplaced[node]:
        return own

    places = np.arange(own.tree.n_leaves)
    hung = rooted_above(renamed(own.tree, places, list(map(str, places))), node)
    old = np.array(list(map(int, arrays_of(hung).names)))
    tree, labels = (
        renamed(hung, arrays_of(x).codes[old], arrays_of(x).vocabulary) for x in own[:2]
    )
    return Paired(tree, labels, np.argsort(old)[own.used])


def _signs_of_a_species_tree(own: Paired, other: Paired) -> tuple[bool, ...]:
    """The strongest comes first. A species tree's root is the one that its reader knows."""
    labels, header = own.labels.leaf_labels, arrays_of(own.tree).header
    is_two_way = bool(as_forest(own.tree).has_two_way_root()[0])
    return (
        own.tree.leaf_labels == labels,  # no gene names
        len(set(labels)) == len(labels),
        set(labels) > set(other.labels.leaf_labels),
        header.rooted if header.rooted is not None else is_two_way,
        not header.position,  # not a later one of many trees
    )


def rooted_alike(view: ComparisonView) -> ComparisonView:
    """The comparison as it is drawn. The tree that is less like a species tree is turned."""
    if view.options.rooted:
        return view
    a, b = map(Paired, view.trees, view.labels, view.pairs)
    if _signs_of_a_species_tree(a, b) < _signs_of_a_species_tree(b, a):
        a = hung_like(a, b)
    else:
        b = hung_like(b, a)
    pairs = np.array([a.used, b.used])[:, np.argsort(a.used, kind="stable")]
    trees, labels = (a.tree, b.tree), (a.labels, b.labels)
    return dataclasses.replace(view, trees=trees, labels=labels, pairs=pairs)
