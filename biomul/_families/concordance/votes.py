"""Votes on the branches of a species tree.

Restrict the species tree to the species of a single-copy tree. That tree is decisive for a branch
if both ends of the branch remain. Its vote says whether it has the branch, one of the two
nearest-neighbour interchanges there, another split that contradicts the branch, or none.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._families.concordance.kernels import (
    CONFLICT,
    FIRST_RIVAL,
    SECOND_RIVAL,
    siblings,
    verdicts,
)
from biomul._runtime.arrays import Array, ints
from biomul._trees.ancestors import common_ancestors, new_ancestors
from biomul._trees.forest import NO_LENGTHS, Forest, child_counts
from biomul._trees.forests import assemble
from biomul._trees.rooting import rooted_at

_NOWHERE = -2


class BranchVotes(NamedTuple):
    """One entry for each tree and each branch for which it is decisive."""

    tree: Array
    branch: Array  # one of `Branches.nodes`
    verdict: Array  # the first rival joins the lower node's first child to `Branches.neighbour`


class Branches:
    """The branches of one species tree without copies, as clusters if ``rooted``, or as splits."""

    def __init__(self, species: Forest, rooted: bool) -> None:
        self.species, self.rooted = species, rooted
        self._ancestors = new_ancestors(species.parent)
        parent, end, nodes = species.parent, species.end, np.arange(len(species.parent))
        self._upper = np.append(_NOWHERE, parent[1:])  # per branch, its other end
        neighbour = siblings(species, nodes)
        degree = np.append(child_counts(parent) + 1, [0, 0])  # which serve for _NOWHERE
        if not rooted:
            degree[0] -= 1
        if not rooted and species.has_two_way_root()[0]:  # the first child has the one branch
            self._upper[1], self._upper[end[1]], neighbour[1] = end[1], _NOWHERE, end[1] + 1
        #: The lower nodes of the inner branches.
        self.nodes = np.flatnonzero((degree[nodes] > 1) & (degree[self._upper] > 1))
        is_binary = (degree[nodes] == 3) & (degree[self._upper] == 3)
        #: Per branch, a subtree at its upper end; -1 beside a polytomy, where there are no rivals.
        self.neighbour = np.where(is_binary, neighbour, -1)

    @property
    def least_voter(self) -> int:
        """The number of species that a tree needs to be decisive for anything."""
        return 3 if self.rooted else 4

    def votes(self, voters: Forest) -> BranchVotes:
        """The votes of trees of `least_voter` leaves or more, labelled by species leaf nodes."""
        if not voters.n_trees:
            return BranchVotes(ints(0), ints(0), ints(0))
        references, origin = self._restricted(voters)
        if not self.rooted:
            # Rooted on one leaf, two trees have as clusters what they had as splits.
            references, old = _rooted_on_least_label(references)
            voters, origin = _rooted_on_least_label(voters)[0], np.append(origin, -1)[old]

        nodes = np.flatnonzero((references.label < 0) & (references.parent >= 0))
        nodes = nodes[origin[references.parent[nodes]] >= 0]
        own, other = origin[nodes], origin[references.parent[nodes]]
        branch = np.where(self._upper[own] == other, own, other)
        is_decisive = (self._upper[own] == other) | (self._upper[other] == own)
        nodes, branch = nodes[is_decisive], branch[is_decisive]

        verdict = verdicts(references, voters, nodes)
        at = np.flatnonzero((verdict == FIRST_RIVAL) | (verdict == SECOND_RIVAL))
        verdict[at] = self._rivals(references, nodes[at], branch[at], verdict[at])
        return BranchVotes(np.searchsorted(references.start, nodes, "right") - 1, branch, verdict)

    def _restricted(self, voters: Forest) -> tuple[Forest, Array]:
        """The species tree on the leaves of each voter, and the species node of each node.

        Its inner nodes are the common ancestors of neighbouring leaves. In preorder, a node's
        parent is its common ancestor with the node before.
        """
        n = len(self.species.parent)

        def joined(keys: Array) -> Array:  # a key is n times the voter, plus a species node
            (tree, nodes), above = np.divmod(keys, n), ints(len(keys), fill=-1)
            at = np.flatnonzero(tree[1:] == tree[:-1]) + 1
            above[at] = n * tree[at] + common_ancestors(self._ancestors, nodes[at - 1], nodes[at])
            return above

        leaves = np.sort((n * voters.tree_of_nodes() + voters.label)[voters.label >= 0])
        keys = np.sort(np.append(leaves, joined(leaves)))
        keys = keys[1:][keys[1:] != keys[:-1]]  # the first key is a -1
        above, origin = joined(keys), keys % n
        parent = np.where(above < 0, -1, np.searchsorted(keys, above))
        label = np.where(self.species.label[origin] < 0, -1, origin)
        start = np.append(np.flatnonzero(parent < 0), len(keys))
        return assemble(start, parent, label, NO_LENGTHS), origin

    def _rivals(self, references: Forest, nodes: Array, branch: Array, verdict: Array) -> Array:
        """Which rivals of the species tree's branches are those found at the restricted nodes."""
        end, neighbour = self.species.end, self.neighbour[branch]

        def is_in_first_rival(subtrees: Array) -> Array:
            leaf = references.label[references.end[subtrees] - 1]
            first_child = (branch < leaf) & (leaf < end[branch + 1])
            return first_child | ((neighbour <= leaf) & (leaf < end[neighbour]))

        child = np.where(verdict == FIRST_RIVAL, nodes + 1, references.end[nodes + 1])
        is_first = is_in_first_rival(child) == is_in_first_rival(siblings(references, nodes))
        return np.where(neighbour < 0, CONFLICT, np.where(is_first, FIRST_RIVAL, SECOND_RIVAL))


def _rooted_on_least_label(forest: Forest) -> tuple[Forest, Array]:
    label = np.where(forest.label < 0, forest.n_labels, forest.label)
    least = np.repeat(np.minimum.reduceat(label, forest.start[:-1]), forest.node_counts())
    return rooted_at(forest, np.flatnonzero(label == least), np.ones(forest.n_trees, np.bool_))
