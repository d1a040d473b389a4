"""Among equally good pairings of a sample with its consensus, those that keep paralogs apart.

``_compare/names.py`` does more for one pair of trees, but would take too long for a whole sample.
"""

from __future__ import annotations

import itertools

import numpy as np

from biomul._runtime.arrays import Array
from biomul._summaries.sample import WeightedForest
from biomul._trees.clusters import cluster_numbers
from biomul._trees.fingerprints import subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.order import canonical_order, joined, with_leaves
from biomul._trees.rooting import centroids, rooted_at

_MOST_TWINS = 16  # so many equal siblings are tried pair by pair


def distances(tree: Forest, sample: WeightedForest, partners: Array) -> Array:
    """Each tree's distance from ``tree``, given the partner's position per tree and leaf."""
    leaves = np.append(np.arange(partners.shape[1]), partners)
    both = with_leaves(joined(tree, sample.forest), leaves)
    nodes, numbers = cluster_numbers(both, sample.rooted)
    owner = both.tree_of_nodes()[nodes]
    size = np.count_nonzero(owner == 0)  # its clades have the first numbers
    return size + np.bincount(owner, np.where(numbers < size, -1, 1), both.n_trees)[1:]


def untwisted(
    tree: Forest, labels: list[str], rooted: bool, partners: Array, namesakes: Array
) -> Array:
    """Exchange equal siblings of ``tree``, which changes no distance, where more names then fit.

    That goes from the root down, and counts the leaves whose namesake is in their subtree.
    """
    turned, old = (tree, np.arange(len(tree.end))) if rooted else rooted_at(tree, *centroids(tree))
    shape, origin = canonical_order(turned, labels)
    position = tree.rank[old[origin[shape.leaves(0)]]]
    place = np.argsort(position)
    leaf = np.argsort(place[partners], axis=1)  # per tree and place in ``shape``
    wish = np.take_along_axis(place[namesakes], leaf, 1)
    kinds = subtree_fingerprints(shape)[:, 0].tolist()
    siblings = sorted(zip(shape.parent.tolist(), kinds, range(len(kinds)), strict=True))
    for _, group in itertools.groupby(siblings, lambda node: node[:2]):
        twins = [slice(*shape.rank[[v, shape.end[v]]]) for *_, v in group][:_MOST_TWINS]
        for a, b in itertools.combinations(twins, 2):
            gain = _within(wish[:, a], b) + _within(wish[:, b], a)
            rows = gain > _within(wish[:, a], a) + _within(wish[:, b], b)
            for x in leaf, wish:
                x[rows, a], x[rows, b] = x[rows, b], x[rows, a]
    return position[np.argsort(leaf, axis=1)]


def _within(places: Array, span: slice) -> Array:
    """Per row, how many of the places lie in the span."""
    found: Array = ((places >= span.start) & (places < span.stop)).sum(axis=1)
    return found
