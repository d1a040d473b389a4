"""The root of least species overlap."""

from __future__ import annotations

import numpy as np

from biomul._families.orthologs.kernels import repeats
from biomul._runtime.arrays import Array, offsets
from biomul._trees.forest import Forest, child_counts
from biomul._trees.forests import path_sums

_NEVER = 1 << 62


def least_overlap(forest: Forest) -> tuple[Array, Array]:
    """Per tree, the first best root in preorder, as `rooted_at` takes it.

    Each edge is tried, and each node with four branches or more.
    """
    parent, roots, n_nodes = forest.parent, forest.start[:-1], forest.node_counts()
    below, only_below = _species_counts(forest)
    n_species = below[roots].repeat(n_nodes)
    weight = (below[roots] * n_nodes).repeat(n_nodes)  # more than all the children can lack

    def score(children: Array | int, total: Array, union: Array) -> Array:
        """If children with a ``total`` of species share any: ``weight``, and those they lack."""
        return (total > union) * (weight + children * union - total)

    beyond, branches = n_species - only_below, child_counts(parent) + (parent >= 0)
    around = beyond + np.bincount(parent + 1, below, len(parent) + 1)[1:].astype(np.int64)

    # A root at v turns round just the nodes above v. change[v] is what that does to the score,
    # less the score that v had: so only the score of the new root is left to add.
    had = score(branches - 1, around - beyond, below)
    change = path_sums(forest, score(branches[parent] - 1, around[parent] - below, beyond) - had)
    on_edge = np.where(parent >= 0, change + had + score(2, below + beyond, n_species), _NEVER)
    at_node = np.where(branches > 3, change + score(branches, around, n_species), _NEVER)

    scores = np.minimum(on_edge, at_node)
    best = np.flatnonzero(scores == np.minimum.reduceat(scores, roots).repeat(n_nodes))
    nodes = best[np.searchsorted(best, roots)]
    return nodes, (on_edge[nodes] <= at_node[nodes]) & (nodes > roots)


def _species_counts(forest: Forest) -> tuple[Array, Array]:
    """Per node, the number of species below it, and of those that occur nowhere else."""
    pairs, is_last = repeats(forest), forest.label >= 0
    later = np.flatnonzero(pairs.previous >= 0)
    is_last[pairs.previous[later]] = False

    def count_below(nodes: Array) -> Array:
        before = offsets(np.bincount(nodes, minlength=len(is_last)))
        return before[forest.end] - before[:-1]

    n_pairs = count_below(forest.parent[pairs.sides[later, 0]])
    return forest.sizes() - n_pairs, count_below(pairs.meeting[is_last])
