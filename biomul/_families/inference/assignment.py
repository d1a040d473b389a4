"""Assigning the genes to the subgenomes of a tree, and the ortholog trees that follow."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from biomul._families.inference.genes import BinaryTrees, overlap_rule, pieces
from biomul._families.inference.kernels.assign import BRANCH, Target, assign, new_states
from biomul._families.inference.shapes import ancestors_of
from biomul._runtime.arrays import Array, ints
from biomul._runtime.workers.schedule import Workers
from biomul._trees.forest import Forest
from biomul._trees.forests import depths_of
from biomul._trees.reshape import grouped

T = TypeVar("T")

_NODES_AT_ONCE = 1 << 14
_SPECIATION = -2  # which makes up for the two branches below it
_MARGIN = 4  # a state that is dearer by a duplication and this much will hardly be needed


class Prices(NamedTuple):
    """The cost of a node, in branches that a lineage passes."""

    conflict: float = -1.5
    duplication: float = 8


class Assignment(NamedTuple):
    tree: Forest
    image: Array  # per node of the gene trees; -1 if none of its species is in the tree
    costs: Array  # per gene tree


def in_batches(forest: Forest, work: Callable[[int, int], T], workers: Workers) -> list[T]:
    """``work(first, last)`` for runs of trees. The runs do not depend on the number of threads."""
    ends = np.flatnonzero(np.diff(forest.start[:-1] // _NODES_AT_ONCE)) + 1
    bounds = [0, *ends.tolist(), forest.n_trees]
    if len(bounds) == 2:
        return [work(*bounds)]
    runs = itertools.pairwise(bounds)
    return [found for _, found in workers.in_order(lambda run: work(*run), runs, len(bounds))]


def assigned(
    genes: BinaryTrees, tree: Forest, n_species: int, prices: Prices, workers: Workers
) -> Assignment:
    """Each gene's leaf in a tree, which may lack some of the species."""
    leaves, forest = tree.leaves(0), genes.forest
    first_leaf, order = grouped(tree.label[leaves], n_species)
    amounts = _SPECIATION, prices.conflict, prices.duplication, prices.duplication + _MARGIN
    target = Target(
        ancestors_of(tree),
        BRANCH * depths_of(tree),
        tree.rank,
        first_leaf,
        leaves[order],
        *(round(BRANCH * x) for x in amounts),
    )
    image, costs, sizes = ints(len(forest.label)), ints(forest.n_trees), forest.node_counts()

    def work(first: int, last: int) -> None:
        states = new_states(int(sizes[first:last].max(initial=0)), target)
        assign(forest, first, last, target, states, image, costs)

    in_batches(forest, work, workers)
    return Assignment(tree, image, costs / BRANCH)


def voters_of(genes: BinaryTrees, assignment: Assignment) -> BinaryTrees:
    """Trees with at most one gene of each subgenome, labelled by the ranks of the leaves."""
    tree = assignment.tree
    ranks = np.append(tree.rank[:-1], -1)[assignment.image]
    return pieces(genes, overlap_rule(np.ones(tree.rank[-1], np.bool_)), 3, ranks, contracts=True)
