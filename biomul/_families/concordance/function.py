"""``concordance``."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._errors import OptionError
from biomul._families.concordance.result import Concordance
from biomul._families.concordance.tally import Ballots, Tally
from biomul._families.families import (
    Families,
    FamilyBatch,
    Unknown,
    require_no_copies,
    species_tree,
)
from biomul._families.orthologs.cutting import known_lengths, without_trees
from biomul._families.orthologs.trees import Orthologs, ortholog_trees
from biomul._families.species import Species
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree
from biomul._inputs.labels import Labels
from biomul._messages import Either, Phrase
from biomul._trees.reshape import with_copies


@with_options
def concordance(
    species: Tree,
    families: Iterable[Tree],
    *,
    labels: Labels = None,
    species_labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Unknown = "error",
    merge_sisters: bool = False,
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
    {merge_sisters}
    {threads}
    {progress}

    Returns
    -------
    Concordance

    Warns
    -----
    BiomulWarning
        If some families give no tree of four species, or of three with ``rooted=True``.
    RootWarning
        With ``rooted=True``, if the families look unrooted or fit another root.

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
    reconcile = Either("reconcile_all", "biomul reconcile")
    require_no_copies(reference, Phrase("for a polyploid's subgenomes, see {}", reconcile))
    given = Families(
        reference,
        families,
        labels,
        rooted,
        mismatch,
        merge_sisters=merge_sisters,
        keep_names=False,
        outcome="gave no ortholog tree",
        threads=threads,
        progress=progress,
    )
    tally, kind = Tally(reference, bool(rooted)), Kind.of(species)

    def vote(genes: FamilyBatch) -> Ballots:
        found = _orthologs(genes, reference, tally.least_voter)
        for k, reason in without_trees(genes.forest, found, tally.least_voter):
            genes.batch.skip(genes.kept[k], reason)
        return tally.cast(found.forest, genes.batch.weights[genes.kept][found.family])

    for _, ballots in given.map(vote, check_root=bool(rooted)):  # no split depends on the root
        tally.add(ballots)
    if not given.stream.n_rows:
        raise OptionError("there are no families")
    return tally.result(given.stream.n_rows, given.stream.n_skipped, kind)


def _orthologs(genes: FamilyBatch, species: Species, least: int) -> Orthologs:
    """The ortholog trees of a batch. Lengths and names of the whole trees break their ties."""
    trees = [genes.batch.trees[k] for k in genes.kept.tolist()]
    lengths, positions = known_lengths(trees), None
    if len(lengths) > len(genes.origin):  # some genes were pruned or merged, and edges join
        whole, is_kept = genes.batch.forest, np.zeros(len(genes.batch.forest.label), np.bool_)
        is_kept[genes.origin[genes.forest.label >= 0]] = True
        is_kept = is_kept[np.isin(whole.tree_of_nodes(), genes.kept)]
        usable = whole.take(genes.kept)._replace(length=lengths)
        lengths, positions = with_copies(usable, is_kept)[0].length, usable.rank[:-1][is_kept]
    forest = genes.forest._replace(length=lengths)
    return ortholog_trees(forest, genes.unrooted, species.labels, trees, least, positions)
