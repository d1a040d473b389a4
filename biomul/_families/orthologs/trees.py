"""Cutting gene families into ortholog trees.

From the leaves up, each node keeps its child with most genes left, and then by size those that
share no species with the kept ones. Species are those of a child's whole subtree, cut off or not.
Each other child starts a tree of its own. So two genes of one tree are orthologs: the two children
of their common ancestor that hold them share no species.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from biomul._families.order import canonical_form, moved_roots
from biomul._families.orthologs.kernels import cuts
from biomul._families.orthologs.roots import least_overlap
from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble
from biomul._trees.reshape import reroot
from biomul._trees.tree import MulTree


class Orthologs(NamedTuple):
    """Ortholog trees, in the order of their families."""

    forest: Forest
    origin: Array  # per node, the node of the families that it was; -1 for a root on an edge
    family: Array  # per tree

    def unrooted(self, chosen: Array) -> Orthologs:
        """With the two-way roots of the marked trees suppressed, as Newick has unrooted trees."""
        forest, roots = self.forest, self.forest.start[:-1].copy()
        chosen = chosen & forest.has_two_way_root() & (forest.leaf_counts() > 2)
        first = roots[chosen] + 1
        roots[chosen] = np.where(forest.label[first] >= 0, first + 1, first)  # an inner child
        forest, old = reroot(forest, roots)
        return Orthologs(forest, self.origin[old], self.family)


def rooted_families(
    families: Forest,
    is_unrooted: Array,
    labels: Sequence[str],
    trees: Sequence[MulTree],
    positions: Array | None = None,
) -> tuple[Forest, Array]:
    """The families in `canonical_form`, the unrooted ones rooted where species overlap least."""
    forest, origin = canonical_form(families, is_unrooted, labels, trees, positions)
    if is_unrooted.any():
        forest, old = moved_roots(forest, is_unrooted, *least_overlap(forest))
        origin = np.append(origin, -1)[old]
    return forest, origin


def ortholog_trees(
    families: Forest,
    is_unrooted: Array,
    labels: Sequence[str],
    trees: Sequence[MulTree],
    min_species: int,
    positions: Array | None = None,
) -> Orthologs:
    """Cut families that have finite lengths. `canonical_form` takes what breaks their ties."""
    forest, origin = rooted_families(families, is_unrooted, labels, trees, positions)
    cut = cuts(forest)
    nodes = np.flatnonzero((cut.kept != 1) & (cut.genes[cut.top] >= min_species))
    nodes = nodes[np.argsort(cut.top[nodes], kind="stable")]
    new = ints(len(origin) + 1, fill=-1)
    new[nodes] = np.arange(len(nodes))
    parent = new[cut.above[nodes]]
    roots = np.flatnonzero(parent < 0)
    found = assemble(np.append(roots, len(nodes)), parent, forest.label[nodes], NO_LENGTHS)
    return Orthologs(found, origin[nodes], np.searchsorted(forest.start, nodes[roots], "right") - 1)
