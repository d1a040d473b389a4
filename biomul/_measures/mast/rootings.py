"""An unrooted agreement is any one of its leaves, as outgroup, and a rooted one of the rest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.mast.by_patterns import REMEDIES
from biomul._messages import Message
from biomul._runtime import memory
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.reshape import reroot, with_copies

_MOST_NODES = 1 << 22


def rooted_on(
    forest: Forest, label: int, repeats: bool, charge: Callable[[int], None]
) -> tuple[Forest, Array]:
    """Root each tree on each of its leaves with this label (one of any siblings), and remove it.

    Lesser labels go too, and unless it ``repeats`` so does this one. Returns the distinct results,
    and where these alternatives start for each tree. The caller sees that two leaves remain.
    """
    forest = with_copies(forest, forest.label >= label)[0]
    outgroups = np.flatnonzero(forest.label == label)
    outgroups = outgroups[np.unique(forest.parent[outgroups], return_index=True)[1]]
    tree = forest.tree_of_nodes()[outgroups]
    n_nodes, what = int(forest.node_counts()[tree].sum()), "rooting the trees at every copy"
    if n_nodes > max(_MOST_NODES, len(forest.parent)):
        problem = f"{what} of a label takes {n_nodes:,} nodes"
        raise TooLargeError(Message(problem, "root the trees", *REMEDIES))
    memory.require(300 * n_nodes, what, *REMEDIES)
    repeated = forest.take(tree)
    outgroups += repeated.start[:-1] - forest.start[tree]
    keep = repeated.label >= label if repeats else repeated.label > label
    keep[outgroups] = False
    rerooted, origin = reroot(repeated, repeated.parent[outgroups])
    charge(100 * n_nodes)
    rest = with_copies(rerooted, keep[origin])[0]
    distinct = number(subtree_fingerprints(rest)[rest.start[:-1]] + tree[:, None])[1]
    charge(100 * n_nodes)
    return rest.take(distinct), np.searchsorted(tree[distinct], np.arange(forest.n_trees))
