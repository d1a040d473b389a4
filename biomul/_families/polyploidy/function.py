"""``find_polyploidy``."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from biomul._errors import LabelError, OptionError, warn
from biomul._families.families import (
    Families,
    FamilyBatch,
    Unknown,
    require_no_copies,
    require_rooted_binary,
    species_tree,
)
from biomul._families.polyploidy import scores, search, verdict
from biomul._families.polyploidy.doublings import as_doubling, doubled
from biomul._families.polyploidy.result import Polyploidy
from biomul._families.reconcile.events import BRANCH_COUNTS, Events
from biomul._families.reconcile.solver import GeneTrees
from biomul._families.species import Species
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree, convert, kind_of, numbered
from biomul._inputs.labels import Labels
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints
from biomul._runtime.workers import schedule
from biomul._trees.tree import MulTree, arrays_of, canonical, describe
from biomul._words import listing

#: Each clade is one label, or the labels whose common ancestor it is.
Clades = Iterable[str | Iterable[str]]

_FEWEST_TO_MISS_A_SPECIES = 10  # fewer families may lack one by chance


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
    threads: int | None = None,
    progress: bool | None = None,
) -> Polyploidy:
    """Find the clade that was doubled, and its second parent, from gene families.

    Each *candidate* is the species tree with a copy of one clade on one branch. Its cost is the
    total of :func:`reconcile_all` with ``from_root=True``. Lineage sorting also makes a doubled
    tree cheaper, so the result asks too whether families have kept both subgenomes. The search is
    for one event, takes the species tree as right, and gives its verdict by a rule of thumb.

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
    {threads}
    {progress}

    Returns
    -------
    Polyploidy
        Print it for the verdict.

    See Also
    --------
    reconcile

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
    stream = Families(tree, families, labels, rooted, mismatch, threads=threads, progress=progress)
    own = None if candidates is None else given_candidates(candidates, species_labels)
    workers, kind = search.Execution(threads, executor, progress), str(kind_of(species))
    return search_stream(stream, clades, own, resamples, seed, workers, kind)


def given_candidates(
    candidates: Iterable[Tree], species_labels: Labels
) -> list[tuple[str, Species]]:
    """Each with its role."""
    found = []
    for role, given in numbered([candidates] if kind_of(candidates) else candidates, "candidates"):
        found.append((role, species_tree(convert(given, role)[0], species_labels, role)))
        require_rooted_binary(found[-1][1], role)
    return found


def search_stream(
    families: Families,
    clades: Clades | None,
    candidates: list[tuple[str, Species]] | None,
    resamples: int,
    seed: int,
    workers: search.Execution,
    kind: str = "multree",
) -> Polyploidy:
    species = families.species
    require_no_copies(species, "to compare MUL-trees, give the plain tree and pass candidates=")
    schedule.check_executor(workers.executor)
    for name, value in ("resamples", resamples), ("seed", seed):
        if not (isinstance(value, numbers.Integral) and int(value) >= 0):
            raise OptionError(f"{name} must be a whole number from 0, not {value!r}")
    if clades is not None and candidates is not None:
        raise OptionError("clades= and candidates= exclude each other")
    nodes = np.arange(species.n_nodes) if clades is None else _clade_nodes(species, clades)

    sample, plain, duplicated = _sample(families, resamples, seed)
    absent = families.absent
    if absent and sample.draws.shape[1] >= _FEWEST_TO_MISS_A_SPECIES:
        warn(verdict.without_genes(absent))
    own: dict[MulTree, str] = {}
    if candidates is None:
        found, clade, parent = search.score_doublings(species, sample, nodes, plain, workers)
    else:
        own, clade, parent = _distinct(families, candidates)
        found = search.score_trees(sample, list(own), workers)
        found.note_plain(plain)
    order, n_families = found.order, sample.draws.shape[1]
    best = order[int(order[0] == 0)]
    tree = list(own)[best - 1] if own else doubled(species.bare, clade[best], parent[best])
    is_known = (np.arange(len(order)) < search.N_LEADERS) & (found.retained[order] >= 0)
    columns = {"cost": found.cost, "exact": found.exact, "bootstrap": found.bootstrap}
    given = np.append(species.origin, -1)
    columns |= {"clade": given[clade], "parent": given[parent], "row": np.arange(len(order))}
    return Polyploidy(
        columns={name: values[order] for name, values in columns.items()},
        n_retained=found.retained[order[is_known]],
        chance_cost=search.cost_by_chance(sample, tree),
        absent=absent,
        n_duplicated=duplicated[np.argsort(species.origin)],
        n_families=n_families,
        resamples=int(resamples),
        species=species.named,
        species_labels=species.labelled,
        candidates=[(name, tree) for tree, name in own.items()],
        kind=kind,
    )


