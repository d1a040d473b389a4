"""``concordance``."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from biomul._adapters.phyloxml import data_of
from biomul._errors import OptionError
from biomul._families.concordance.kernels import FIRST_RIVAL, SECOND_RIVAL, UNRESOLVED
from biomul._families.concordance.result import Concordance
from biomul._families.concordance.votes import Branches
from biomul._families.families import (
    Families,
    FamilyBatch,
    Unknown,
    require_no_copies,
    species_tree,
)
from biomul._families.orthologs.function import known_lengths, without_trees
from biomul._families.orthologs.trees import Orthologs, ortholog_trees
from biomul._families.species import Species
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree, kind_of
from biomul._inputs.labels import Labels
from biomul._runtime.arrays import Array, ints
from biomul._trees.reshape import with_copies

_COLUMNS = UNRESOLVED + 1


@with_options
def concordance(
    species: Tree,
    families: Iterable[Tree],
    *,
    labels: Labels = None,
    species_labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Unknown = "error",
    threads: int | None = None,
    progress: bool | None = None,
) -> Concordance:
    """How the ortholog trees of many families vote on each branch of a species tree.

    Each tree of :func:`orthologs` has one vote on each branch for which it is *decisive*: among
    that tree's species, the branch must still be a branch of its own. So the shares of clades that
    exclude each other add up to at most 1, which those of :func:`support` need not. For single-copy
    genes they are IQ-TREE's gene concordance factors.

    Parameters
    ----------
    species : tree
        It must have each label once. It may be unrooted, and have polytomies.
    families : iterable of trees
        Gene trees, also in a mapping or a Series. They are read once, and their weights count.
    {labels}
    {species_labels}
    rooted : bool, optional
        True trusts the roots of all the trees, and votes are on clusters. Otherwise they are on
        splits, and the families' roots are chosen as in :func:`orthologs`.
    {unknown_species}
    {threads}
    {progress}

    Returns
    -------
    Concordance

    Warns
    -----
    BiomulWarning
        If some families give no tree of four species, or of three with ``rooted=True``.

    References
    ----------
    Minh, B. Q., Hahn, M. W. and Lanfear, R. (2020). New methods to calculate concordance factors
    for phylogenomic datasets. Molecular Biology and Evolution 37, 2727-2733.

    Smith, S. A., Moore, M. J., Brown, J. W. and Yang, Y. (2015). Analysis of phylogenomic datasets
    reveals conflict, concordance, and gene duplications with examples from animals and plants. BMC
    Evolutionary Biology 15, 150.

    Examples
    --------
    >>> genes = ["(((a,b),c),((a,b),c));", "((a,c),(b,b));", "(a,b,c);"]
    >>> result = biomul.concordance("((a,b),c);", genes, rooted=True)
    >>> result.clusters, result.rivals
    ([(0, 1)], [((0, 2), (1, 2))])
    >>> result.votes.tolist(), result.values.tolist()
    ([[2, 1, 0, 0, 1]], [0.5])
    """
    reference = species_tree(species, species_labels)
    require_no_copies(reference, "for a polyploid's subgenomes, see reconcile_all")
    options = {"threads": threads, "progress": progress, "outcome": "gave no ortholog tree"}
    given = Families(reference, families, labels, rooted, mismatch, keep_names=False, **options)
    branches = Branches(reference.forest, bool(rooted))
    leaf_of = np.argsort(reference.forest.label)[-len(reference.labels) :]

    def vote(genes: FamilyBatch) -> tuple[Array, Array, Array]:
        found = _orthologs(genes, reference, branches.least_voter)
        for k, reason in without_trees(genes.forest, found, branches.least_voter):
            genes.batch.skip(genes.kept[k], reason)
        voters = found.forest._replace(label=np.append(leaf_of, -1)[found.forest.label])
        votes, weights = branches.votes(voters), genes.batch.weights[genes.kept][found.family]
        return _COLUMNS * votes.branch + votes.verdict, weights[votes.tree], weights

    size, n_trees, is_weighted = _COLUMNS * reference.n_nodes, 0, False
    plain, weighted = ints(size), np.zeros(size)
    for _, (cells, weights, of_trees) in given.map(vote):
        plain += np.bincount(cells, minlength=size)
        weighted += np.bincount(cells, weights, size)
        n_trees, is_weighted = n_trees + len(of_trees), is_weighted or (of_trees != 1).any()
    if not given.stream.n_rows:
        raise OptionError("there are no families")

    nodes, rows = _as_given(reference, branches)
    votes = (weighted if is_weighted else plain).reshape(-1, _COLUMNS)[rows]
    parts = np.column_stack([rows + 1, reference.forest.end[rows + 1], branches.neighbour[rows]])
    swapped = votes[:, FIRST_RIVAL] < votes[:, SECOND_RIVAL]
    for table, i, j in (votes, FIRST_RIVAL, SECOND_RIVAL), (parts, 0, 1):
        table[swapped, i], table[swapped, j] = table[swapped, j], table[swapped, i]
    totals = votes.sum(axis=1)
    result = Concordance(
        votes,
        np.where(parts[:, 2:] < 0, -1, reference.origin[parts]),
        [reference.names[v] for v in np.argsort(reference.origin).tolist()],
        n_families=given.stream.n_rows,
        n_unused=given.stream.n_skipped,
        n_trees=n_trees,
        reference=reference.tree,
        labels=reference.labelled,
        kind=str(kind_of(species)),
        rooted=branches.rooted,
        nodes=nodes,
        values=np.divide(votes[:, 0], totals, out=np.full(len(nodes), np.nan), where=totals > 0),
        counts=plain.reshape(-1, _COLUMNS)[rows].sum(axis=1),
    )
    result._data = data_of(species)
    return result


def _orthologs(genes: FamilyBatch, species: Species, least: int) -> Orthologs:
    trees = [genes.batch.trees[k] for k in genes.kept.tolist()]
    lengths, positions = known_lengths(trees), None
    if len(lengths) > len(genes.origin):  # some genes were pruned, and edges join
        whole, is_kept = genes.batch.forest, np.zeros(len(genes.batch.forest.label), np.bool_)
        is_kept[genes.origin[genes.forest.label >= 0]] = True
        is_kept = is_kept[np.isin(whole.tree_of_nodes(), genes.kept)]
        usable = whole.take(genes.kept)._replace(length=lengths)
        lengths, positions = with_copies(usable, is_kept)[0].length, usable.rank[:-1][is_kept]
    forest = genes.forest._replace(length=lengths)
    return ortholog_trees(forest, genes.unrooted, species.labels, trees, least, positions)


def _as_given(species: Species, branches: Branches) -> tuple[Array, Array]:
    """The nodes of `Support`'s clades in the species tree as given, and theirs in ``branches``."""
    nodes = species.origin[branches.nodes]
    if not branches.rooted and species.given.has_two_way_root()[0]:
        nodes[species.given.parent[nodes] == 0] = 1
    order = np.argsort(nodes)
    return nodes[order], branches.nodes[order]
