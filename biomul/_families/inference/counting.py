"""How many subgenomes each species has, from the numbers of copies that lineages leave in it.

The count is made within a part of the tree: for each branch above the species, among the lineages
that enter that branch. Old duplications then do not hide a recent polyploidy.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._families.inference.copy_tests import (
    Ceiling,
    Outcome,
    ceiling_of,
    fewest_that_fit,
    tested,
)
from biomul._families.inference.genes import BinaryTrees, overlap_rule, pieces
from biomul._families.inference.kernels.copies import count_copies, find_images
from biomul._families.inference.shapes import first_side
from biomul._families.species import Species
from biomul._runtime.arrays import Array, ints
from biomul._trees.ancestors import new_ancestors
from biomul._trees.forest import Forest
from biomul._trees.forests import depths_of

#: No species is counted as more, though it may be given more.
MOST_SUBGENOMES = 16
#: A species is counted as k only if this share of its families has k genes of it.
LEAST_SHARE = 0.03
#: In standard errors: for a species or a clade, and for each member of a clade that passes.
SIGNIFICANT, _AGREEING = 4.0, 1.0
#: For the other members together, if none, one or both sides of their clade have a polyploid.
#: Those say which branch to test, and so less is needed.
_LEVEL_OF_THE_OTHERS = 4.0, 3.0, 2.0
#: The share of lineages that must have the copies, for each of the kernel's two counts. Gene tree
#: error smears duplications over the branches, so those of one branch must be many.
_LEAST_OF_LINEAGES = np.array([0.05, 0.2]).reshape(2, 1, 1, 1)
#: See `_no_richer_than_the_rest`: a share of the families, and a ratio of mean numbers of genes.
_OFTEN_CUT, _RICHER = 0.05, 1.15
_MOST_SAMPLED = 4000  # trees, to learn how far relatives vary together


class Counts(NamedTuple):
    """Per species."""

    subgenomes: Array
    z: Array  # the strongest evidence of a genome duplication, in standard errors


def gene_numbers(genes: Forest, n_species: int) -> Array:
    """``numbers[x, k]`` trees have k genes of the species x. The last k stands for more too."""
    is_gene = genes.label >= 0
    keys = genes.tree_of_nodes()[is_gene] * n_species + genes.label[is_gene]
    keys, n_genes = np.unique(keys, return_counts=True)
    width = MOST_SUBGENOMES + 2
    cells = keys % n_species * width + np.minimum(n_genes, width - 1)
    return np.bincount(cells, minlength=n_species * width).reshape(n_species, width)


def most_subgenomes(numbers: Array) -> Array:
    """Per species, the most that `gene_numbers` allow."""
    at_least = numbers[:, :0:-1].cumsum(axis=1)[:, ::-1]
    is_common = (at_least >= LEAST_SHARE * at_least[:, :1]) & (at_least > 0)
    return np.clip(is_common.sum(axis=1), 1, MOST_SUBGENOMES)


def count_subgenomes(species: Species, genes: Forest) -> Array:
    """Per label of a binary species tree without copies, from rooted binary gene trees."""
    n_trees, is_added = genes.n_trees, np.zeros(len(genes.label), np.bool_)
    trees = BinaryTrees(genes, is_added, np.zeros(n_trees, np.bool_), np.arange(n_trees))
    numbers = gene_numbers(genes, len(species.labels))
    return counted(after_the_root(trees, species.forest), species.forest, numbers).subgenomes


def after_the_root(genes: BinaryTrees, tree: Forest) -> BinaryTrees:
    """The families cut at the duplications that are older than the root of a plain tree."""
    is_left = first_side(tree)
    return pieces(genes, overlap_rule(is_left, ~is_left, drops=False), 2)


def counted(trees: BinaryTrees, tree: Forest, numbers: Array) -> Counts:
    """Count in a plain tree. ``numbers`` are the `gene_numbers` of the whole families."""
    genes = trees.forest
    leaves, image = tree.leaves(0), ints(len(genes.label))
    rank_of = np.argsort(tree.label[leaves])
    find_images(genes, leaves[rank_of], new_ancestors(tree.parent), image)
    copies, ceiling = lineage_copies(genes, image, tree), ceiling_of(numbers)
    outcome = _of_common_copies(tested(copies, ceiling))
    most = most_subgenomes(numbers)
    alone = np.minimum(_passing(outcome)[rank_of], most)
    z = outcome.z.max(axis=(0, 2, 3))
    pooled = _in_passing_clades(genes, tree, copies, ceiling, alone[tree.label[leaves]] > 1)
    subgenomes = np.maximum(alone, np.where(pooled[rank_of] > 0, 2, 1))
    subgenomes[_no_richer_than_the_rest(trees, numbers)] = 1
    if (is_open := (subgenomes > 1) & (subgenomes < most)).any():
        # What a species with one subgenome shares is a single duplication, and only blurs the rest.
        recent = pieces(trees, overlap_rule(subgenomes == 1), 2).forest
        fitting = fewest_that_fit(gene_numbers(recent, len(most))[is_open], ceiling.greatest)
        subgenomes[is_open] = np.clip(fitting, subgenomes[is_open], most[is_open])
    return Counts(subgenomes, np.maximum(z, pooled)[rank_of])


def _no_richer_than_the_rest(trees: BinaryTrees, numbers: Array) -> Array:
    """The species whose copies may be left over from duplications that are older than the root.

    Where one side of the root has lost a copy, such a duplication is not cut, and looks like one
    of the other side. But it gives those species no more genes than any other has. That is asked
    only where many families were cut, since otherwise all the species may be polyploids.
    """
    n_families = numbers.sum(axis=1)
    if len(trees.family) <= (1 + _OFTEN_CUT) * len(np.unique(trees.family)):
        return np.zeros(len(numbers), np.bool_)
    means = numbers @ np.arange(numbers.shape[1]) / np.maximum(n_families, 1)
    is_well_sampled = 4 * n_families >= n_families.max()
    return means < _RICHER * means[is_well_sampled].min()


def _passing(outcome: Outcome) -> Array:
    """Per leaf, the greatest number of subgenomes that passes on some branch."""
    passes = (outcome.z_if_large > SIGNIFICANT).any(axis=(0, 2))
    return np.where(passes, np.arange(2, passes.shape[1] + 2), 1).max(axis=1)


def lineage_copies(genes: Forest, image: Array, tree: Forest) -> Array:
    """The table of `count_copies`."""
    depth, n_leaves = depths_of(tree), int(tree.rank[-1])
    height = int(depths_of(genes).max(initial=0))
    most = int(np.diff(genes.rank[genes.start]).max(initial=0))
    copies = ints(2, n_leaves, int(depth.max()) + 1, min(most, MOST_SUBGENOMES) + 4)
    count_copies(genes, image, tree, depth, ints(height + 3, 2, n_leaves), copies)
    return copies


def _of_common_copies(outcome: Outcome) -> Outcome:
    is_common = outcome.share > _LEAST_OF_LINEAGES
    return outcome._replace(
        z=np.where(is_common, outcome.z, 0), z_if_large=np.where(is_common, outcome.z_if_large, 0)
    )


def _in_passing_clades(
    genes: Forest, tree: Forest, copies: Array, ceiling: Ceiling, passes: Array
) -> Array:
    """Per leaf that does not pass alone, the z of a clade in which it passes, or else 0.

    The clade must pass as a whole, and on the same branch the other members together must pass
    too, so that no polyploid lends its evidence to a diploid neighbour.
    """
    found, depth, copies = np.zeros(len(passes)), depths_of(tree), copies[..., :5]
    own, residuals = tested(copies, ceiling), _residuals(genes, tree)
    is_hopeful = ~passes & (_of_common_copies(own).z_if_large[..., 0] > _AGREEING).any(axis=(0, 2))

    def together(members: Array, n_branches: int) -> tuple[Array, Array]:
        """Per count and branch, the z of a second subgenome, and the share that has it."""
        pooled = copies[:, members, :n_branches].sum(axis=1, keepdims=True)
        outcome = _of_common_copies(tested(pooled, ceiling))
        z = outcome.z_if_large / _dependence(residuals[:, members])
        return z[:, 0, :, 0], outcome.share[:, 0, :, 0]

    for v in np.flatnonzero(tree.label < 0)[1:].tolist():
        members = np.arange(tree.rank[v], tree.rank[tree.end[v]])
        others = members[~passes[members]]
        if 2 * np.count_nonzero(is_hopeful[others]) <= len(others):
            continue
        z, share = together(members, depth[v] + 1)
        z_of_others = together(others, depth[v] + 1)[0]
        n_sides = sum(int(side.any()) for side in np.split(passes[members], [tree.sizes()[v + 1]]))
        is_tested = z > SIGNIFICANT
        if n_sides < 2:  # an older duplication, which the clade shares with others, must not count
            is_tested &= z == z.max()
        for count, d in np.argwhere(is_tested & (z_of_others > _LEVEL_OF_THE_OTHERS[n_sides])):
            is_alike = 2 * own.share[count, others, d, 0] >= share[count, d]
            agreeing = others[is_alike & (own.z[count, others, d, 0] > _AGREEING)]
            found[agreeing] = np.maximum(found[agreeing], z[count, d])
    return found


def _residuals(genes: Forest, tree: Forest) -> Array:
    """For a second and a third copy, each leaf and each gene tree: 1 if there, less its chance."""
    n_trees, n_leaves = min(genes.n_trees, _MOST_SAMPLED), int(tree.rank[-1])
    genes = genes.take(np.arange(n_trees) * genes.n_trees // max(n_trees, 1))
    rank_of, is_gene = np.argsort(tree.leaf_labels(0)), genes.label >= 0
    cells = rank_of[genes.label[is_gene]] * n_trees + genes.tree_of_nodes()[is_gene]
    n_genes = np.bincount(cells, minlength=n_leaves * n_trees).reshape(n_leaves, n_trees)
    has = np.array([n_genes >= k for k in (1, 2, 3)], np.float32)
    totals = has.sum(axis=2, keepdims=True)
    return has[1:] - has[:-1] * totals[1:] / np.maximum(totals[:-1], 1)


def _dependence(residuals: Array) -> float:
    """The factor by which a pooled standard error grows, as relatives share their duplications."""
    together, apart = (residuals.sum(axis=1) ** 2).sum(axis=1), (residuals**2).sum(axis=(1, 2))
    return float(np.sqrt(max(1.0, *(together / np.maximum(apart, 1)))))