def _sample(
    families: Families, resamples: int, seed: int
) -> tuple[scores.PackedFamilies, Array, Array]:
    """Also the plain tree's totals, and per branch the families with a true duplication."""
    species, parts, costs = families.species, [], []
    duplicated = ints(species.n_nodes)

    def prepare(genes: FamilyBatch) -> tuple[scores.Part, Events]:
        trees = GeneTrees.of(genes.forest, genes.unrooted, species.labels)
        found, events = scores.reconciled(species, trees, genes.batch.cancel)
        narrow = (x.astype(np.int32) for x in (trees.forest.parent, trees.forest.label))
        binary = scores.binary_trees(found, trees.unrooted)
        return scores.Part(trees.forest.start, next(narrow), next(narrow), binary), events

    for _, (part, events) in families.map(prepare):
        parts.append(part)
        costs.append(events.totals["duplications"] + events.totals["losses"])
        duplicated += events.branches[:, BRANCH_COUNTS.index("families")]
    if not parts:
        raise OptionError("there are no families to search")
    rng, cost = np.random.default_rng(seed), np.concatenate(costs)
    memory.require(resamples * len(cost), "the bootstrap", "pass fewer resamples")
    draws = np.ones((resamples + 1, len(cost)), np.uint8)
    for counts in draws[1:]:
        counts[:] = np.bincount(rng.integers(len(cost), size=len(cost)), minlength=len(cost))
    plain = np.array([counts @ cost for counts in draws])
    return scores.PackedFamilies(species.bare, parts, draws), plain, duplicated


def _clade_nodes(species: Species, clades: Clades) -> Array:
    number, nodes = {label: k for k, label in enumerate(species.labels)}, set()
    for clade in [clades] if isinstance(clades, str) else clades:
        several = isinstance(clade, Iterable) and not isinstance(clade, str)
        wanted = [canonical(str(label)) for label in (clade if several else [clade])]
        if not wanted:
            raise OptionError("each of the clades needs at least one label")
        if unknown := [repr(label) for label in wanted if label not in number]:
            raise LabelError(
                f"a clade has {listing(unknown)}, but the labels of the species tree are "
                + listing(map(repr, species.labels), 12)
            )
        nodes.add(species.ancestor_of(np.array([number[label] for label in wanted])))
    if not nodes:
        raise OptionError("clades must name at least one clade")
    return np.array(sorted(nodes))


def _distinct(
    families: Families, candidates: list[tuple[str, Species]]
) -> tuple[dict[MulTree, str], Array, Array]:
    """Each tree once, with its name; and each row's clade and second parent, or -1."""
    species, found = families.species, {}
    met = set(species.labels).difference(families.absent)
    for role, candidate in candidates:
        if lacking := sorted(met.difference(candidate.labels)):
            raise LabelError(
                f"{describe(candidate.tree, role)} lacks {listing(map(repr, lacking))}, which the "
                "families have"
            )
        if foreign := sorted(set(candidate.labels).difference(species.labels)):
            raise LabelError(
                f"{describe(candidate.tree, role)} has {listing(map(repr, foreign))}, which the "
                "species tree lacks; pass species_labels= to give all copies their species' label"
            )
        if candidate.bare != species.bare and candidate.bare not in found:
            name = candidate.tree.name or arrays_of(candidate.tree).header.source or role
            found[candidate.bare] = as_doubling(species, candidate), name
    if not found:
        raise OptionError("candidates must have a tree other than the species tree")
    trees = sorted(found, key=lambda tree: (found[tree][0], tree.to_newick()))
    clade, parent = np.array([(-1, -1), *(found[tree][0] for tree in trees)]).T
    return {tree: found[tree][1] for tree in trees}, clade, parent
