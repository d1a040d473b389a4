"""The search for the places of the subgenomes, once their numbers are known.

Triplets and quartets of orthologs are not misled by lineage sorting, so they have the last word on
the shape. But the genes were assigned to fit the tree at hand, and tend to confirm it. So trees
that assign the genes differently are compared by the cost of that assignment.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from biomul._families.inference import folding, shapes
from biomul._families.inference.assignment import Assignment, Prices, assigned, voters_of
from biomul._families.inference.climbing import climbed, triplet_table
from biomul._families.inference.constraints import Clades
from biomul._families.inference.genes import BinaryTrees
from biomul._families.inference.limits import require_room
from biomul._families.inference.placing import placements
from biomul._families.inference.votes import (
    QuartetVotes,
    preferred,
    quartet_votes,
    with_fewer_events,
)
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._runtime.workers.schedule import Workers
from biomul._trees.forest import Forest

#: What an event, and a further subgenome, must save in a gene tree of the usual size, in branches.
_PRICE_OF_AN_EVENT, _PRICE_OF_A_SUBGENOME = 0.5, 0.25
#: Rivals are first tried on so many trees, and given up if they trail by so many standard errors.
_FIRST_TRIAL, _BEHIND = 80, 1.5
#: An interchange is tried with a new assignment if it has this share of the present votes.
_SERIOUS_RIVAL = 0.3
_ROUNDS = 2


class AssignedOrthologs:
    """The ortholog trees under an assignment, and their votes on its tree."""

    def __init__(self, genes: BinaryTrees, found: Assignment, workers: Workers) -> None:
        self.found, self.trees, self._workers = found, voters_of(genes, found), workers

    @cached_property
    def votes(self) -> QuartetVotes:
        return quartet_votes(self.trees, self.found.tree, self._workers)


class Search:
    """The steps of the search on some gene trees. Each takes an assignment and gives a better."""

    def __init__(
        self,
        genes: BinaryTrees,
        n_species: int,
        constraints: Sequence[Clades],
        prices: Prices,
        workers: Workers,
    ) -> None:
        self.genes, self._n_species, self._constraints = genes, n_species, constraints
        self._prices, self._workers = prices, workers
        self._orthologs: AssignedOrthologs | None = None

    def assign(self, tree: Forest) -> Assignment:
        self._workers.advance(1)
        return self._assign(self.genes, shapes.in_order(tree))

    def orthologs(self, found: Assignment) -> AssignedOrthologs:
        """Those of the latest assignment are kept, since several steps ask for them."""
        if self._orthologs is None or self._orthologs.found is not found:
            self._orthologs = AssignedOrthologs(self.genes, found, self._workers)
        return self._orthologs

    def allows(self, tree: Forest) -> bool:
        return all(clades.on_leaves(tree).are_in(tree) for clades in self._constraints)

    def by_triplets(self, found: Assignment, afresh: bool = False, *also: Clades) -> Assignment:
        """Regraft subtrees and assign again, in turns. ``also`` binds the present leaves."""
        for _ in range(1 if also else _ROUNDS):
            tree = found.tree
            require_room(int(tree.rank[-1]))
            table = triplet_table(
                self.orthologs(found).trees.forest, int(tree.rank[-1]), self._workers
            )
            for clades in *(x.on_leaves(tree) for x in self._constraints), *also:
                clades.require_in(table)
            tree = shapes.in_order(climbed(tree, table, afresh or not self.allows(tree)))
            if shapes.is_same(tree, found.tree):
                break
            found, afresh = self.assign(tree), False
            if not shapes.has_copies(tree):
                break  # without copies there is only one assignment
        return found

    def by_quartets(self, found: Assignment) -> Assignment:
        """Make the interchanges that the votes call for, and never return to a tree."""
        seen = {shapes.key_of(found.tree)}

        def new(trees: Iterable[Forest]) -> Iterator[Forest]:
            for tree in trees:
                if shapes.key_of(tree) not in seen and self.allows(tree):
                    seen.add(shapes.key_of(tree))
                    yield tree

        for _ in range(len(found.tree.label)):
            better = map(self.assign, new(preferred(found.tree, self.orthologs(found).votes)))
            simpler = map(self.assign, new(with_fewer_events(found.tree)))
            changed = next(better, None) or self._first_that_stands(simpler, found.tree)
            if changed is None:
                break
            found = changed
        return found

    def _first_that_stands(
        self, simpler: Iterable[Assignment], present: Forest
    ) -> Assignment | None:
        """Two copies of a clade that differ draw the genes that fit each, and so both look well
        supported. Only once they are alike can the votes show whether they should differ.
        """
        for trial in simpler:
            wanted = preferred(trial.tree, self.orthologs(trial).votes)
            if not any(shapes.is_same(tree, present) for tree in wanted):
                return trial
        return None

    def polished(self, found: Assignment) -> Assignment:
        return self.by_quartets(self.by_triplets(found))

    def grown(self, plain: Forest, counts: Array) -> Assignment:
        """Add the polyploids to the tree of the others, those with few subgenomes first."""
        is_single = counts == 1
        if is_single.any():
            found = self.by_triplets(self.assign(shapes.restricted(plain, is_single)[0]))
        else:
            first = int(counts.argmin())
            found = self.assign(shapes.ladder([first] * counts[first]))
        for k in np.unique(counts[~is_single]).tolist():
            for x in np.setdiff1d(np.flatnonzero(counts == k), found.tree.label).tolist():
                found = self.with_species(found, x, k)
            found = self.polished(found)
        return self.improved(found)

    def with_species(self, found: Assignment, x: int, n_copies: int) -> Assignment:
        """Place all the subgenomes of a species anew."""
        trees = self._placed(found, x, n_copies)
        return self._cheapest([x for x in trees if self.allows(x)] or trees)

    def improved(self, found: Assignment) -> Assignment:
        """Try each polyploid in other places, and the interchanges that change the assignment."""
        counts = np.bincount(found.tree.leaf_labels(0))
        for _ in range(_ROUNDS):
            before = found
            for x in np.flatnonzero(counts > 1).tolist():
                trees = self._placed(found, x, counts[x])
                found = self._cheapest(list(filter(self.allows, trees)), found)
            found = self._cheapest(list(filter(self.allows, self._rivals(found))), found)
            if found is not before:
                found = self.polished(found)
            if shapes.is_same(found.tree, before.tree):
                break
        return found

    def completed(self, found: Assignment, most: Array) -> Assignment:
        """Give polyploids further subgenomes, up to ``most``, where their genes show the place.

        Single duplications leave copies beside each other, and so gain little from another leaf.
        A leaf that no gene needs is lost in every family, which costs more.
        """
        before, counts = found, np.bincount(found.tree.leaf_labels(0))
        for x in np.flatnonzero(counts < most).tolist():
            for k in range(counts[x] + 1, most[x] + 1):
                trees = list(filter(self.allows, self._placed(found, x, k)))
                trial = self._cheapest(trees, found)
                if (self._costs(found) - self._costs(trial)).mean() < _PRICE_OF_A_SUBGENOME:
                    break
                found = trial
        return found if found is before else self.improved(self.polished(found))

    def _assign(self, genes: BinaryTrees, tree: Forest) -> Assignment:
        return assigned(genes, tree, self._n_species, self._prices, self._workers)

    def _placed(self, found: Assignment, x: int, n_copies: int) -> list[Forest]:
        """Trees with the species where the genes point to, given the other species' assignment."""
        is_other = np.arange(self._n_species) != x
        if not is_other[found.tree.leaf_labels(0)].any():
            return [shapes.in_order(shapes.ladder([x] * n_copies))]
        tree, new = shapes.restricted(found.tree, is_other)
        order, origin = shapes.ordered(tree)
        new = np.append(np.argsort(origin), -1)[new]
        others = Assignment(order, new[found.image], found.costs)
        return [
            shapes.in_order(shapes.with_new_leaves(order, [x] * n_copies, sisters))
            for sisters in placements(self.genes.forest, others, x, n_copies)
        ]

    def _rivals(self, found: Assignment) -> Iterator[Forest]:
        """The interchanges near which genes have a choice of subgenomes, and that have votes."""
        tree, votes = found.tree, self.orthologs(found).votes.votes
        for nodes in folding.copies_of_edges(tree):
            if tree.label[nodes[0]] < 0 and _has_copy_nearby(tree, tree.parent[nodes[0]]):
                own, *rivals = votes[nodes].sum(axis=0)
                for child, rival in enumerate(rivals):
                    if rival > _SERIOUS_RIVAL * own:
                        yield folding.interchanged(tree, nodes, child)

    @cached_property
    def _few(self) -> BinaryTrees:
        return self.genes.take(np.arange(min(_FIRST_TRIAL, self.genes.forest.n_trees)))

    def _costs(self, found: Assignment) -> Array:
        """Per gene tree, its cost and its share of the price of the events."""
        sizes = self.genes.forest.leaf_counts()
        shares = sizes[: len(found.costs)] / sizes.mean()
        return found.costs + _PRICE_OF_AN_EVENT * folding.n_events(found.tree) * shares

    def _cheapest(self, trees: list[Forest], present: Assignment | None = None) -> Assignment:
        distinct = {shapes.key_of(tree): tree for tree in trees}
        kept = []
        if present is not None:
            kept.append(present)
            distinct.pop(shapes.key_of(present.tree), None)
        trees, n = list(distinct.values()), self._few.forest.n_trees
        if len(trees) + len(kept) > 1 and n < self.genes.forest.n_trees:
            trials = [self._assign(self._few, tree) for tree in trees] + kept
            costs = np.array([self._costs(trial)[:n] for trial in trials])
            behind = costs - costs[costs.sum(axis=1).argmin()]
            is_close = behind.mean(axis=1) * np.sqrt(n) <= _BEHIND * behind.std(axis=1)
            trees = [tree for tree, close in zip(trees, is_close, strict=False) if close]
        kept += map(self.assign, trees)
        return kept[0] if len(kept) == 1 else min(kept, key=lambda x: self._costs(x).sum())


def _has_copy_nearby(tree: Forest, v: int) -> bool:
    """Does a species below this node occur twice below the node two steps up?"""
    top = max(tree.parent[max(tree.parent[v], 0)], 0)
    own, around = tree.label[v : tree.end[v]], tree.label[top : tree.end[top]]
    return bool(np.bincount(around + 1)[own[own >= 0] + 1].max() > 1)
