"""The course of the search."""

from __future__ import annotations

import numpy as np

from biomul._families.inference.assignment import P, Assignment, Prices, assigned, voters_of
from biomul._families.inference.climbing import climbed, triplet_table
from biomul._families.inference.genes import BinaryTrees, overlap_rule, pieces
from biomul._families.inference.placing import placements
from biomul._families.inference.votes import *
from biomul._families.inference.folding import *
from biomul._families.inference.shapes import *
from biomul._trees.reshape import with_copies


class Search:
    def __init__(self, genes, n_species, workers):
        self.genes, self.n_species, self.workers, self.prices = genes, n_species, workers, Prices()

    def assign(self, tree):
        return assigned(self.genes, in_order(tree), self.n_species, self.prices, self.workers)

    def polish(self, found, rounds, afresh=False):
        for _ in range(rounds):
            tree = found.tree
            table = triplet_table(voters_of(self.genes, found).forest, int(tree.rank[-1]), self.workers)
            tree = in_order(climbed(tree, table, afresh)[0])
            if is_same(tree, found.tree):
                break
            found = self.assign(tree)
        return found

    def without(self, found, is_kept):
        tree, origin = with_copies(found.tree, np.append(is_kept, False)[found.tree.label])
        new = np.full(len(found.tree.label) + 1, -1)
        new[origin] = np.arange(len(origin))
        return Assignment(tree, new[found.image], found.costs)

    def value(self, found):
        return found.costs.mean() + P("LAM", 0.5) * n_events(found.tree)

    def race(self, trees, best=None):
        """The cheapest of some trees."""
        trees = list({(t.parent.tobytes(), t.label.tobytes()): t for t in trees if best is None or not is_same(t, best.tree)}.values())
        if len(trees) + (best is not None) > 1:
            small = [assigned(self.small, t, self.n_species, self.prices, self.workers) for t in trees]
            n = self.small.forest.n_trees
            costs = [x.costs + P("LAM", 0.5) * n_events(x.tree) for x in small]
            if best is not None:
                costs.append(best.costs[:n] + P("LAM", 0.5) * n_events(best.tree))
            lead = min(costs, key=np.sum)
            trees = [t for t, c in zip(trees, costs) if (c - lead).mean() <= 1.5 * (c - lead).std() / n ** .5]
        return min([*([best] if best else []), *map(self.assign, trees)], key=self.value)

    def adding(self, found, x, n):
        return [in_order(with_new_leaves(found.tree, [x] * n, s)) for s in placements(self.genes.forest, found, x, n)]

    def settle(self, found):
        seen = {found.tree.label.tobytes()}
        while True:
            votes = quartet_votes(voters_of(self.genes, found), found.tree, self.workers)
            tree = next((t for _, _, t in interchanges(found.tree, votes) if t.label.tobytes() not in seen), None)
            if tree is None:
                return found, votes
            seen.add(tree.label.tobytes())
            found = self.assign(tree)

    def nearby(self, found, votes):
        tree, out = found.tree, []
        for nodes in copies_of_edges(tree):
            v = nodes[0]
            if tree.label[v] < 0:
                top = tree.parent[v]
                for _ in range(int(P("UP", 2))):
                    top = max(tree.parent[top], 0)
                own = tree.label[top : tree.end[top]]
                near = tree.label[tree.parent[v] : tree.end[tree.parent[v]]]
                if np.bincount(own + 1)[near[near >= 0] + 1].max() > 1:
                    tot = votes.votes[nodes].sum(0)
                    out += [interchanged(tree, nodes, c) for c in (0, 1) if tot[1 + c] > P("RIV", .3) * tot[0]]
        return out

    def grow(self, plain, counts):
        self.small = self.genes.take(np.arange(min(int(P("SMALL", 80)), self.genes.forest.n_trees)))
        found = self.polish(self.assign(self.without(plain, counts == 1).tree), 1)
        for k in np.unique(counts[counts > 1]).tolist():
            for x in np.flatnonzero(counts == k).tolist():
                found = self.race(self.adding(found, x, k))
            found = self.settle(self.polish(found, 2))[0]
        for _ in range(int(P("SWEEPS", 2))):
            before = found
            for x in np.flatnonzero(counts > 1).tolist():
                found = self.race(self.adding(self.without(found, np.arange(self.n_species) != x), x, counts[x]), found)
            if P("NNI", 1):
                votes = quartet_votes(voters_of(self.genes, found), found.tree, self.workers)
                found = self.race(self.nearby(found, votes), found)
            if found is before:
                break
            found = self.settle(self.polish(found, 2))[0]
            if is_same(found.tree, before.tree):
                break
        return found
