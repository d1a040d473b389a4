"""The one way from many families to a result: read, label, pack, work on threads, and fold."""

from __future__ import annotations

import collections
import operator
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from biomul._errors import OptionError, warn
from biomul._inputs.inputs import Inputs, Tree, convert, numbered
from biomul._inputs.labels import Labeller
from biomul._io.gaps import Gap
from biomul._messages import Place
from biomul._runtime.arrays import Array
from biomul._runtime.workers import schedule
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.order import joined
from biomul._trees.tree import MulTree, arrays_of, describe
from biomul._words import listing

T = TypeVar("T")

#: Why a family cannot be used: a clause such as "no gene is left", or an error that names it.
Reason = str | Exception

NODES_AT_ONCE = 1 << 15
_MOST_NAMED, _MOST_REASONS = 3, 5


class Batch(NamedTuple):
    """Some families. Tree ``k`` of ``forest`` is ``trees[k]``, and has the row ``rows[k]``."""

    trees: list[MulTree]
    roles: list[str]
    forest: Forest
    labels: list[str]  # the text of each label number; later batches add to it
    rows: Array
    span: range  # all the rows of this batch, those of missing trees included
    cancel: threading.Event  # set once nobody waits for the result; for `Deadline`
    skipped: dict[int, Reason]

    def describe(self, k: int) -> Place:
        return describe(self.trees[k], self.roles[k])

    def skip(self, k: int, reason: Reason) -> None:
        """Report tree ``k`` as unusable, while working on the batch or folding it."""
        self.skipped.setdefault(int(k), reason)

    def after(self, reference: Inputs) -> Inputs:
        """The reference, or several, and then these trees."""
        return reference._replace(
            trees=reference.trees + self.trees,
            roles=reference.roles + self.roles,
            host_leaves=reference.host_leaves + [None] * len(self.trees),
            forest=joined(reference.forest, self.forest),
        )

    @property
    def weights(self) -> Array:
        """Each tree's weight; 1 where none is given."""
        given = [arrays_of(tree).header.weight for tree in self.trees]
        weights = np.array([1.0 if weight is None else weight for weight in given], np.float64)
        if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
            tree = self.describe(int(bad.argmax()))
            raise OptionError(f"{tree} has the weight {weights[bad][0]}, and not a number from 0")
        return weights


