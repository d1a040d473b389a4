"""From a caller's gene trees to their ortholog trees, with names, lengths and support."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from biomul._families.orthologs.trees import Orthologs, ortholog_trees
from biomul._io.newick.details import branch_lengths
from biomul._runtime.arrays import Array
from biomul._trees.details import Family
from biomul._trees.forest import Forest
from biomul._trees.tree import MulTree, arrays_of


def known_lengths(trees: Sequence[MulTree]) -> Array:
    """The branch lengths of all the trees' nodes, with 0 where there is none."""
    lengths = branch_lengths(trees)
    return np.where(np.isfinite(lengths), lengths, 0.0)


def cut(
    families: Forest, is_unrooted: Array, labels: list[str], trees: list[MulTree], min_species: int
) -> Orthologs:
    """The ortholog trees of a forest that was packed from ``trees``."""
    families = families._replace(length=known_lengths(trees))
    return ortholog_trees(families, is_unrooted, labels, trees, min_species)


def without_trees(families: Forest, found: Orthologs, least: int) -> Iterator[tuple[int, str]]:
    """Each family that has no ortholog tree of so many species, and why."""
    for k in np.flatnonzero(np.bincount(found.family, minlength=families.n_trees) == 0).tolist():
        if len(set(families.leaf_labels(k).tolist())) < least:
            yield k, f"there are fewer than {least} species"
        else:
            yield k, f"duplications leave no {least} species in one tree"


class Ortholog(NamedTuple):
    tree: MulTree
    positions: Array  # of its leaves in the family, from the left
    species: Array  # their label numbers


def as_trees(
    found: Orthologs, families: Forest, is_unrooted: Array, trees: Sequence[MulTree]
) -> list[list[Ortholog]]:
    """Per family, its ortholog trees from the largest."""
    forest, owner = found.forest, found.forest.tree_of_nodes()
    first = families.start[found.family][owner]
    parent = np.maximum(forest.parent - forest.start[owner], -1).astype(np.int32)
    origin, is_leaf = np.maximum(found.origin - first, -1).tolist(), forest.label >= 0
    positions = (families.rank[found.origin] - families.rank[first])[is_leaf]
    species, start, rank = forest.label[is_leaf], forest.start.tolist(), forest.rank[forest.start]
    order = np.lexsort((-forest.leaf_counts(), found.family)).tolist()
    bounds = np.searchsorted(found.family, np.arange(len(trees) + 1)).tolist()

    def of_family(k: int, tree: MulTree) -> Iterator[Ortholog]:
        family, header = Family(tree), arrays_of(tree).header
        if is_unrooted[k]:
            header = header._replace(rooted=False)
        elif header.rooted is not None:
            header = header._replace(rooted=True)
        for i in order[bounds[k] : bounds[k + 1]]:
            nodes, leaves = slice(start[i], start[i + 1]), slice(rank[i], rank[i + 1])
            details = family.details(parent[nodes].tolist(), origin[nodes])
            codes = arrays_of(tree).codes[positions[leaves]]
            own = MulTree(parent[nodes].copy(), codes, arrays_of(tree).vocabulary, details, header)
            yield Ortholog(own, positions[leaves], species[leaves])

    return [list(of_family(k, tree)) for k, tree in enumerate(trees)]
