"""What the user has fixed: the clades of a trusted tree, and the root."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._families.inference.kernels.triplets import require
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest


class Clades(NamedTuple):
    """Nested clades that a tree must have, once it is restricted to the leaves that are bound."""

    members: Array  # a row of marks for each clade, over species or over leaves
    is_bound: Array

    def on_leaves(self, tree: Forest) -> Clades:
        """From marks for the species, those for the leaves of a tree."""
        labels = tree.leaf_labels(0)
        return Clades(self.members[:, labels], self.is_bound[labels])

    def are_in(self, tree: Forest) -> bool:
        members = self.members[:, self.is_bound]
        members = members[members.any(axis=1)]
        if not len(members):
            return True
        before = np.append(0, np.cumsum(self.is_bound))
        runs = before[tree.rank[:-1]] * len(before) + before[tree.rank[tree.end]]
        first, sizes = members.argmax(axis=1), members.sum(axis=1)
        last = members.shape[1] - members[:, ::-1].argmax(axis=1)
        return bool(
            (last - first == sizes).all() and np.isin(first * len(before) + last, runs).all()
        )

    def require_in(self, table: Array) -> None:
        """Mark their triplets in a table."""
        members = self.members.astype(np.float32)
        depth = (members.T @ members).astype(np.int64)
        require(np.where(self.is_bound & self.is_bound[:, None], depth, -1), table)


def two_sides(is_outside: Array, is_bound: Array) -> Clades:
    """The root parts some leaves from the others."""
    return Clades(np.array([is_outside, ~is_outside]), is_bound)


def clades_of(tree: Forest) -> Clades:
    """Those of a tree with each label once."""
    ranks, inner = np.argsort(tree.leaf_labels(0)), np.flatnonzero(tree.label < 0)[1:, None]
    members = (tree.rank[inner] <= ranks) & (ranks < tree.rank[tree.end[inner]])
    return Clades(members, np.ones(len(ranks), np.bool_))


class Wishes(NamedTuple):
    """The user's part of the answer. Arrays go over the species."""

    subgenomes: Array  # 0 where they are to be counted
    trusted: Forest | None
    is_rooted: bool = False  # unless the root comes from the families
    is_outside: Array | None = None  # one side of the root
    is_outgroup: bool = (
        False  # whether that side takes all the subgenomes of its species, and no others
    )

    def constraints(self, is_single: Array) -> list[Clades]:
        """Those that hold all through the search, where these species have one subgenome.

        The other subgenomes of an outgroup are free at first, to show where the families put them.
        """
        found = []
        if self.trusted is not None:
            found.append(clades_of(self.trusted)._replace(is_bound=is_single))
        if self.is_outside is not None:
            is_bound = is_single | ~self.is_outside if self.is_outgroup else is_single
            found.append(two_sides(self.is_outside, is_bound))
        return found
