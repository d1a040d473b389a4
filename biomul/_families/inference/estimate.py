"""The course of the inference: a plain tree, the numbers of subgenomes, and their places."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biomul._families.inference import counting, fitting, shapes
from biomul._families.inference.assignment import Assignment, Prices
from biomul._families.inference.constraints import Clades, Wishes, two_sides
from biomul._families.inference.genes import BinaryTrees, overlap_rule, pieces
from biomul._families.inference.limits import require_room
from biomul._families.inference.search import Search
from biomul._runtime.arrays import Array
from biomul._runtime.workers.schedule import Workers
from biomul._trees.forest import Forest
from biomul._trees.forests import depths_of
from biomul._trees.reshape import reroot

#: The search tries its many trees on about so many families, and only its last steps use all.
_SAMPLE = 500


class Estimate(NamedTuple):
    search: Search  # on all the families
    found: Assignment
    families: BinaryTrees  # whole, and rooted to fit
    numbers: Array  # see `gene_numbers`
    counts: counting.Counts  # from the copy numbers alone
    is_forced: bool  # whether the root was set against the families' place for a subgenome


def estimate(
    forest: Forest, unrooted: Array, labels: list[str], wishes: Wishes, workers: Workers
) -> Estimate:
    n_species = len(labels)
    families = fitting.first_guess(forest, unrooted, labels, workers)
    if wishes.trusted is not None and not wishes.is_rooted:
        wishes = wishes._replace(trusted=_rooted_to_fit(families, wishes.trusted, workers))
    families, plain = _plain_tree(families, wishes, workers)

    numbers = counting.gene_numbers(families.forest, n_species)
    younger = counting.after_the_root(families, plain)
    counted = counting.counted(younger, plain, numbers)
    counts = np.where(wishes.subgenomes > 0, wishes.subgenomes, counted.subgenomes)
    require_room(int(counts.sum()))

    # A duplication that a species with one subgenome shares is no polyploidy, and is cut. Where
    # polyploids were given, they may be as old as the root.
    is_single, prices = counts == 1, _prices(younger.forest, counts)
    genes = pieces(families if wishes.subgenomes.max() > 1 else younger, overlap_rule(is_single), 2)

    def search_on(trees: BinaryTrees) -> Search:
        return Search(trees, n_species, wishes.constraints(is_single), prices, workers)

    tree = plain
    if not is_single.all():
        search = search_on(_sample(genes))
        found = search.grown(plain, counts)
        if not fitting.is_fixed(genes):
            search = search_on(fitting.refitted(search.genes, found, workers))
            found = search.improved(search.polished(search.assign(found.tree)))
        is_open = ~is_single & (wishes.subgenomes == 0)
        most = np.where(is_open, counting.most_subgenomes(numbers), counts)
        tree = search.completed(found, most).tree
    search = search_on(genes)
    if not fitting.is_fixed(genes):
        search = search_on(fitting.refitted(genes, search.assign(tree), workers))
    found = search.assign(tree)
    if not fitting.is_fixed(genes) or _sample(genes) is not genes:
        found = search.by_triplets(found)
    found = search.by_quartets(found)
    if (root := _missing_root(found.tree, wishes)) is not None:
        found = search.by_triplets(found, True, root)
    return Estimate(search, found, families, numbers, counted, root is not None)


def _sample(genes: BinaryTrees) -> BinaryTrees:
    """The first trees, which hold as many genes as `_SAMPLE` of the larger ones would."""
    sizes = genes.forest.leaf_counts()
    usual = (sizes**2).sum() / max(sizes.sum(), 1)  # of the tree that a gene is in
    n = int(np.searchsorted(np.cumsum(sizes), _SAMPLE * usual)) + 1
    return genes if 3 * n > 2 * len(sizes) else genes.take(np.arange(n))


def _plain_tree(
    families: BinaryTrees, wishes: Wishes, workers: Workers
) -> tuple[BinaryTrees, Forest]:
    """A tree with each species once, and the families rooted and resolved to fit it."""
    n_species = len(wishes.subgenomes)
    constraints = wishes.constraints(np.ones(n_species, np.bool_))
    tree = shapes.ladder(range(n_species))
    first, rooted = families, np.flatnonzero(~families.unrooted)
    if not wishes.is_rooted and len(rooted):  # only these know where the root is
        first = families.take(rooted) if families.unrooted.any() else families
    search = Search(_covering(first), n_species, constraints, Prices(), workers)
    found = search.by_triplets(search.assign(tree), afresh=True)
    for _ in range(0 if fitting.is_fixed(families) else 2):
        before = found.tree
        search = Search(families, n_species, constraints, Prices(), workers)
        families = fitting.refitted(families, search.assign(before), workers)
        search = Search(_covering(families), n_species, constraints, Prices(), workers)
        found = search.by_triplets(search.assign(before))
        if shapes.is_same(before, found.tree):
            break
    return families, found.tree


def _covering(genes: BinaryTrees) -> BinaryTrees:
    """A `_sample`, unless some species is too rare in that."""
    sample, n_labels = _sample(genes), genes.forest.n_labels
    n_genes = np.bincount(sample.forest.label + 1, minlength=n_labels + 1)
    return sample if n_genes.min() >= _SAMPLE // 5 else genes


def _rooted_to_fit(families: BinaryTrees, trusted: Forest, workers: Workers) -> Forest:
    """An unrooted tree, hung from the node whose subtrees best keep apart what the families' root
    does. The search then resolves that node, and so chooses the branch.
    """
    n_species = trusted.n_labels
    free = Wishes(np.zeros(n_species, np.int64), None)
    is_left = shapes.first_side(_plain_tree(families, free, workers)[1])
    before = np.append(0, np.cumsum(is_left[trusted.leaf_labels(0)]))
    left, sizes = before[trusted.rank[trusted.end]] - before[trusted.rank[:-1]], trusted.sizes()
    beyond = left[0] - left
    n_astray = np.minimum(beyond, n_species - sizes - beyond)
    np.add.at(n_astray, trusted.parent[1:], np.minimum(left, sizes - left)[1:])
    n_astray[trusted.label >= 0] = n_species
    if trusted.has_two_way_root()[0]:  # that is no node of the unrooted tree
        n_astray[0] = n_species
    return reroot(trusted, n_astray.argmin(keepdims=True))[0]


def _prices(genes: Forest, counts: Array) -> Prices:
    """A duplication costs the less, the more genes there are beyond the subgenomes."""
    numbers = counting.gene_numbers(genes, len(counts))[counts == counts.min()].sum(axis=0)
    k = np.arange(len(numbers))
    share = (numbers @ np.maximum(k - counts.min(), 0) + 1) / (numbers @ k + 2)
    return Prices(duplication=min(Prices().duplication, -2 * math.log(share)))


def _missing_root(tree: Forest, wishes: Wishes) -> Clades | None:
    """The two sides that the root must part, unless it does."""
    if wishes.is_outside is None:
        return None
    labels = tree.leaf_labels(0)
    is_outside, everywhere = wishes.is_outside[labels], np.ones(len(labels), np.bool_)
    if wishes.is_outgroup:
        sides = two_sides(is_outside, everywhere)
        return None if sides.are_in(tree) else sides
    # A side of the trusted tree that has only polyploids keeps a subgenome of each.
    is_single = np.bincount(labels)[labels] == 1
    is_left = np.arange(len(labels)) < tree.rank[tree.end[1]]
    if is_single[is_outside].any() and is_single[~is_outside].any():
        return None
    if is_single[is_outside].any():
        is_outside = ~is_outside
    needed = set(labels[is_outside].tolist())
    for side in is_left, ~is_left:
        if needed <= set(labels[side].tolist()) and not is_single[side].any():
            return None
    by_depth = np.argsort(depths_of(tree)[tree.leaves(0)], kind="stable")
    is_highest = np.zeros(len(labels), np.bool_)
    is_highest[by_depth[np.unique(labels[by_depth], return_index=True)[1]]] = True
    return two_sides(is_outside & is_highest, everywhere)
