"""``orthologs``."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import OptionError, warn
from biomul._families.families import check_rooted, roots_to_choose
from biomul._families.orthologs.trees import Orthologs, ortholog_trees
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree, gather
from biomul._inputs.labels import Labels
from biomul._io.newick.details import branch_lengths
from biomul._runtime.arrays import Array
from biomul._trees.details import Family
from biomul._trees.forest import Forest
from biomul._trees.tree import MulTree, arrays_of


@with_options
def orthologs(
    gene: Tree, min_species: int = 4, *, labels: Labels = None, rooted: bool | None = None
) -> list[MulTree]:
    """Cut a gene family into single-copy trees of orthologs.

    Two genes stay together only if the two children of their common ancestor that hold them share
    no species. Each node keeps its child with most genes left, and then, by size, those that share
    no species with the kept ones. The others start new trees. On a tie, the child whose genes are
    nearer on average stays.

    A chosen root has the fewest nodes whose children share a species, and then the fewest species
    that those children lack.

    Parameters
    ----------
    gene : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    min_species : int
        Smaller trees are left out. With 1, every gene is in exactly one tree.
    {labels}
    {gene_roots}

    Returns
    -------
    list of MulTree
        The largest first. They keep the genes' names, and the family's name and weight. Branches
        that merge add their lengths and take their least support. If the root was chosen, they are
        marked as unrooted.

    Warns
    -----
    BiomulWarning
        If the list is empty, with the reason.

    See Also
    --------
    concordance

    References
    ----------
    Willson, J., Roddur, M. S., Liu, B., Zaharias, P. and Warnow, T. (2022). DISCO: species tree
    inference using multicopy gene family tree decomposition. Systematic Biology 71, 610-629.

    Examples
    --------
    >>> family = "((((a1,b1),c1),(a2,c2)),d1);"
    >>> [x.to_newick() for x in biomul.orthologs(family, 2, labels=lambda name: name[0])]
    ['(d1,(c1,(a1,b1)));', '(a2,c2);']
    """
    check_min_species(min_species)
    check_rooted(rooted)
    if isinstance(gene, (list, tuple, dict)):
        raise TypeError("orthologs cuts one gene tree; for many families, call it on each")
    inputs = gather([("the gene tree", gene)], labels)
    is_unrooted = roots_to_choose(inputs.trees, rooted)
    found = cut(inputs.forest, is_unrooted, inputs.labels, inputs.trees, min_species)
    for _, reason in without_trees(inputs.forest, found, min_species):
        warn(f"the family gives no ortholog tree, as {reason}; pass a lower min_species for more")
    (trees,) = as_trees(found, inputs.forest, is_unrooted, inputs.trees)
    return [ortholog.tree for ortholog in trees]


def check_min_species(value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise OptionError(f"min_species must be a whole number from 1, not {value!r}")


def known_lengths(trees: Sequence[MulTree]) -> Array:
    """Those of all the nodes, with 0 where there is none."""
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
        mark = False if is_unrooted[k] else None if arrays_of(tree).header.rooted is None else True
        family, header = Family(tree), arrays_of(tree).header._replace(rooted=mark)
        for i in order[bounds[k] : bounds[k + 1]]:
            nodes, leaves = slice(start[i], start[i + 1]), slice(rank[i], rank[i + 1])
            details = family.details(parent[nodes].tolist(), origin[nodes])
            codes = arrays_of(tree).codes[positions[leaves]]
            own = MulTree(parent[nodes].copy(), codes, arrays_of(tree).vocabulary, details, header)
            yield Ortholog(own, positions[leaves], species[leaves])

    return [list(of_family(k, tree)) for k, tree in enumerate(trees)]
