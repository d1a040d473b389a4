"""The options that all functions of families share: labels, unknown species, sisters and roots."""

from __future__ import annotations

import contextlib
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeVar, get_args

import numpy as np

from biomul._errors import (
    LabelError,
    LabelWarning,
    SamplingWarning,
    TreeFormatError,
    message_of,
    warn,
)
from biomul._families import unknown
from biomul._families.roots.checks import RootCheck, ThreeWayRoots
from biomul._families.species import Species
from biomul._families.unknown import ORDER, ROLE
from biomul._inputs.choices import require_choice
from biomul._inputs.inputs import Tree, convert, kind_of, labeller_of
from biomul._inputs.labels import Labeller, Labels
from biomul._inputs.stream import Batch, Stream
from biomul._io.newick.details import branch_lengths
from biomul._messages import Either, Message, Option, Phrase, Text, parts_of
from biomul._runtime.arrays import Array
from biomul._trees.build import renamed
from biomul._trees.forest import Forest, child_counts
from biomul._trees.forests import pack
from biomul._trees.reshape import with_copies
from biomul._trees.sisters import staying_leaves
from biomul._trees.tree import MulTree, arrays_of, describe, has_arbitrary_root
from biomul._words import listing, quoted

T = TypeVar("T")

#: What to do with a gene of a species that the species tree lacks.
Unknown = Literal["error", "prune"]

_IF_A_GENE_TREE = f"if this is a gene tree: {ORDER}"
_FEWEST_TO_MISS_A_SPECIES = 3  # one or two families lack species as a matter of course


def species_tree(tree: Tree, species_labels: Labels, role: str = ROLE) -> Species:
    """The caller's species tree, converted and labelled."""
    if kind_of(tree) is None and isinstance(tree, Iterable):
        raise TypeError(f"{ROLE} must be one tree, not {type(tree).__name__}; {ORDER}")
    converted, labeller = convert(tree, role)[0], Labeller(species_labels)
    found = Species(converted, renamed(converted, labeller.codes(converted, role), labeller.labels))
    unmarked = Counter(label.rstrip("*+") for label in found.labels)  # as GRAMPA marks subgenomes
    if marked := [quoted(x) for x in found.labels if unmarked[x.rstrip("*+")] > 1]:
        message = Message(
            Phrase(
                "in {}, {} count as different species", describe(converted, role), listing(marked)
            ),
            Phrase(
                "pass {} with a pattern such as '[^*+]+' if they are subgenomes",
                Option("species_labels"),
            ),
        )
        warn(message, LabelWarning)
    return found


def require_rooted_binary(species: Species, role: str = ROLE) -> None:
    tree, degrees = species.tree, child_counts(species.forest.parent)
    is_marked = arrays_of(tree).header.rooted is False
    remedies: list[Text] = []
    if is_marked or degrees[0] > 2:
        fault = "is marked as unrooted" if is_marked else f"has {degrees[0]} children at its root"
        cause = f"{fault} ({species.names[0]}), but must be rooted and binary"
        if role == ROLE:
            remedies.append(Phrase("root it with {}", Either("reroot()", Option("outgroup"))))
    elif degrees.max() > 2:
        v = int(np.argmax(degrees > 2))
        cause = (
            f"must be binary, but its node {listing([species.names[v]])}, the ancestor of "
            f"{listing(species.labels_below(v))}, has {degrees[v]} children"
        )
        remedies.append("resolve that polytomy, or leave out all but two of its children")
    else:
        return
    if role == ROLE:
        remedies.append(_IF_A_GENE_TREE)
    raise TreeFormatError(Message(Phrase("{} {}", describe(tree, role), cause), *remedies))


def require_no_copies(species: Species, remedy: Text) -> None:
    if species.has_copies:
        repeated = [x for x, n in Counter(species.labelled.leaf_labels).items() if n > 1]
        problem = Phrase(
            "{} must have each label once, but repeats {}",
            describe(species.tree, ROLE),
            listing(map(quoted, sorted(repeated))),
        )
        raise LabelError(Message(problem, remedy, _IF_A_GENE_TREE))


def check_rooted(rooted: Any) -> None:
    require_choice("rooted", rooted, (None, True, False))


