"""From the estimate to the result: the support, the retention of each event, and the doubts."""

from __future__ import annotations

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._families.concordance.tally import concordance_of
from biomul._families.inference import folding, shapes
from biomul._families.inference.constraints import Wishes
from biomul._families.inference.estimate import Estimate
from biomul._families.inference.result import SpeciesTree
from biomul._families.inference.votes import QuartetVotes
from biomul._families.species import Species
from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import Forest
from biomul._trees.network import hybrid_edges
from biomul._trees.order import alphabetical, with_labels
from biomul._trees.tree import MulTree

#: A rival is in question if it trails by fewer standard errors, or has this share of the votes.
_CLEAR_LEAD, _NEARLY_AS_MANY = 2.0, 0.9


def result_of(
    estimate: Estimate, names: list[str], wishes: Wishes, n_rows: int, kind: Kind
) -> SpeciesTree:
    search, found, families = estimate.search, estimate.found, estimate.families
    tree, voters = shapes.as_multree(found.tree, names), search.orthologs(found).trees
    named, is_rooted = Species(tree).named, not families.unrooted.any()
    concordance = concordance_of(
        Species(named),
        [(with_labels(voters.forest, alphabetical(named.leaf_labels)), None)],
        rooted=is_rooted,
        n_families=n_rows,
        n_unused=n_rows
        - len(set(voters.family[voters.forest.leaf_counts() >= 4 - is_rooted].tolist())),
        kind=kind,
    )
    votes = search.orthologs(found).votes
    return SpeciesTree(
        tree=tree,
        kind=kind,
        concordance=concordance,
        gene_numbers=estimate.numbers,
        is_given=wishes.subgenomes > 0,
        counted=estimate.counts.subgenomes,
        z=estimate.counts.z,
        retained=_retained(estimate, tree),
        votes=votes.votes,
        rival=_close_rivals(estimate, votes),
        n_families=families.forest.n_trees,
    )


def _retained(estimate: Estimate, tree: MulTree) -> Array:
    """For each hybrid node, the share of its families in which a species is under two edges."""
    shape, genes, whole = estimate.found.tree, estimate.search.genes, estimate.families.forest
    copies_of = {v: copies for copies in folding.copies_of_edges(shape) for v in copies}
    is_gene, n_species = genes.forest.label >= 0, shape.n_labels
    leaf = estimate.found.image[is_gene]
    keys = genes.forest.tree_of_nodes()[is_gene] * n_species + genes.forest.label[is_gene]
    shares = []
    for edges in hybrid_edges(tree):
        edge_of, is_below = ints(len(shape.label), fill=-1), np.zeros(n_species + 1, np.bool_)
        for k, node in enumerate(edges):
            for v in copies_of[node]:
                edge_of[v : shape.end[v]] = k
        is_below[shape.label[edge_of >= 0]], is_below[-1] = True, False
        n_with_a_gene = np.logical_or.reduceat(is_below[whole.label], whole.start[:-1]).sum()
        edge = edge_of[leaf]
        held = np.unique(keys[edge >= 0] * len(edges) + edge[edge >= 0]) // len(edges)
        twice = held[1:][held[1:] == held[:-1]] // n_species
        shares.append(len(np.unique(genes.family[twice])) / n_with_a_gene)
    return np.array(shares)


def _close_rivals(estimate: Estimate, votes: QuartetVotes) -> Array:
    """Per node, the child whose move is a close rival of the branch above it, or -1.

    The copies of a branch are judged together. What the user fixed is in question only where the
    families prefer a rival.
    """
    tree: Forest = estimate.found.tree
    rival = ints(len(tree.label), fill=-1)
    for nodes in folding.copies_of_edges(tree):
        if tree.label[nodes[0]] >= 0:
            continue
        own, *others = votes.votes[nodes].sum(axis=0)
        errors = np.sqrt(votes.variance[nodes].sum(axis=0))
        for child in np.argsort(others)[::-1].tolist():
            lead = own - others[child]
            if lead > _CLEAR_LEAD * errors[child] and others[child] < _NEARLY_AS_MANY * own:
                continue
            changed = folding.interchanged(tree, nodes, child)
            is_open = estimate.search.allows(changed) or -lead > _CLEAR_LEAD * errors[child]
            if is_open and not shapes.is_same(changed, tree):
                rival[nodes[0]] = child
                break
    return rival