class Stream:
    """Goes once through any iterable, mapping or Series of trees. Each has a row, counted from 0.

    ``noun`` is the argument's name in messages, and ``outcome`` says what becomes of unusable
    families. With ``gaps``, None stands for a missing tree, which has a row but is in no forest.
    Without ``keep_names``, nothing is kept per family.
    """

    def __init__(
        self,
        families: Iterable[Tree],
        labeller: Labeller,
        *,
        threads: int | None = None,
        progress: bool | None = None,
        noun: str = "families",
        outcome: str = "could not be used",
        gaps: bool = True,
        keep_names: bool = True,
    ) -> None:
        schedule.check_threads(threads)
        self._given, self._total = numbered(families, noun), operator.length_hint(families) or None
        self._labeller, self._threads, self._progress = labeller, threads, progress
        self._noun, self._outcome, self._gaps, self._keep_names = noun, outcome, gaps, keep_names
        self._names: list[str | None] = []
        self._places: list[int] = []
        self._counts: collections.Counter[object] = collections.Counter()  # by reason
        self._examples: dict[object, list[tuple[str, Reason]]] = {}
        self.n_rows = 0
        self.first: Tree = None  # the first family as it was given, which tells their kind

    @property
    def n_skipped(self) -> int:
        return self._counts.total()

    @property
    def indices(self) -> Array:
        """Per row, the family's `MulTree.index`; or the row, unless that tells them all apart."""
        places = np.array(self._places, np.int64)
        return places if len(np.unique(places)) == len(places) else np.arange(len(places))

    @property
    def names(self) -> list[str]:
        """Per row, the family's key or name, or else its index."""
        return [x or str(i) for x, i in zip(self._names, self.indices.tolist(), strict=True)]

    def map(
        self, work: Callable[[Batch], T], nodes: int = NODES_AT_ONCE, beside: int = 0
    ) -> Iterator[tuple[Batch, T]]:
        """Yield each batch with what ``work`` made of it on some thread, in the order of the rows.

        A batch ends with the tree that fills ``nodes``, each counting ``beside`` more than it has.
        Its forest is never empty. Errors come in the order of the batches. Unusable families get
        one warning at the end; if all are unusable and the reason is an error, that is raised.
        """
        with schedule.working(self._threads, self._progress, self._total, 0, self._noun) as workers:
            self._workers, batches = workers, self._batches(nodes, beside, workers.cancel)
            for batch, result in workers.in_order(work, batches, 1):
                self._uncounted = len(batch.span)
                yield batch, result
                for k, reason in sorted(batch.skipped.items()):
                    self._note(str(batch.describe(k)), reason)
                workers.advance(self._uncounted)
        self._report()

    def each(self, work: Callable[[int], T], trees: list[int]) -> Iterator[tuple[int, T]]:
        """While a batch is folded, share those of its trees that are slow among the threads."""
        for found in self._workers.in_order(work, trees, len(trees)):
            yield found
            self._workers.advance(1)
            self._uncounted -= 1

    def _batches(self, nodes: int, beside: int, cancel: threading.Event) -> Iterator[Batch]:
        waiting: list[tuple[MulTree, str, int]] = []
        first = size = place = 0
        for role, given in self._given:
            if isinstance(given, Gap):  # its reader has told of it
                self._counts[Gap] += 1
                name, place = given.name, place if given.index is None else given.index
            elif given is None and self._gaps:
                self._note(role, "there is no tree")
                name = getattr(role, "key", None)
            else:
                if self.first is None:
                    self.first = given
                tree = convert(given, role)[0]
                if size >= nodes:
                    yield self._packed(waiting, range(first, self.n_rows), cancel)
                    waiting, first, size = [], self.n_rows, 0
                waiting.append((tree, role, self.n_rows))
                size += len(arrays_of(tree).parent) + beside
                name, _, _, _, position, *_ = arrays_of(tree).header
                place = place if position is None else position
            if self._keep_names:
                self._names.append(name)
                self._places.append(place)
            self.n_rows, place = self.n_rows + 1, place + 1
        if waiting:
            yield self._packed(waiting, range(first, self.n_rows), cancel)

    def _packed(
        self, waiting: list[tuple[MulTree, str, int]], span: range, cancel: threading.Event
    ) -> Batch:
        trees, roles, rows = map(list, zip(*waiting, strict=True))
        forest = pack(
            [arrays_of(tree).parent for tree in trees], self._labeller.all_codes(trees, roles)
        )
        return Batch(trees, roles, forest, self._labeller.labels, np.array(rows), span, cancel, {})

    def _note(self, family: str, reason: Reason) -> None:
        kind = reason if isinstance(reason, str) else type(reason)
        self._counts[kind] += 1
        if self._counts[kind] <= _MOST_NAMED:
            self._examples.setdefault(kind, []).append((family, reason))

    def _report(self) -> None:
        facts = []
        for kind, examples in self._examples.items():
            if isinstance(reason := examples[0][1], Exception):
                if self._counts[kind] == self.n_rows - self._counts[Gap]:
                    raise reason
                facts.append(str(reason))
            else:
                rest = self._counts[kind] - len(examples)
                which = listing(family for family, _ in examples)
                facts.append(f"for {which}{f' and {rest:,} more' * bool(rest)}, {reason}")
        if facts:
            count = f"{self.n_skipped:,} of the {self._noun} {self._outcome}"
            warn("; ".join([count, *facts[:_MOST_REASONS]]))
