"""An unrooted agreement is one leaf, the *anchor*, and a rooted one of the trees hung from it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.mast.by_patterns import ADVICE
from biomul._runtime import memory
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.reshape import reroot, resample

_MOST_NODES = 1 << 22


def hung(
    forest: Forest, label: int, repeats: bool, charge: Callable[[int], None]
) -> tuple[Forest, Array]:
    """Hang each tree from each of its leaves with this label, and remove that leaf.

    Lesser labels go too, and unless it ``repeats`` so does this one. Returns the distinct results,
    and where those of each tree start. Every tree must keep two leaves.
    """
    forest = resample(forest, forest.label >= label)[0]
    anchors = np.flatnonzero(forest.label == label)
    anchors = anchors[np.unique(forest.parent[anchors], return_index=True)[1]]
    tree = forest.tree_of_nodes()[anchors]
    n_nodes, what = int(forest.node_counts()[tree].sum()), "rooting the trees at every copy"
    if n_nodes > max(_MOST_NODES, len(forest.parent)):
        raise TooLargeError(f"{what} of a label takes {n_nodes:,} nodes; root them, or {ADVICE}")
    memory.require(300 * n_nodes, what, ADVICE)
    copies = forest.take(tree)
    anchors += copies.start[:-1] - forest.start[tree]
    keep = copies.label >= label + (not repeats)
    keep[anchors] = False
    rerooted, origin = reroot(copies, copies.parent[anchors])
    charge(100 * n_nodes)
    rest = resample(rerooted, keep[origin])[0]
    distinct = number(subtree_fingerprints(rest)[rest.start[:-1]] + tree[:, None])[1]
    charge(100 * n_nodes)
    return rest.take(distinct), np.searchsorted(tree[distinct], np.arange(forest.n_trees))
