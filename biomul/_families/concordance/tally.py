"""Adding up the votes of single-copy trees into a `Concordance`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._families.concordance.kernels import CLADE, FIRST_RIVAL, SECOND_RIVAL, UNRESOLVED
from biomul._families.concordance.result import Concordance
from biomul._families.concordance.votes import Branches
from biomul._families.species import Species
from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import Forest
from biomul._trees.order import with_labels

_COLUMNS = UNRESOLVED + 1


def concordance_of(
    species: Species,
    voters: Iterable[tuple[Forest, Array | None]],
    *,
    rooted: bool,
    n_families: int,
    n_unused: int,
    kind: Kind | None = None,
) -> Concordance:
    """The votes of forests, each with its trees' weights or None; see `Tally.cast`."""
    tally = Tally(species, rooted)
    for forest, weights in voters:
        tally.add(tally.cast(forest, weights))
    return tally.result(n_families, n_unused, kind or Kind())


class Ballots(NamedTuple):
    """The votes of one forest."""

    cells: Array  # per vote, its branch and verdict as a place in the table of all votes
    weights: Array  # per vote
    tree_weights: Array  # per tree that was large enough to vote


class Tally:
    """The votes so far on a species tree that has each label once.

    `cast` may run on any thread, and `add` on one.
    """

    def __init__(self, species: Species, rooted: bool) -> None:
        self._species, self._branches = species, Branches(species.forest, rooted)
        self.least_voter = self._branches.least_voter
        self._plain = ints(_COLUMNS * species.n_nodes)
        self._weighted = np.zeros(len(self._plain))
        self._n_trees, self._is_weighted = 0, False

    def cast(self, voters: Forest, weights: Array | None = None) -> Ballots:
        """The votes of trees that are labelled as the species tree is, each label at most once.

        Trees with fewer than ``least_voter`` leaves are passed over.
        """
        weights = np.ones(voters.n_trees) if weights is None else weights
        large = np.flatnonzero(voters.leaf_counts() >= self.least_voter)
        if len(large) < voters.n_trees:
            voters, weights = voters.take(large), weights[large]
        votes = self._branches.votes(with_labels(voters, self._species.leaves_by_label[1]))
        return Ballots(_COLUMNS * votes.branch + votes.verdict, weights[votes.tree], weights)

    def add(self, ballots: Ballots) -> None:
        size = len(self._plain)
        self._plain += np.bincount(ballots.cells, minlength=size)
        self._weighted += np.bincount(ballots.cells, ballots.weights, size)
        self._n_trees += len(ballots.tree_weights)
        self._is_weighted |= bool((ballots.tree_weights != 1).any())

    def result(self, n_families: int, n_unused: int, kind: Kind) -> Concordance:
        species, (nodes, rows) = self._species, self._as_given()
        every = self._weighted if self._is_weighted else self._plain
        votes = every.reshape(-1, _COLUMNS)[rows]
        children = rows + 1, species.forest.end[rows + 1]
        parts = np.column_stack([*children, self._branches.neighbour[rows]])
        swapped = votes[:, FIRST_RIVAL] < votes[:, SECOND_RIVAL]  # the commoner rival comes first
        for table, i, j in (votes, FIRST_RIVAL, SECOND_RIVAL), (parts, 0, 1):
            table[swapped, i], table[swapped, j] = table[swapped, j], table[swapped, i]
        totals, shares = votes.sum(axis=1), np.full(len(nodes), np.nan)
        np.divide(votes[:, CLADE], totals, out=shares, where=totals > 0)
        return Concordance(
            votes,
            np.where(parts[:, 2:] < 0, -1, species.origin[parts]),
            [species.names[v] for v in np.argsort(species.origin).tolist()],
            n_families=n_families,
            n_unused=n_unused,
            n_trees=self._n_trees,
            reference=species.tree,
            labels=species.labelled,
            kind=kind,
            rooted=self._branches.rooted,
            nodes=nodes,
            values=shares,
            counts=self._plain.reshape(-1, _COLUMNS)[rows].sum(axis=1),
        )

    def _as_given(self) -> tuple[Array, Array]:
        """The nodes of `Support`'s clades in the tree as it was given, and in canonical order."""
        species, branches = self._species, self._branches
        nodes = species.origin[branches.nodes]
        if not branches.rooted and species.given.has_two_way_root()[0]:
            nodes[species.given.parent[nodes] == 0] = 1
        order = np.argsort(nodes)
        return nodes[order], branches.nodes[order]
