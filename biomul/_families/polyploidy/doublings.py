"""The doublings of a species tree: listing them, building one, and recognising one."""

from __future__ import annotations

import numpy as np

from biomul._families.species import Species
from biomul._runtime.arrays import Array
from biomul._trees.build import no_details
from biomul._trees.forest import leaf_nodes
from biomul._trees.tree import Header, MulTree, arrays_of


def are_distinct(species: Species, clades: Array, parents: Array) -> Array:
    """Which doublings count. It broadcasts.

    A copy cannot join a branch within its clade. On the branch above the clade and its sister, it
    gives the same tree as when it joins the sister.
    """
    forest = species.forest
    is_within = (clades < parents) & (parents < forest.end[clades])
    return ~is_within & (parents != forest.parent[clades])


def doubled(plain: MulTree, clade: int, parent: int) -> MulTree:
    """The tree in which a copy of node ``clade`` is the sister of node ``parent``."""
    above, n = arrays_of(plain).parent, len(arrays_of(plain).parent)
    size = int(np.append(np.flatnonzero(above[clade + 1 :] < clade), n - clade - 1)[0]) + 1
    # The new node takes the place of ``parent``, and the copy comes before that.
    old = np.concatenate([np.arange(parent + 1), clade + np.arange(size), np.arange(parent, n)])
    new = np.where(above[old] >= parent, above[old] + size + 1, above[old])
    new[parent + 2 : parent + 1 + size] = above[clade + 1 : clade + size] - clade + parent + 1
    new[[parent + 1, parent + 1 + size]] = parent
    codes = arrays_of(plain).codes[np.searchsorted(leaf_nodes(above), old[leaf_nodes(new)])]
    return MulTree(
        new.astype(np.int32), codes, arrays_of(plain).vocabulary, no_details(len(new)), Header()
    )


def as_doubling(species: Species, candidate: Species) -> tuple[int, int]:
    """The clade and second parent that give a tree, or -1 twice if it is no single doubling."""
    forest, copies = candidate.forest, np.diff(candidate.leaves_by_label[0])
    if candidate.labels == species.labels and copies.max() == 2:
        clade = species.ancestor_of(np.flatnonzero(copies == 2))
        first = candidate.leaves_by_label[1][np.argmax(np.repeat(copies, copies) == 2) :][:2]
        for copy in first.tolist():  # either subgenome may be the one that joined
            while copy > 0 and forest.end[copy] - copy < species.forest.end[clade] - clade:
                copy = forest.parent[copy]
            sister = forest.label[candidate.sister[copy] : forest.end[candidate.sister[copy]]]
            parent = species.ancestor_of(sister[sister >= 0]) if copy > 0 else -1
            if parent >= 0 and are_distinct(species, np.array(clade), np.array(parent)):
                if Species(doubled(species.bare, clade, parent)).bare == candidate.bare:
                    return clade, parent
    return -1, -1
