"""The options that all functions of families share: labels, unknown species and roots."""

from __future__ import annotations

import contextlib
import re
import threading
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeVar, get_args

import numpy as np

from biomul._errors import LabelError, TreeFormatError, warn
from biomul._families.species import Species
from biomul._inputs.choices import require_choice
from biomul._inputs.inputs import Tree, convert, kind_of, labeller_of
from biomul._inputs.labels import Labeller, Labels
from biomul._inputs.stream import Batch, Stream
from biomul._runtime.arrays import Array
from biomul._trees.build import renamed
from biomul._trees.forest import Forest, child_counts
from biomul._trees.forests import pack
from biomul._trees.names import look_alikes
from biomul._trees.reshape import with_copies
from biomul._trees.tree import MulTree, arrays_of, describe, has_arbitrary_root
from biomul._words import counted, listing

T = TypeVar("T")

#: What to do with a gene of a species that the species tree lacks.
Unknown = Literal["error", "prune"]

ROLE = "the species tree"
_FEWEST_IN_A_SAMPLE = 50
_ORDER = "the species tree comes first, and the gene trees second"
_SWAPPED = f"Were the trees swapped? Here {_ORDER}"


def species_tree(tree: Tree, species_labels: Labels, role: str = ROLE) -> Species:
    if kind_of(tree) is None and isinstance(tree, Iterable):
        raise TypeError(f"{ROLE} must be one tree, not {type(tree).__name__}; {_ORDER}")
    converted, labeller = convert(tree, role)[0], Labeller(species_labels)
    found = Species(converted, renamed(converted, labeller.codes(converted, role), labeller.labels))
    unmarked = Counter(label.rstrip("*+") for label in found.labels)  # as GRAMPA marks subgenomes
    if marked := [repr(x) for x in found.labels if unmarked[x.rstrip("*+")] > 1]:
        warn(
            f"in {describe(converted, role)}, {listing(marked)} count as different species; pass "
            "species_labels= with a pattern such as '[^*+]+' if they are subgenomes"
        )
    return found


def require_rooted_binary(species: Species, role: str = ROLE) -> None:
    tree, degrees = species.tree, child_counts(species.forest.parent)
    if arrays_of(tree).header.rooted is False or degrees[0] > 2:
        marked = arrays_of(tree).header.rooted is False
        cause = "is marked as unrooted" if marked else f"has {degrees[0]} children at its root"
        cause += f" ({species.names[0]}), but must be rooted and binary"
        cause += "; root it with reroot()" * (role == ROLE)
    elif degrees.max() > 2:
        v = int(np.argmax(degrees > 2))
        cause = (
            f"must be binary, but its node {species.names[v]}, the ancestor of "
            f"{listing(species.labels_below(v))}, has {degrees[v]} children; resolve that "
            "polytomy, or leave out all but two of its children"
        )
    else:
        return
    order = f". If this is a gene tree: {_ORDER}" * (role == ROLE)
    raise TreeFormatError(f"{describe(tree, role)} {cause}{order}")


def require_no_copies(species: Species, advice: str) -> None:
    if species.has_copies:
        repeated = [x for x, n in Counter(species.labelled.leaf_labels).items() if n > 1]
        raise LabelError(
            f"{describe(species.tree, ROLE)} must have each label once, but repeats "
            f"{listing(map(repr, sorted(repeated)))}; {advice}. If this is a gene tree: {_ORDER}"
        )


def check_rooted(rooted: Any) -> None:
    require_choice("rooted", rooted, (None, True, False))


def roots_to_choose(trees: Sequence[MulTree], rooted: bool | None) -> Array:
    """Per tree, whether its root is not to be trusted."""
    if rooted is not None:
        return np.full(len(trees), not rooted)
    return np.array([has_arbitrary_root(tree) for tree in trees], np.bool_)


def _is_one_family(batch: Batch) -> bool:
    """Do files give many different trees of one set of genes, with several in some species?"""
    forest, first = batch.forest, set(batch.trees[0].leaf_labels)
    return (
        forest.n_trees >= _FEWEST_IN_A_SAMPLE
        and batch.trees[0].index is not None
        and len(set(forest.leaf_labels(0).tolist())) < len(first)
        and all(set(tree.leaf_labels) == first for tree in batch.trees)
        and any(tree != batch.trees[0] for tree in batch.trees)
    )


class FamilyBatch(NamedTuple):
    """The usable families of a batch. Tree ``k`` of ``forest`` is ``batch.trees[kept[k]]``."""

    batch: Batch
    kept: Array
    forest: Forest  # labelled as the species tree is, and without the genes of other species
    origin: Array  # per node, its node in ``batch.forest``
    unrooted: Array  # per tree, whether its root is to be chosen

    @property
    def rows(self) -> Array:
        return self.batch.rows[self.kept]


