"""Rooting the families and resolving their polytomies, so that they fit a species tree."""

from __future__ import annotations

import numpy as np

from biomul._families.inference.assignment import Assignment, in_batches
from biomul._families.inference.genes import BinaryTrees, overlap_rule, pieces
from biomul._families.inference.shapes import ladder, numbered_species
from biomul._families.order import canonical_form, moved_roots
from biomul._families.orthologs.roots import least_overlap
from biomul._families.reconcile import solver
from biomul._families.reconcile.costs import Costs
from biomul._runtime.arrays import Array, offsets
from biomul._runtime.deadline import Deadline
from biomul._runtime.workers.schedule import Workers
from biomul._trees.fingerprints import subtree_fingerprints
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble
from biomul._trees.order import with_labels


def first_guess(
    forest: Forest, unrooted: Array, labels: list[str], workers: Workers
) -> BinaryTrees:
    """The families before anything is known of the species tree.

    They are put in an order that does not depend on how they came, and so are their children.
    """
    forest = canonical_form(forest, unrooted, labels)[0]
    order = np.lexsort((unrooted, *subtree_fingerprints(forest)[forest.start[:-1]].T))
    order = order[np.random.RandomState(0).permutation(len(order))]  # so any start is a fair sample
    forest, unrooted = forest.take(order), unrooted[order]
    if unrooted.any():
        forest = moved_roots(forest, unrooted, *least_overlap(forest))[0]
    is_added = np.zeros(len(forest.label), np.bool_)
    if len(is_added) < 2 * forest.rank[-1] - forest.n_trees:  # there are polytomies
        any_tree = ladder(range(len(labels)))
        forest = with_labels(forest, np.argsort(any_tree.leaf_labels(0)))
        forest, is_added = _histories(forest, np.zeros_like(unrooted), any_tree, workers)
    return BinaryTrees(forest, is_added, unrooted, np.arange(forest.n_trees))


def is_fixed(genes: BinaryTrees) -> bool:
    """Did all the trees come rooted and binary?"""
    return not (genes.unrooted.any() or genes.is_added.any())


def refitted(genes: BinaryTrees, found: Assignment, workers: Workers) -> BinaryTrees:
    """With the roots and resolutions that cost least, if each gene stays in its subgenome."""
    tree, image = found.tree, found.image
    no_cuts = overlap_rule(np.zeros(tree.rank[-1], np.bool_))
    given = pieces(genes, no_cuts, 1, tree.rank[image], contracts=True)
    forest, is_added = _histories(given.forest, given.unrooted, tree, workers)
    return BinaryTrees(forest, is_added, given.unrooted, given.family)


def _histories(
    forest: Forest, unrooted: Array, tree: Forest, workers: Workers
) -> tuple[Forest, Array]:
    """Reconcile trees that are labelled by the ranks of the leaves, and label them by species."""
    species, deadline = numbered_species(tree), Deadline(None, workers.cancel)

    def solve(first: int, last: int) -> tuple[Array, ...]:
        trees = forest.take(np.arange(first, last))
        genes = solver.GeneTrees.of(trees, unrooted[first:last], species.labels)
        found = solver.histories(species, genes, Costs(1, 1, False), deadline)
        given, is_root = solver.given_nodes(genes, found), found.parent < 0
        is_added = ~is_root & (given == given[found.parent])
        steps_up = np.where(is_root, 0, np.arange(len(given)) - found.parent)
        return steps_up, is_added, tree.label[species.origin[found.image]]

    solved = in_batches(forest, solve, workers)
    steps_up, is_added, label = map(np.concatenate, zip(*solved, strict=True))
    parent = np.where(steps_up > 0, np.arange(len(label)) - steps_up, -1)
    label[parent[parent >= 0]] = -1
    return assemble(offsets(2 * forest.leaf_counts() - 1), parent, label, NO_LENGTHS), is_added
