"""The species tree during the search: a binary `Forest` of one tree, labelled by species."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biomul._families.inference.kernels.regraft import Links, graft, prune
from biomul._runtime.arrays import Array, ints
from biomul._trees.ancestors import common_ancestors, new_ancestors
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble, path_sums
from biomul._families.species import Species
from biomul._trees.build import no_details
from biomul._trees.order import canonical_order
from biomul._trees.tree import Header, MulTree


def links_of(tree: Forest, n_spare: int = 0) -> Links:
    """The nodes keep their numbers, and spare ones follow them."""
    n, inner = len(tree.parent), np.flatnonzero(tree.label < 0)
    links = Links(ints(n + n_spare + 1, fill=-1), ints(n + n_spare + 1, 2, fill=-1))
    links.parent[:n], links.parent[0], links.children[-1, 0] = tree.parent, n + n_spare, 0
    links.children[inner, 0], links.children[inner, 1] = inner + 1, tree.end[inner + 1]
    return links


def tree_of(links: Links, label: Array) -> tuple[Forest, Array]:
    """The tree in preorder, and the node of ``links`` that each of its nodes was."""
    children, parent, origin = links.children.tolist(), [], []
    todo = [(children[-1][0], -1)]
    while todo:
        v, above = todo.pop()
        if children[v][0] >= 0:
            todo += [(child, len(parent)) for child in reversed(children[v])]
        parent.append(above)
        origin.append(v)
    tree = assemble(np.array([0, len(parent)]), np.array(parent), label[origin], NO_LENGTHS)
    return tree, np.array(origin)


def single_leaf(label: int) -> Forest:
    return assemble(np.array([0, 1]), np.array([-1]), np.array([label]), NO_LENGTHS)


def with_new_leaves(tree: Forest, labels: Sequence[int], sisters: Sequence[int]) -> Forest:
    """Add a leaf on the branch above each of some nodes. Those of one branch form a clade."""
    n, links = len(tree.label), links_of(tree, 2 * len(labels))
    label = np.append(tree.label, ints(2 * len(labels), fill=-1))
    newest: dict[int, int] = {}
    for k, (x, sister) in enumerate(zip(labels, sisters, strict=True)):
        leaf = n + 2 * k
        label[leaf], links.parent[leaf] = x, leaf + 1
        graft(links, leaf, newest.get(sister, sister))
        newest[sister] = leaf
    return tree_of(links, label)[0]


def ladder(labels: Sequence[int]) -> Forest:
    return with_new_leaves(single_leaf(labels[0]), labels[1:], [0] * (len(labels) - 1))


def moved(tree: Forest, v: int, sister: int) -> tuple[Forest, Array]:
    """`tree_of` the tree with the subtree ``v`` on the branch above another node."""
    links = links_of(tree)
    prune(links, v)
    graft(links, v, sister)
    return tree_of(links, tree.label)


def sisters_of(tree: Forest) -> Array:
    """Per node, the other child of its parent; -1 at the root."""
    parent, nodes = tree.parent, np.arange(len(tree.parent))
    return np.where(parent < 0, -1, np.where(nodes == parent + 1, tree.end, parent + 1))


def depths_of(tree: Forest) -> Array:
    return path_sums(tree, np.ones(len(tree.parent), np.int64))


def ancestors_of(tree: Forest) -> Array:
    """The common ancestor of each two nodes."""
    nodes = np.arange(len(tree.parent))
    found = common_ancestors(new_ancestors(tree.parent), nodes[:, None], nodes[None, :])
    return found.astype(np.int16)


def in_order(tree: Forest) -> Forest:
    """The one way to write this tree."""
    return canonical_order(tree, _numerals(tree.n_labels))[0]


def is_same(first: Forest, second: Forest) -> bool:
    """For trees that are `in_order`."""
    return np.array_equal(first.parent, second.parent) and np.array_equal(first.label, second.label)


def numbered_species(tree: Forest) -> Species:
    """The tree with each leaf as a species of its own, whose label number is the leaf's rank."""
    n, parent = int(tree.rank[-1]), tree.parent.astype(np.int32)
    codes = np.arange(n, dtype=np.int32)
    return Species(MulTree(parent, codes, _numerals(n), no_details(len(parent)), Header()))


def _numerals(n: int) -> list[str]:
    """Labels whose alphabetical order is that of their numbers."""
    return [f"{k:09}" for k in range(n)]
