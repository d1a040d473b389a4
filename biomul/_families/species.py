"""The species tree: its order, depths, common ancestors, the leaves of each label, and names."""

from __future__ import annotations

import itertools
from collections import Counter

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.ancestors import Ancestors, new_ancestors
from biomul._trees.build import no_details
from biomul._trees.fingerprints import subtree_fingerprints
from biomul._trees.forest import Forest, leaf_nodes
from biomul._trees.forests import depths_of, pack, sisters_of
from biomul._trees.names import unique_names
from biomul._trees.order import alphabetical, canonical_order
from biomul._trees.reshape import grouped
from biomul._trees.support import written_support
from biomul._trees.tree import Header, MulTree, arrays_of, canonical


class Species:
    """A species tree in canonical order. All node numbers are those of ``forest``.

    ``labelled`` is ``tree`` with its leaves named by their labels.
    """

    def __init__(self, tree: MulTree, labelled: MulTree | None = None) -> None:
        self.tree, self.labelled = tree, labelled or tree
        own = self.labelled.leaf_labels
        self.labels = sorted(set(own))  # the text of each label number
        self.given = pack([arrays_of(tree).parent], [alphabetical(own)])  # in the user's order
        self.forest: Forest
        self.forest, self.origin = canonical_order(self.given, self.labels, [tree])

    @property
    def n_nodes(self) -> int:
        return len(self.origin)

    @property
    def has_copies(self) -> bool:
        return len(self.labels) < self.tree.n_leaves

    @cached_property
    def depth(self) -> Array:
        """Per node, the number of branches above it."""
        return depths_of(self.forest)

    @cached_property
    def ancestors(self) -> Ancestors:
        return new_ancestors(self.forest.parent)

    @cached_property
    def sister(self) -> Array:
        """Per node of a binary tree, the other child of its parent; -1 at the root."""
        return sisters_of(self.forest)

    @cached_property
    def mirrored(self) -> list[int]:
        """The nodes of a binary tree whose two children are the same tree of labels."""
        if not self.has_copies:
            return []
        fingerprints = subtree_fingerprints(self.forest)
        is_same = (fingerprints[1:] == fingerprints[self.sister[1:]]).all(axis=1)
        return sorted(set(self.forest.parent[1:][is_same].tolist()))

    @cached_property
    def leaves_by_label(self) -> tuple[Array, Array]:
        """Where each label's run starts, and the leaf nodes in those runs."""
        leaves = self.forest.leaves(0)
        start, order = grouped(self.forest.label[leaves], len(self.labels))
        return start, leaves[order]

    @cached_property
    def position(self) -> Array:
        """Per leaf node, its place from the left in the tree as it was given."""
        return self.given.rank[self.origin]

    @cached_property
    def bare(self) -> MulTree:
        """The tree of ``forest``, named by labels. It is equal for trees of one topology."""
        parent, codes = (
            x.astype(np.int32) for x in (self.forest.parent, self.forest.leaf_labels(0))
        )
        return MulTree(parent, codes, self.labels, no_details(len(parent)), Header())

    def ancestor_of(self, labels: Array) -> int:
        """The common ancestor of all the leaves that have one of these label numbers."""
        leaves = np.flatnonzero(np.isin(self.forest.label, labels))
        return int(np.flatnonzero(self.forest.end[: leaves[0] + 1] > leaves[-1])[-1])

    def labels_below(self, node: int) -> tuple[str, ...]:
        """The distinct labels of a clade, in alphabetical order."""
        own = np.unique(self.forest.label[node : self.forest.end[node]])
        return tuple(self.labels[x] for x in own[own >= 0].tolist())

    @cached_property
    def names(self) -> list[str]:
        """A name for each node: its own if that is unique, and at an inner node no number."""
        leaves, given = leaf_nodes(self.forest.parent), self.tree.leaf_labels
        names = [""] * self.n_nodes
        numbered = unique_names([given[i] for i in self.position[leaves].tolist()])
        for v, name in zip(leaves.tolist(), numbered, strict=True):
            names[v] = name
        written = arrays_of(self.tree).details.inner_names
        inner = {v: canonical(x) for v, x in written.items() if not written_support(x, None)}
        uses = Counter([*numbered, *inner.values()])
        free = (name for k in itertools.count(1) if (name := f"anc{k}") not in uses)
        for v in np.flatnonzero(self.forest.label < 0).tolist():
            name = inner.get(int(self.origin[v]), "")
            names[v] = name if name and uses[name] == 1 else next(free)
        return names

    @cached_property
    def named(self) -> MulTree:
        """The tree as it was given, with ``names`` on all its nodes."""
        tree, names = self.tree, [self.names[v] for v in np.argsort(self.origin).tolist()]
        is_leaf = (self.given.label >= 0).tolist()
        inner = {v: name for v, name in enumerate(names) if not is_leaf[v]}
        details = arrays_of(tree).details._replace(inner_names=inner, notes={})
        leaves = list(itertools.compress(names, is_leaf))
        codes = np.arange(len(leaves), dtype=np.int32)
        return MulTree(arrays_of(tree).parent, codes, leaves, details, arrays_of(tree).header)


def node_names(named: MulTree) -> list[str]:
    """The name of each node of a `Species.named`."""
    inner, leaves = arrays_of(named).details.inner_names, iter(named.leaf_labels)
    return [inner[v] if v in inner else next(leaves) for v in range(len(arrays_of(named).parent))]
