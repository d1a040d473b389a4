"""The species tree during the search: a binary `Forest` of one tree, labelled by species."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from biomul._families.inference.kernels.assign import fill_ancestors
from biomul._families.inference.kernels.regraft import Links, graft, write_preorder
from biomul._families.species import Species
from biomul._runtime.arrays import Array, ints
from biomul._trees.build import no_details
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble, most_copies
from biomul._trees.order import canonical_order, with_leaves
from biomul._trees.reshape import with_copies
from biomul._trees.tree import Header, MulTree


def links_of(tree: Forest, n_spare: int = 0) -> Links:
    """The nodes keep their numbers, and spare ones follow them."""
    n, inner = len(tree.parent), np.flatnonzero(tree.label < 0)
    links = Links(ints(n + n_spare + 1, fill=-1), ints(n + n_spare + 1, 2, fill=-1))
    links.parent[:n], links.parent[0], links.children[-1, 0] = tree.parent, n + n_spare, 0
    links.children[inner, 0], links.children[inner, 1] = inner + 1, tree.end[inner + 1]
    return links


def tree_of(links: Links, label: Array) -> Forest:
    """The tree in preorder, from the label of each node of ``links``."""
    origin, parent, stack = ints(3, len(links.parent))
    n = write_preorder(links, origin, parent, stack)
    return assemble(np.array([0, n]), parent[:n], label[origin[:n]], NO_LENGTHS)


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
    return tree_of(links, label)


def ladder(labels: Sequence[int]) -> Forest:
    return with_new_leaves(single_leaf(labels[0]), labels[1:], [0] * (len(labels) - 1))


def restricted(tree: Forest, is_kept: Array) -> tuple[Forest, Array]:
    """The tree of the marked labels, and for each old node and then for -1 the new node, or -1."""
    smaller, origin = with_copies(tree, np.append(is_kept, False)[tree.label])
    new = ints(len(tree.label) + 1, fill=-1)
    new[origin] = np.arange(len(origin))
    return smaller, new


def first_side(tree: Forest) -> Array:
    """Per label, whether it is below the first child of the root."""
    below = tree.label[1 : tree.end[1]] if len(tree.label) > 1 else ints(0)
    return np.isin(np.arange(tree.n_labels), below)


def has_copies(tree: Forest) -> bool:
    return bool(most_copies(tree)[0] > 1)


def ancestors_of(tree: Forest) -> Array:
    """The common ancestor of each two nodes."""
    found = np.empty((len(tree.parent), len(tree.parent)), np.int16)
    fill_ancestors(tree, found)
    return found


def ordered(tree: Forest) -> tuple[Forest, Array]:
    """The one way to write this tree, and each node's old number."""
    return canonical_order(tree, _numerals(tree.n_labels))


def in_order(tree: Forest) -> Forest:
    return ordered(tree)[0]


def key_of(tree: Forest) -> bytes:
    """It tells trees apart that are `in_order`: a binary tree follows from its preorder labels."""
    return tree.label.tobytes()


def is_same(first: Forest, second: Forest) -> bool:
    return key_of(first) == key_of(second)


def as_multree(tree: Forest, labels: list[str]) -> MulTree:
    parent, codes = tree.parent.astype(np.int32), tree.leaf_labels(0).astype(np.int32)
    return MulTree(parent, codes, labels, no_details(len(parent)), Header(rooted=True))


def numbered_species(tree: Forest) -> Species:
    """The tree with each leaf as a species of its own, whose label number is the leaf's rank."""
    n = int(tree.rank[-1])
    return Species(as_multree(with_leaves(tree, np.arange(n)), _numerals(n)))


@functools.cache
def _numerals(n: int) -> list[str]:
    """Labels whose alphabetical order is that of their numbers."""
    return [f"{k:09}" for k in range(n)]
