"""``infer_species_tree``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from biomul._compare.spellings import warn_of_twins
from biomul._errors import RootWarning, SamplingWarning, warn
from biomul._families.families import (
    Families,
    Unknown,
    check_rooted,
    require_no_copies,
    species_tree,
)
from biomul._families.inference import options
from biomul._families.inference.estimate import estimate
from biomul._families.inference.findings import result_of
from biomul._families.inference.limits import require_room
from biomul._families.inference.result import SpeciesTree
from biomul._families.inference.shapes import as_multree
from biomul._families.roots.checks import RootCheck
from biomul._families.selection import warn_of_cut_off
from biomul._families.species import Species
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree
from biomul._inputs.labels import Labels
from biomul._inputs.outgroups import Outgroup, outgroup_labels
from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._runtime.workers import schedule
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.order import with_labels
from biomul._words import counted, listing, quoted

_FEWEST_WITHOUT_A_WARNING = 3


@with_options
def infer_species_tree(
    families: Iterable[Tree],
    *,
    species: Tree = None,
    subgenomes: Mapping[Any, int] | int | None = None,
    outgroup: Outgroup = None,
    labels: Labels = None,
    species_labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Unknown = "error",
    merge_sisters: bool = False,
    threads: int | None = None,
    progress: bool | None = None,
) -> SpeciesTree:
    """Estimate the species tree from gene families, with one leaf for each subgenome.

    Each species' subgenomes are counted from its copy numbers, and then placed where most
    orthologs agree. There may be any number of polyploidies; without any, the result is an
    ordinary tree. It is an estimate, and no optimum is proven.

    Parameters
    ----------
    families : iterable of trees
        Gene trees. They may lack species, and have duplications and polytomies.
    species : tree, optional
        A tree that you trust, with each species once. Its clades are kept among the species with
        one subgenome, and its polytomies are resolved. Polyploids may move.
    subgenomes : mapping or 1, optional
        The numbers that you know: 2 for a tetraploid, 3 for a hexaploid. The others are counted.
        A plain 1 asks for an ordinary tree.
    outgroup : str or iterable of str, optional
        The root parts these species from the rest. The gene trees' roots are then chosen to fit,
        unless ``rooted=True``. Without it, the root is that of ``species`` or of the families.
    {labels}
    {species_labels}
    {gene_roots}
    {unknown_species}
    {merge_sisters}
    {threads}
    {progress}

    Returns
    -------
    SpeciesTree
        Print it for the findings and the doubts.

    Raises
    ------
    OptionError
        If nothing gives a root, or no family links some species to the others.
    TooLargeError
        Beyond 600 species and subgenomes.

    See Also
    --------
    reconcile : takes the tree, and gives each gene's subgenome.
    find_polyploidy : scores your own hypotheses.

    Examples
    --------
    >>> result = biomul.infer_species_tree(["(moss,((oak,mint),(elm,mint)));"] * 20)
    >>> result.subgenomes
    {'elm': 1, 'mint': 2, 'moss': 1, 'oak': 1}
    >>> result.network
    '(((elm,(mint)#H1),(#H1,oak)),moss);'
    """
    check_rooted(rooted)
    numbers = options.checked_subgenomes(subgenomes)
    outside = None if outgroup is None else outgroup_labels(outgroup)
    trusted = None if species is None else species_tree(species, species_labels)
    if trusted is not None:
        remedy = Phrase("name each once, and give their numbers with {}", Option("subgenomes"))
        require_no_copies(trusted, remedy)
    given = Families(
        trusted,
        families,
        labels,
        rooted if outside is None else bool(rooted),
        mismatch,
        merge_sisters=merge_sisters,
        keep_names=False,
        ignores_weights=True,
        threads=threads,
        progress=progress,
    )
    forest, unrooted, names = _gathered(given)
    if trusted is None:  # which also tells a user who has forgotten the labels
        options.require_links(forest, names)
    wishes = options.wishes_of(
        names, trusted, numbers, outside, options.have_roots(forest, unrooted)
    )
    require_room(int(np.maximum(wishes.subgenomes, 1).sum()), len(forest.label))
    if trusted is None:
        _warn_of_few(forest)
        warn_of_twins(forest, names, labels is None)
    with schedule.working(threads, progress, None, 0, "trees") as workers:
        found = estimate(forest, unrooted, names, wishes, workers)
        result = result_of(found, names, wishes, given.stream.n_rows, given.stream.kind)
    if not wishes.subgenomes.all():
        warn_of_cut_off(forest.leaf_counts(), found.numbers[:, 2:].sum(axis=1))
    if found.is_forced and outside is not None:
        _warn_of_outgroup(outside)
    if wishes.is_outside is not None:
        check = RootCheck(Species(as_multree(found.found.tree, names)))
        check.add(forest, ~unrooted)
        check.warn(takes_outgroup=True)
    return result


def _gathered(given: Families) -> tuple[Forest, Array, list[str]]:
    """All the usable families, whether their roots are to be chosen, and the species they have."""
    parents, labels, unrooted, n_nodes = [], [], [], 0
    for genes, _ in given.map(lambda _: None):
        forest = genes.forest
        own = forest.parent - forest.start[:-1].repeat(forest.node_counts())
        parents += np.split(np.maximum(own, -1).astype(np.int32), forest.start[1:-1])
        labels.append(forest.label[forest.label >= 0].astype(np.int32))
        unrooted.append(genes.unrooted)
        n_nodes += len(own)
        require_room(0, n_nodes)
    if not parents:
        raise options.no_families()
    forest = pack(parents, labels)
    met = sorted(np.flatnonzero(np.bincount(forest.label + 1)[1:]), key=given.labels.__getitem__)
    numbers = ints(len(given.labels))
    numbers[met] = np.arange(len(met))
    names = [given.labels[x] for x in met]
    return with_labels(forest, numbers), np.concatenate(unrooted), names


def _warn_of_few(forest: Forest) -> None:
    if forest.n_trees < _FEWEST_WITHOUT_A_WARNING:
        problem = Phrase("{} cannot show a species tree", counted(forest.n_trees, "family"))
        warn(Message(problem, "use many more before you trust this one"), SamplingWarning)


def _warn_of_outgroup(outgroup: set[str]) -> None:
    problem = Phrase(
        "the families put a subgenome of the outgroup ({}) among the other species, but the root "
        "was set to part them",
        listing(map(quoted, sorted(outgroup))),
    )
    remedy = Phrase("pass {} with species that have no parent among the others", Option("outgroup"))
    warn(Message(problem, remedy), RootWarning)
