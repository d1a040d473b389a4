"""Contracting edges of a ``MulTree``, and moving its root to an edge."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints, offsets
from biomul._trees.build import build, on_nodes
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.rooting import rooted_at
from biomul._trees.support import give_support, take_support
from biomul._trees.tree import Details, MulTree, arrays_of, replaced


def contracted(tree: MulTree, weak: Array) -> MulTree:
    """The tree without the edges above the marked inner nodes. Other edges keep their lengths."""
    if not weak.any():
        return tree
    arrays = arrays_of(tree)
    above = arrays.parent.tolist()
    heir = list(range(len(above)))  # per node, itself or the nearest ancestor that stays
    for v in np.flatnonzero(weak).tolist():
        heir[v] = heir[above[v]]
    parent, details = on_nodes(np.array([*heir, -1])[arrays.parent], arrays.details, ~weak)
    header = arrays.header
    if above.count(0) == 2:
        header = header._replace(root_was_two_way=True)
    return MulTree(parent, arrays.codes, arrays.vocabulary, details, header)


def parting_edge(tree: MulTree, chosen: Array) -> int | None:
    """The node whose edge parts the marked leaves from the others, if there is one."""
    forest, before = as_forest(tree), offsets(chosen)
    inside, sizes = before[forest.rank[forest.end]] - before[forest.rank[:-1]], forest.sizes()
    below = (inside == before[-1]) & (sizes == before[-1])
    beyond = (inside == 0) & (sizes == len(chosen) - before[-1])
    found = np.flatnonzero((below | beyond)[1:])
    return int(found[0]) + 1 if len(found) else None


def rooted_above(tree: MulTree, node: int) -> MulTree:
    """The tree with its root on the middle of the edge above ``node``, unless it is on that edge.

    Edges on the way to the old root turn round, so each hands its length and support to the node
    at its other end. Names and other tags stay with their nodes.
    """
    arrays = arrays_of(tree)
    header, forest = arrays.header._replace(rooted=True), as_forest(tree)
    if node in forest.root_halves():
        return replaced(tree, header=header)
    n = len(arrays.parent)
    path = np.flatnonzero(forest.end[: node + 1] > node)[::-1]  # from the node to the old root

    # The new root is node n until the nodes are numbered afresh.
    old = arrays.details
    parent, lengths = np.append(arrays.parent, -1), np.append(old.lengths, old.lengths[0])
    parent[path[2:]], lengths[path[2:]] = path[1:-1], old.lengths[path[1:-1]]
    parent[path[:2]], lengths[path[:2]] = n, old.lengths[node] / 2
    labels, notes = dict(old.inner_names), dict(old.notes)
    taken = [take_support(labels, notes, v) for v in path.tolist()]
    for v, support in zip(path.tolist(), [taken[0], *taken[:-1]], strict=True):
        give_support(labels, notes, v, support)

    order = rooted_at(forest, np.array([node]), np.array([True]))[1]
    order[0] = n
    if len(order) == n:  # a two-way root is gone; put it back, for `build` to join its two edges
        order = np.insert(order, np.argmax(parent[order] == 0), 0)
    new = ints(n + 2, fill=-1)
    new[order] = np.arange(n + 1)
    details = Details(
        lengths[order],
        {int(new[v]): label for v, label in labels.items()},
        {int(new[v]): note for v, note in notes.items()},
    )
    codes = forest.label[order[1:]]
    names = [arrays.vocabulary[code] for code in codes[codes >= 0].tolist()]
    return build(new[parent[order]], names, details, header)


def as_forest(tree: MulTree) -> Forest:
    """A forest of this one tree, with the codes of its names as labels."""
    arrays = arrays_of(tree)
    return pack([arrays.parent], [arrays.codes])
