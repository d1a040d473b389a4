"""``find_polyploidy``."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._errors import OptionError
from biomul._families.families import (
    Families,
    Unknown,
    require_no_copies,
    require_rooted_binary,
    species_tree,
)
from biomul._families.polyploidy import search
from biomul._families.polyploidy.candidates import Clades as Clades
from biomul._families.polyploidy.candidates import clade_nodes, distinct, given_candidates
from biomul._families.polyploidy.doublings import doubled
from biomul._families.polyploidy.result import Polyploidy
from biomul._families.polyploidy.survey import families_with_parent, survey
from biomul._families.species import Species
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree
from biomul._inputs.labels import Labels
from biomul._messages import Keyword, Option, Phrase
from biomul._runtime.workers import schedule
from biomul._trees.tree import MulTree


@with_options
def find_polyploidy(
    species: Tree,
    families: Iterable[Tree],
    *,
    clades: Clades | None = None,
    candidates: Iterable[Tree] | None = None,
    resamples: int = 100,
    seed: int = 0,
    executor: Any = None,
    labels: Labels = None,
    species_labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Unknown = "error",
    merge_sisters: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> Polyploidy:
    """Rank the hypotheses of one polyploidy by their cost in duplications and losses.

    These are GRAMPA's scores. To find out which species are polyploid, and for several events, use
    :func:`infer_species_tree`.

    Each *candidate* is the species tree with a copy of one clade on one branch. Its cost is the
    total of :func:`reconcile_all` with ``from_root=True``. Lineage sorting also makes a doubled
    tree cheaper, so the ten cheapest trees are judged by a rule of thumb, which asks whether
    families have kept both subgenomes. The search takes the species tree as right.

    Parameters
    ----------
    species : tree
        It must be rooted and binary, and have each label once. Leave out species without genes.
    families : iterable of trees
    clades : list, optional
        Only these are doubled. Each is one label, or a list of labels whose common ancestor it is.
    candidates : iterable of trees, optional
        Your own MUL-trees, to be scored instead. ``species_labels`` applies to them too.
    resamples, seed : int
        The number of bootstrap samples of the families, and what draws them.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Scores the candidates instead of threads.
    {labels}
    {species_labels}
    {gene_roots}
    {unknown_species}
    {merge_sisters}
    {threads}
    {progress}

    Returns
    -------
    Polyploidy
        Print it for the verdict.

    See Also
    --------
    infer_species_tree, reconcile

    References
    ----------
    Thomas, G. W. C., Ather, S. H. and Hahn, M. W. (2017). Gene-tree reconciliation with MUL-trees
    to resolve polyploidy events. Systematic Biology 66, 1007-1018.

    Examples
    --------
    >>> result = biomul.find_polyploidy("(((a,x),b),(c,d));", ["(((a,x),b),((c,x),d));"] * 5)
    >>> result.clade, result.parent, result.supported
    (('x',), ('c',), True)
    """
    tree = species_tree(species, species_labels)
    require_rooted_binary(tree)
    given = Families(
        tree,
        families,
        labels,
        rooted,
        mismatch,
        merge_sisters=merge_sisters,
        ignores_weights=True,
        keep_names=False,
        threads=threads,
        progress=progress,
    )
    own = None if candidates is None else given_candidates(candidates, species_labels)
    workers = search.Execution(threads, executor, progress)
    return search_stream(given, clades, own, resamples, seed, workers, Kind.of(species))


def search_stream(
    families: Families,
    clades: Clades | None,
    candidates: list[tuple[str, Species]] | None,
    resamples: int,
    seed: int,
    workers: search.Execution,
    kind: Kind | None = None,
) -> Polyploidy:
    """`find_polyploidy` on a stream, whose species tree is rooted and binary."""
    species = families.species
    remedy = Phrase("to compare MUL-trees, give the plain tree and pass {}", Option("candidates"))
    require_no_copies(species, remedy)
    schedule.check_executor(workers.executor)
    for name, value in ("resamples", resamples), ("seed", seed):
        if not (isinstance(value, numbers.Integral) and int(value) >= 0):
            raise OptionError(
                Phrase("{} must be a whole number from 0, not {!r}", Keyword(name), value)
            )
    if clades is not None and candidates is not None:
        raise OptionError(
            Phrase("{} and {} exclude each other", Option("clades"), Option("candidates"))
        )
    nodes = np.arange(species.n_nodes) if clades is None else clade_nodes(species, clades)
    if candidates is None:
        search.require_room(species, nodes, int(resamples), workers)  # before the families are read

    seen = survey(families, int(resamples), int(seed))
    own: dict[MulTree, str] = {}
    if candidates is None:
        found, clade, parent = search.score_doublings(
            species, seen.sample, nodes, seen.plain, workers
        )
    else:
        own, clade, parent = distinct(families, candidates)
        found = search.score_trees(seen.sample, list(own), workers)
        found.note_plain(seen.plain)
    order = found.order
    best = order[1] if order[0] == 0 else order[0]  # row 0 is the plain tree
    tree = list(own)[best - 1] if own else doubled(species.bare, clade[best], parent[best])
    n_retained, as_given = found.retained[order[: search.N_LEADERS]], np.append(species.origin, -1)
    return Polyploidy(
        columns={
            "cost": found.cost[order],
            "exact": found.exact[order],
            "bootstrap": found.bootstrap[order],
            "clade": as_given[clade[order]],
            "parent": as_given[parent[order]],
            "row": order,
        },
        n_retained=n_retained[n_retained >= 0],
        chance_cost=search.cost_by_chance(seen.sample, tree),
        absent=families.absent,
        n_duplicated=seen.n_duplicated[np.argsort(species.origin)],
        n_families=seen.sample.draws.shape[1],
        resamples=int(resamples),
        species=species.named,
        species_labels=species.labelled,
        candidates=[(name, tree) for tree, name in own.items()],
        kind=kind or Kind(),
        copy_numbers=seen.copy_numbers,
        n_with_parent=families_with_parent(species, seen.sample, clade[best], parent[best]),
    )
