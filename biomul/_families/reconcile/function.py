"""``reconcile`` and ``reconcile_all``."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._errors import warn
from biomul._families.families import (
    Families,
    FamilyBatch,
    Unknown,
    require_rooted_binary,
    species_tree,
)
from biomul._families.reconcile import solver
from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.events import BRANCH_COUNTS, Events, count_events
from biomul._families.reconcile.kernels.events import TOTALS
from biomul._families.reconcile.kernels.traceback import Histories
from biomul._families.reconcile.reconciliation import Reconciliation
from biomul._families.reconcile.reconciliations import Reconciliations
from biomul._families.species import Species
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree
from biomul._inputs.labels import Labels
from biomul._messages import Phrase
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._words import listing


@with_options
def reconcile(
    species: Tree,
    gene: Tree,
    *,
    duplication: float = 1,
    loss: float = 1,
    from_root: bool = False,
    labels: Labels = None,
    species_labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Unknown = "error",
    merge_sisters: bool = False,
) -> Reconciliation:
    """The history of a gene family with the least cost of duplications and losses.

    Among those it has the fewest duplications. The gene tree's polytomies are resolved at least
    cost, so :func:`collapse` keeps weak branches from counting. Transfers, lineage sorting and
    split gene models all show up as duplications.

    Parameters
    ----------
    species : tree
        It must be rooted and binary. Repeated labels are the subgenomes of a polyploid, and each
        gene goes to the one that costs least.
    gene : tree
    {event_costs}
    {labels}
    {species_labels}
    {gene_roots}
    {unknown_species}
    {merge_sisters}

    Returns
    -------
    Reconciliation

    See Also
    --------
    reconcile_all, orthologs

    References
    ----------
    Lafond, M., Swenson, K. M. and El-Mabrouk, N. (2012). An optimal reconciliation algorithm for
    gene trees with polytomies. WABI 2012, 106-122.

    Thomas, G. W. C., Ather, S. H. and Hahn, M. W. (2017). Gene-tree reconciliation with MUL-trees
    to resolve polyploidy events. Systematic Biology 66, 1007-1018.

    Examples
    --------
    >>> biomul.reconcile("((a,b),c);", "((a,c),b);")
    <Reconciliation: cost 4, of 1 duplication (1 conflict) and 3 losses>
    """
    costs, tree = Costs.checked(duplication, loss, from_root), _species(species, species_labels)
    genes = Families(tree, (), labels, rooted, mismatch, merge_sisters=merge_sisters).alone(gene)
    solved = _solve(tree, genes, costs, by_gene=True)
    result = _one(tree, genes, solved, costs, Kind.of(gene))(0)
    _warn_of_mirrors(tree, solved.trees.forest.label)
    if not result.exact:
        warn(Phrase("{} has {}", genes.batch.describe(0), _TOO_LARGE))
    return result


@with_options
def reconcile_all(
    species: Tree,
    families: Iterable[Tree],
    *,
    duplication: float = 1,
    loss: float = 1,
    from_root: bool = False,
    labels: Labels = None,
    species_labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Unknown = "error",
    merge_sisters: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> Reconciliations:
    """:func:`reconcile` for many families: the counts for each, and for each species branch.

    Parameters
    ----------
    species : tree
        It must be rooted and binary, and its labels may repeat.
    families : iterable of trees
        They are read once. One that is None or an empty string, or has no gene left, keeps
        its row with NaN.
    {event_costs}
    {labels}
    {species_labels}
    {gene_roots}
    {unknown_species}
    {merge_sisters}
    {threads}
    {progress}

    Returns
    -------
    Reconciliations

    Warns
    -----
    RootWarning
        If most families fit another root of the species tree, or look unrooted under
        ``rooted=True``.
    SamplingWarning
        If no family has some species, or the trees look like a sample of one family.
    WeightWarning
        If the trees have weights that differ. Each family counts once.

    See Also
    --------
    concordance, find_polyploidy

    Examples
    --------
    >>> result = biomul.reconcile_all("((a,b),c);", ["(((a,b),(a,b)),c);", "((a,c),b);"])
    >>> result.duplications.tolist(), result.discordance.tolist()
    ([1.0, 1.0], [0.0, 0.5])
    """
    costs, tree = Costs.checked(duplication, loss, from_root), _species(species, species_labels)
    given = Families(
        tree,
        families,
        labels,
        rooted,
        mismatch,
        merge_sisters=merge_sisters,
        ignores_weights=True,
        threads=threads,
        progress=progress,
    )
    return reconcile_stream(given, costs)


_TOO_LARGE = "a polytomy with too many choices of subgenomes, so the cost is only an upper bound"


def _species(species: Tree, species_labels: Labels) -> Species:
    tree = species_tree(species, species_labels)
    require_rooted_binary(tree)
    return tree


def reconcile_stream(
    families: Families, costs: Costs, each: Callable[[int, Reconciliation], Any] | None = None
) -> Reconciliations:
    """`reconcile_all` on a stream. ``each`` gets the row and history of every usable family."""
    species, parts = families.species, []
    branches = ints(species.n_nodes, len(BRANCH_COUNTS))

    def solve(genes: FamilyBatch) -> _Solved:
        return _solve(species, genes, costs, by_gene=each is not None)

    for genes, solved in families.map(solve, check_root=True):
        parts.append((genes.rows, solved.events.totals, solved.histories.is_exact))
        branches += solved.events.branches
        if each:
            one = _one(species, genes, solved, costs, Kind())
            for k, row in enumerate(genes.rows.tolist()):
                each(row, one(k))
    n = families.stream.n_rows
    totals, is_exact = np.zeros(n, TOTALS), np.zeros(n, np.bool_)
    for rows, own, exact in parts:
        totals[rows], is_exact[rows] = own, exact
    families.warn_of_absent()
    _warn_of_mirrors(species, np.flatnonzero(families.is_met))
    if n_inexact := np.count_nonzero(~is_exact & (totals["genes"] > 0)):
        warn(f"{n_inexact:,} of the families have {_TOO_LARGE}; 'exact' says which")
    counts = {name: totals[name] for name in TOTALS.names or () if name != "splits"}
    return Reconciliations(
        names=families.stream.names,
        indices=families.stream.indices,
        counts=counts,
        exact=is_exact,
        costs=tuple(costs),
        species=species.named,
        order=species.origin,
        on_branches=dict(zip(BRANCH_COUNTS, branches.T, strict=True)),
    )


class _Solved(NamedTuple):
    trees: solver.GeneTrees
    histories: Histories
    events: Events
    is_ambiguous: Array  # per node of ``trees``


def _solve(species: Species, genes: FamilyBatch, costs: Costs, by_gene: bool) -> _Solved:
    """Reconcile a batch. Only ``by_gene`` do names break ties, since no count depends on them."""
    batch, deadline = genes.batch, Deadline(None, genes.batch.cancel)
    positions = batch.forest.rank[genes.origin[genes.forest.label >= 0]] if by_gene else None
    named = batch.trees if by_gene else ()
    trees = solver.GeneTrees.of(genes.forest, genes.unrooted, species.labels, named, positions)
    found = solver.histories(species, trees, costs, deadline)
    events = count_events(species, found, costs.from_root)
    # A star has no branch at all, and so none that agrees with the species tree.
    n_genes, totals = trees.forest.leaf_counts(), events.totals
    is_star = (n_genes > 2) & (trees.forest.node_counts() == n_genes + 1)
    totals["added"][is_star] = totals["speciations"][is_star]
    is_ambiguous = solver.ambiguous(species, trees, costs, deadline) if by_gene else ints(0)
    return _Solved(trees, found, events, is_ambiguous)


def _one(
    species: Species, genes: FamilyBatch, solved: _Solved, costs: Costs, kind: Kind
) -> Callable[[int], Reconciliation]:
    """A function that gives the result for one tree of a batch."""
    trees, found, events, is_ambiguous = solved
    given, nodes = genes.batch.forest, solver.given_nodes(trees, found)
    origin = np.append(genes.origin[trees.origin], -1)[nodes]

    def result(k: int) -> Reconciliation:
        own, tree = slice(*found.start[k : k + 2]), genes.batch.trees[genes.kept[k]]
        root, is_gene = given.start[genes.kept[k]], events.event[own] < 0
        positions = given.rank[origin[own][is_gene]] - given.rank[root]
        mapping, ambiguous = ints(tree.n_leaves, fill=-1), np.zeros(tree.n_leaves, np.bool_)
        mapping[positions] = species.position[found.image[own][is_gene]]
        ambiguous[positions] = is_ambiguous[nodes[own][is_gene]]
        return Reconciliation(
            counts={name: int(events.totals[name][k]) for name in TOTALS.names or ()},
            exact=bool(found.is_exact[k]),
            costs=tuple(costs),
            mapping=mapping,
            ambiguous=ambiguous,
            gene=tree,
            kind=kind,
            species=species.named,
            species_labels=species.labelled,
            parent=np.maximum(found.parent[own] - own.start, -1),
            origin=np.maximum(origin[own] - root, -1),
            image=species.origin[found.image[own]],
            event=events.event[own].astype(np.int8),
        )

    return result


def _warn_of_mirrors(species: Species, labels: Array) -> None:
    """Warn of subgenomes that no gene tree can tell apart, among these label numbers."""
    mirrored = {label for v in species.mirrored for label in species.labels_below(v)}
    if met := sorted(mirrored & {species.labels[x] for x in np.unique(labels[labels >= 0])}):
        warn(
            f"the subgenomes of {listing(met)} are mirror images, so which of them has a gene, or "
            "has lost it, is ambiguous; the totals do not depend on that"
        )
