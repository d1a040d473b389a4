"""The species tree seen as a network, in which equal subtrees are one node."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from biomul._families.inference.kernels.regraft import graft, prune
from biomul._families.inference.shapes import in_order, links_of, tree_of
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.forests import sisters_of


def classes_of(tree: Forest) -> Array:
    """Per node, the first node with an equal subtree."""
    _, first, which = np.unique(subtree_fingerprints(tree)[:, 0], True, True)
    return first[which]


def n_events(tree: Forest) -> int:
    """The edges of the network beyond those of a tree."""
    is_first = classes_of(tree) == np.arange(len(tree.label))
    return int(np.count_nonzero(is_first) - 2 * np.count_nonzero(is_first & (tree.label >= 0)) + 1)


def copies_of_edges(tree: Forest) -> list[list[int]]:
    """For each edge of the network, the nodes below its copies. The tree must be `in_order`."""
    classes, found = classes_of(tree).tolist(), defaultdict(list)
    for v, above in enumerate(tree.parent.tolist()[1:], 1):
        found[classes[above] + v - above].append(v)
    return list(found.values())


def network_branches(tree: Forest) -> dict[int, Array]:
    """By their number of copies, the edges of the network and the stems of its hybrid nodes."""
    stems = defaultdict(list)
    for v, first in enumerate(classes_of(tree).tolist()):
        stems[first].append(v)
    by_size = defaultdict(set)
    for nodes in *stems.values(), *copies_of_edges(tree):
        by_size[len(nodes)].add(tuple(nodes))
    return {size: np.array(sorted(found)) for size, found in by_size.items()}


def interchanged(tree: Forest, nodes: list[int], child: int) -> Forest:
    """At each of these nodes, child 0 or 1 moves to the branch above the node's sister."""
    links, sisters = links_of(tree), sisters_of(tree)
    for v in nodes:
        moved = tree.end[v + 1] if child else v + 1
        prune(links, moved)
        graft(links, moved, sisters[v])
    return in_order(tree_of(links, tree.label))
