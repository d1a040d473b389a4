"""Gene trees in a form that does not depend on how they were written, so that ties do not."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.order import canonical_order
from biomul._trees.rooting import centroids, rooted_at
from biomul._trees.tree import MulTree


def canonical_form(
    forest: Forest,
    unrooted: Array,
    labels: Sequence[str],
    trees: Sequence[MulTree] = (),
    positions: Array | None = None,
) -> tuple[Forest, Array]:
    """Children in `canonical_order`, and the ``unrooted`` trees rooted at their centroids.

    Also returns each node's old number, which is -1 for a root on an edge.
    """
    origin = np.arange(len(forest.parent))
    places = np.arange(forest.rank[-1]) if positions is None else positions
    if unrooted.any():
        rooted, origin = moved_roots(forest, unrooted, *centroids(forest))
        forest, places = rooted, places[forest.rank[origin[rooted.label >= 0]]]
    forest, old = canonical_order(forest, labels, trees, forest.length, places)
    return forest, origin[old]


def moved_roots(
    forest: Forest, is_free: Array, nodes: Array, on_edge: Array
) -> tuple[Forest, Array]:
    """`rooted_at`, for the trees that are free to take another root."""
    return rooted_at(forest, np.where(is_free, nodes, forest.start[:-1]), on_edge & is_free)