class Families:
    """A `Stream` of gene families in one species tree. ``options`` are those of the stream."""

    def __init__(
        self,
        species: Species,
        families: Iterable[Tree],
        labels: Labels | Labeller,
        rooted: bool | None,
        mismatch: Unknown,
        **options: Any,
    ) -> None:
        check_rooted(rooted)
        require_choice("mismatch", mismatch, get_args(Unknown))
        self.species, self._rooted, self._mismatch = species, rooted, mismatch
        self._labeller = labeller_of(labels)
        self._numbers = self._labeller._numbered(species.labels)
        self.stream = Stream(families, self._labeller, **options)
        self._has_met_unknown = False
        self.pruned: Counter[str] = Counter()  # genes, by label
        self.is_met = np.zeros(len(species.labels), np.bool_)  # whether some gene has the label

    @property
    def absent(self) -> list[str]:
        """The species of which no gene has been met so far."""
        return [self.species.labels[x] for x in np.flatnonzero(~self.is_met).tolist()]

    def map(self, work: Callable[[FamilyBatch], T]) -> Iterator[tuple[FamilyBatch, T]]:
        """`Stream.map`, less the batches that have no usable family."""

        def start(batch: Batch) -> tuple[FamilyBatch, T] | None:
            genes = self._genes(batch)
            return None if genes is None else (genes, work(genes))

        with self._noticing_a_swap():
            for batch, found in self.stream.map(start):
                self._count(batch)
                if batch.span.start == 0 and _is_one_family(batch):
                    warn(
                        "the gene trees all have the same genes. If they are a posterior or "
                        "bootstrap sample of one family, do not read them as many families: "
                        "take their consensus first"
                    )
                if found is not None:
                    yield found
        self._report_pruned()

    def alone(self, gene: Tree) -> FamilyBatch:
        """One family, without the stream. It is an error if that cannot be used."""
        tree, role = convert(gene, "the gene tree")[0], "the gene tree"
        with self._noticing_a_swap():
            forest = pack([arrays_of(tree).parent], [self._labeller.codes(tree, role)])
        labels, cancel = self._labeller.labels, threading.Event()
        batch = Batch([tree], [role], forest, labels, np.arange(1), range(1), cancel, {})
        if (genes := self._genes(batch)) is None:
            raise self._unknown(batch, 0)
        self._count(batch)
        self._report_pruned()
        return genes

    @contextlib.contextmanager
    def _noticing_a_swap(self) -> Iterator[None]:
        """The genes' rule may fail on the gene trees, and yet fit the species tree."""
        try:
            yield
        except LabelError as error:
            if self._has_met_unknown or not self._rule_fits(self.species.tree):
                raise
            raise LabelError(f"{str(error).partition('; ')[0]}. {_SWAPPED}") from None

    def _rule_fits(self, tree: MulTree) -> bool:
        """Does the genes' rule turn this tree's names into other labels?"""
        with contextlib.suppress(LabelError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            codes = self._labeller.codes(tree, ROLE).tolist()
            return set(tree.leaf_labels).isdisjoint(self._labeller.labels[x] for x in codes)
        return False

    def _count(self, batch: Batch) -> None:
        counts = np.bincount(batch.forest.label + 1, minlength=self._numbers.max() + 2)[1:]
        self.is_met |= counts[self._numbers] > 0
        counts[self._numbers] = 0
        self.pruned.update({batch.labels[x]: int(counts[x]) for x in np.flatnonzero(counts)})

    def _genes(self, batch: Batch) -> FamilyBatch | None:
        forest, unrooted = batch.forest, roots_to_choose(batch.trees, self._rooted)
        number = np.full(max(forest.n_labels, self._numbers.max() + 1) + 1, -1)
        number[self._numbers] = np.arange(len(self._numbers))
        label = number[forest.label]
        kept, nodes = np.arange(forest.n_trees), np.arange(len(label))
        if np.count_nonzero(label >= 0) == forest.rank[-1]:
            return FamilyBatch(batch, kept, forest._replace(label=label), nodes, unrooted)
        if self._mismatch == "error":
            first = np.argmax((label < 0) & (forest.label >= 0))
            raise self._unknown(batch, int(forest.tree_of_nodes()[first]))
        is_usable = np.logical_or.reduceat(label >= 0, forest.start[:-1])
        for k in kept[~is_usable].tolist():
            is_first = not batch.skipped  # the stream quotes no later one
            batch.skip(k, self._unknown(batch, k) if is_first else LabelError())
        if not is_usable.any():
            return None
        kept, nodes = kept[is_usable], nodes[is_usable[forest.tree_of_nodes()]]
        label = label[nodes]
        usable = forest.take(kept)
        usable = usable._replace(label=np.where(usable.label < 0, -1, np.maximum(label, 0)))
        pruned, origin = with_copies(usable, label >= 0)
        return FamilyBatch(batch, kept, pruned, nodes[origin], unrooted[kept])

    def _unknown(self, batch: Batch, k: int) -> LabelError:
        own, known = {batch.labels[x] for x in batch.forest.leaf_labels(k)}, self.species.labels
        unknown, self._has_met_unknown = sorted(own.difference(known)), True
        message = (
            f"{batch.describe(k)} has genes labelled {listing(map(repr, unknown))}, but "
            f"{describe(self.species.tree, ROLE)} has no such species"
        )
        if alike := look_alikes(unknown, known):
            message += f"; {listing(alike)} look alike"
        if len(unknown) < len(own):
            return LabelError(f"{message}; pass mismatch='prune' to drop such genes")
        message += f"; its labels are {listing(map(repr, known))}"
        if set(re.split(r"[\W_]", " ".join(known))).issuperset(re.split(r"[\W_]", unknown[0])):
            advice = "pass species_labels= if the species tree needs a rule too"
            return LabelError(f"{message}. {_SWAPPED}; {advice}")
        return LabelError(f"{message}; pass labels= to turn the genes' names into those")

    def _report_pruned(self) -> None:
        if not self.pruned:
            return
        counts = sorted(self.pruned.items(), key=lambda item: (-item[1], item[0]))
        message = (
            f"dropped {counted(self.pruned.total(), 'gene')} with labels that {ROLE} lacks: "
            + listing((f"{label!r} ({n:,})" for label, n in counts), 12)
        )
        if alike := look_alikes(sorted(self.pruned), self.absent):
            message += f"; {listing(alike)} look alike"
        warn(message)