def roots_to_choose(trees: Sequence[MulTree], rooted: bool | None) -> Array:
    """Per tree, whether its root is not to be trusted."""
    if rooted is not None:
        return np.full(len(trees), not rooted)
    return np.array([has_arbitrary_root(tree) for tree in trees], np.bool_)


class FamilyBatch(NamedTuple):
    """The usable families of a batch. Tree ``k`` of ``forest`` is ``batch.trees[kept[k]]``."""

    batch: Batch
    kept: Array
    forest: Forest  # labelled by `Families.labels`, without the genes that were pruned or merged
    origin: Array  # per node, its node in ``batch.forest``
    unrooted: Array  # per tree, whether its root is to be chosen

    @property
    def rows(self) -> Array:
        return self.batch.rows[self.kept]


class Families:
    """A `Stream` of gene families in one species tree. ``options`` are those of the stream.

    Without a species tree every label is known, and the forests keep the labeller's numbers.
    """

    def __init__(
        self,
        species: Species | None,
        families: Iterable[Tree],
        labels: Labels | Labeller,
        rooted: bool | None,
        mismatch: Unknown,
        *,
        merge_sisters: bool = False,
        **options: Any,
    ) -> None:
        check_rooted(rooted)
        require_choice("mismatch", mismatch, get_args(Unknown))
        require_choice("merge_sisters", merge_sisters, (True, False))
        self._species, self._rooted, self._mismatch = species, rooted, mismatch
        self._merge_sisters, self._labeller = merge_sisters, labeller_of(labels)
        known = [] if species is None else species.labels
        self._numbers = self._labeller.numbers_of(known)
        self.stream = Stream(families, self._labeller, gene_families=True, **options)
        self._has_met_unknown, self._n_usable = False, 0
        self.pruned: Counter[str] = Counter()  # genes, by label
        self.is_met = np.zeros(len(known), np.bool_)  # per species, whether some gene has it

    @property
    def species(self) -> Species:
        """The species tree, which must have been given."""
        assert self._species is not None
        return self._species

    @property
    def labels(self) -> list[str]:
        """The text of the forests' label numbers. Without a species tree, batches add to it."""
        return self._labeller.labels if self._species is None else self._species.labels

    @property
    def absent(self) -> list[str]:
        """The species of the species tree of which no gene has been met so far."""
        return [self.labels[x] for x in np.flatnonzero(~self.is_met).tolist()]

    def map(
        self, work: Callable[[FamilyBatch], T], check_root: bool = False
    ) -> Iterator[tuple[FamilyBatch, T]]:
        """`Stream.map`, less the batches that have no usable family.

        ``check_root`` is for results that depend on the root of the species tree. It warns if most
        of the families whose roots are trusted fit another.
        """

        def start(batch: Batch) -> tuple[FamilyBatch, T] | None:
            genes = self._genes(batch)
            return None if genes is None else (genes, work(genes))

        root, three_way = RootCheck(self.species) if check_root else None, ThreeWayRoots()
        with self._noticing_a_swap(lambda: self.stream.first_tree):
            for batch, found in self.stream.map(start):
                self._count(batch)
                if self._rooted:
                    three_way.add(batch.trees)
                if found is None:
                    continue
                genes = found[0]
                self._n_usable += len(genes.kept)
                if root is not None:
                    root.add(genes.forest, ~genes.unrooted)
                yield found
        self._report_pruned()
        three_way.warn()
        if root is not None:
            root.warn()

    def alone(self, gene: Tree) -> FamilyBatch:
        """One family, without the stream. It is an error if that cannot be used."""
        role = "the gene tree"
        tree = convert(gene, role)[0]
        with self._noticing_a_swap(lambda: tree):
            forest = pack([arrays_of(tree).parent], [self._labeller.codes(tree, role)])
        labels, cancel = self._labeller.labels, threading.Event()
        batch = Batch([tree], [role], forest, labels, np.arange(1), range(1), cancel, {})
        if (genes := self._genes(batch)) is None:
            raise self._unknown(batch, 0)
        self._count(batch)
        self._report_pruned()
        return genes

    def warn_of_absent(self) -> None:
        """After `map`, for results that count losses: name the species that no family has."""
        if self._n_usable >= _FEWEST_TO_MISS_A_SPECIES and self.absent:
            warn(unknown.without_genes(self.absent), SamplingWarning)

    @contextlib.contextmanager
    def _noticing_a_swap(self, first: Callable[[], MulTree | None]) -> Iterator[None]:
        """The genes' rule may fail on the gene trees because it was made for the other tree."""
        try:
            yield
        except LabelError as error:
            family = first()
            if self._species is None or family is None or self._has_met_unknown:
                raise
            if not unknown.are_swapped(self._species.tree, family, self._labeller):
                raise
            raise LabelError(message_of(error).with_remedies(unknown.SWAPPED)) from None

    def _count(self, batch: Batch) -> None:
        """Note which species have genes, and count the genes of other labels."""
        if self._species is None:
            return
        counts = np.bincount(batch.forest.label + 1, minlength=self._numbers.max() + 2)[1:]
        self.is_met |= counts[self._numbers] > 0
        counts[self._numbers] = 0
        self.pruned.update({batch.labels[x]: int(counts[x]) for x in np.flatnonzero(counts)})

    def _species_numbers(self, forest: Forest) -> Array:
        """Per node, its number among `labels`; -1 at inner nodes and at unknown genes."""
        if self._species is None:
            return forest.label
        number = np.full(max(forest.n_labels, self._numbers.max() + 1) + 1, -1)
        number[self._numbers] = np.arange(len(self._numbers))
        return number[forest.label]

    def _genes(self, batch: Batch) -> FamilyBatch | None:
        """The batch without the genes that are merged or pruned; None if no family is left."""
        forest, unrooted = batch.forest, roots_to_choose(batch.trees, self._rooted)
        label, n_genes = self._species_numbers(forest), forest.rank[-1]
        is_kept = label >= 0
        if self._mismatch == "error" and np.count_nonzero(is_kept) < n_genes:
            first = np.argmax(~is_kept & (forest.label >= 0))
            raise self._unknown(batch, int(forest.tree_of_nodes()[first]))
        if self._merge_sisters:
            lengths = branch_lengths(batch.trees)  # which decide between equal names
            is_kept &= staying_leaves(forest, unrooted, batch.trees, lengths=lengths)
        kept, nodes = np.arange(forest.n_trees), np.arange(len(label))
        if np.count_nonzero(is_kept) == n_genes:
            return FamilyBatch(batch, kept, forest._replace(label=label), nodes, unrooted)
        is_usable = np.logical_or.reduceat(is_kept, forest.start[:-1])
        for k in kept[~is_usable].tolist():
            is_quoted = not batch.skipped  # the stream quotes only the first error
            batch.skip(k, self._without_a_gene(batch, k) if is_quoted else LabelError())
        if not is_usable.any():
            return None
        kept, nodes = kept[is_usable], nodes[is_usable[forest.tree_of_nodes()]]
        usable = forest.take(kept)
        # An unknown gene must stay a leaf until it is pruned, so it takes any label.
        usable = usable._replace(label=np.where(usable.label < 0, -1, np.maximum(label[nodes], 0)))
        pruned, origin = with_copies(usable, is_kept[nodes])
        return FamilyBatch(batch, kept, pruned, nodes[origin], unrooted[kept])

    def _unknown(self, batch: Batch, k: int) -> LabelError:
        self._has_met_unknown = True
        before = batch.forest.label[: batch.forest.start[k]]
        is_first = batch.span.start == 0 and not np.isin(before, self._numbers).any()
        return unknown.unknown_species(self.species, self._labeller, batch, k, is_first)

    def _without_a_gene(self, batch: Batch, k: int) -> LabelError:
        """The error for a tree whose genes were all pruned. Pruning is then no remedy."""
        message = message_of(self._unknown(batch, k))
        prune = Option("mismatch", "prune")
        remedies = [remedy for remedy in message.remedies if prune not in parts_of(remedy)]
        return LabelError(message.with_remedies(*remedies))

    def _report_pruned(self) -> None:
        if self.pruned:
            is_raw = self._labeller.names_are_labels
            warn(unknown.dropped_genes(self.pruned, self.labels, self.absent, is_raw), LabelWarning)
