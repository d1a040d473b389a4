"""Which clades of a reference other trees have, under a best RF pairing with each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._compare.pairwise import solve
from biomul._inputs.inputs import Inputs
from biomul._measures.engine import Cancel, quick_work
from biomul._measures.options import Options
from biomul._measures.rf.packing.solver import Packer
from biomul._runtime.arrays import Array, ints, offsets
from biomul._runtime.deadline import Deadline
from biomul._trees.fingerprints import label_fingerprints, number
from biomul._trees.forest import Forest
from biomul._trees.order import alphabetical, canonical_order, with_labels
from biomul._trees.reshape import with_copies
from biomul._trees.tree import MulTree, arrays_of


class CladeVotes(NamedTuple):
    """What some trees say of each clade of the reference."""

    trees: Array  # counted from 0, without the reference
    is_decisive: Array  # per tree and clade
    is_shared: Array
    n_unproven: int = 0


class Voters:
    """The reference, whose labels were numbered first, and some trees.

    Best pairings often tie. So that the choice does not depend on how trees were written, they
    are put in canonical order, and the reference's labels are numbered alphabetically.
    """

    def __init__(self, inputs: Inputs, nodes: Array, options: Options, cancel: Cancel) -> None:
        given, labels = inputs.forest, inputs.labels[:]
        n = self._n_labels = int(given.leaf_labels(0).max()) + 1
        named = [] if inputs.names_are_labels else inputs.trees
        forest, origin = canonical_order(given, labels, named)
        forest = with_labels(forest, np.append(alphabetical(labels[:n]), np.arange(n, len(labels))))
        self._inputs = inputs._replace(forest=forest, labels=sorted(labels[:n]) + labels[n:])
        self._old_rank = given.rank[origin]
        self._nodes = np.argsort(origin[: forest.start[1]])[nodes]
        self._options, self._cancel = options, cancel
        self.n_with_spare = 0  # the trees with spare copies, once `quick` has run

    def quick(self) -> CladeVotes:
        """The votes of all trees that have only one pairing, or spare copies and no namesakes."""
        forest, width = self._inputs.forest, self._n_labels + 1
        pairs = forest.take([i for k in range(1, forest.n_trees) for i in (0, k)])
        tree, leaves = pairs.tree_of_nodes(), np.flatnonzero(pairs.label >= 0)
        pair, label = tree[leaves] // 2, np.minimum(pairs.label[leaves], width - 1)
        count = np.bincount(tree[leaves] * width + label, minlength=pairs.n_trees * width)
        ours, theirs = count.reshape(-1, 2, width).swapaxes(0, 1)
        is_shared = ours * theirs > 0  # per pair and label; the last stands for all foreign ones
        is_single = (ours * theirs).max(axis=1) == 1
        if self._options.mismatch == "error":
            is_single &= (ours == theirs).all(axis=1)
        has_spare: Array = np.logical_or.reduce(is_shared & (ours != theirs), axis=1)
        has_spare &= self._options.mismatch == "match"
        self.n_with_spare = int(has_spare.sum())

        is_kept = is_shared[pair, label]
        single = is_kept & is_single[pair]
        order = np.argsort((pair * width + label)[single], kind="stable")
        partners = leaves[single][order].reshape(-1, 2).T
        if len(spare := self._without_namesakes(np.flatnonzero(has_spare))):
            copies = ints(len(tree))
            copies[leaves] = is_kept | ~has_spare[pair]
            partners = np.hstack([partners, self._packed(*with_copies(pairs, copies), 2 * spare)])
        references = np.flatnonzero(np.bincount(tree[partners[0]]))
        return CladeVotes(references // 2, *self._votes(pairs, pairs.rank[partners], references))

    def _without_namesakes(self, trees: Array) -> Array:
        """Those trees that share no leaf name with the reference, so that names break no tie."""
        if self._inputs.names_are_labels:
            return trees
        reference, *others = self._inputs.trees
        names = set(reference.leaf_labels)
        return trees[[names.isdisjoint(others[k].leaf_labels) for k in trees.tolist()]]

    def _packed(self, pairs: Forest, origin: Array, references: Array) -> Array:
        """Two rows of partners, for those pairs that take little work."""
        limits = quick_work(self._options.time_limit), Deadline(None, self._cancel)
        partner = Packer(pairs, self._options).easy_partners(references, references + 1, *limits)
        ours = np.flatnonzero(partner > np.arange(len(partner)))
        return origin[np.array([ours, partner[ours]])]

    def slow(self, k: int) -> CladeVotes:
        """The vote of any one tree, paired as `compare` does it."""
        pair = self._inputs.pair(0, k + 1)
        pair = pair._replace(trees=[self._in_order(0), self._in_order(k + 1)])
        solved = solve(pair, self._options, cancel=self._cancel)
        ranks = solved.pairs() + pair.forest.rank[pair.forest.start[:2], None]
        n_unproven = int(solved.found.lower < solved.found.distance)
        return CladeVotes(np.array([k]), *self._votes(pair.forest, ranks, ints(1)), n_unproven)

    def _in_order(self, i: int) -> MulTree:
        """Tree ``i`` under its own names, with its children in canonical order."""
        forest, tree = self._inputs.forest, self._inputs.trees[i]
        first, last = forest.start[i : i + 2]
        codes = arrays_of(tree).codes[self._old_rank[forest.leaves(i)] - forest.rank[first]]
        parent = np.maximum(forest.parent[first:last] - first, -1)
        return MulTree(parent, codes, arrays_of(tree).vocabulary, (), arrays_of(tree).header)

    def _votes(self, pairs: Forest, ranks: Array, references: Array) -> tuple[Array, Array]:
        """For these copies of the reference: is the next tree decisive, and has it each clade?

        ``ranks`` has two rows, of the leaves that are partners.
        """
        rooted, n_leaves = bool(self._options.rooted), pairs.rank[-1]
        roots = pairs.start[references, None]
        nodes, first, last = roots + self._nodes, pairs.rank[:-1], pairs.rank[pairs.end]
        before = offsets(np.bincount(ranks.ravel(), minlength=n_leaves))
        is_decisive = _is_decisive(pairs, before[last] - before[first], nodes, roots, rooted)

        sums = ints(n_leaves + 1, 2)
        for own in ranks:
            np.add.at(sums, own + 1, label_fingerprints(len(own))[1:])
        sums = np.cumsum(sums, axis=0)

        def below(v: Array) -> Array:
            """A fingerprint of the pairs of leaves below each node."""
            return sums.take(last[v], axis=0) - sums.take(first[v], axis=0)

        tree = pairs.tree_of_nodes()
        theirs = np.flatnonzero((tree % 2 == 1) & (pairs.label < 0))
        sides = [below(theirs)]
        if not rooted:
            sides.append(below(pairs.start[tree[theirs]]) - sides[0])
        numbers = number(np.vstack([*sides, below(nodes.ravel())]))[0]
        n_sides = len(numbers) - nodes.size
        is_shared = numbers[n_sides:] <= numbers[:n_sides].max(initial=-1)
        return is_decisive, is_decisive & is_shared.reshape(nodes.shape)


def _is_decisive(forest: Forest, n_kept: Array, nodes: Array, roots: Array, rooted: bool) -> Array:
    """Is the edge above each node still an inner edge of its own among the kept leaves?"""
    ways = np.bincount(forest.parent + 1, n_kept > 0, len(n_kept) + 1)[1:]
    parent = forest.parent[nodes]
    beyond = ways[parent] + (rooted | (n_kept[parent] < n_kept[roots]))  # branches at the parent
    if not rooted:  # the edge goes on through a two-way root
        other_half, halves = ints(len(n_kept)), forest.root_halves()
        other_half[halves] = halves[::-1]
        beyond = np.where(other_half[nodes], ways[other_half[nodes]] + 1, beyond)
    is_decisive: Array = (ways[nodes] > 1) & (beyond > 2)
    return is_decisive
