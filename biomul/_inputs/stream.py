"""The one way from many families to a result: read, label, pack, work on threads, and fold.

Only the stream sees all the families. So it alone numbers them, counts those that cannot be used,
and notices when they are not what they were taken for.
"""

from __future__ import annotations

import collections
import operator
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._errors import OptionError, SamplingWarning, message_of, warn
from biomul._inputs.inputs import Inputs, Tree, convert, numbered
from biomul._inputs.labels import Labeller
from biomul._inputs.weights import warn_of_ignored_weights
from biomul._io.gaps import Gap
from biomul._io.gaps import Reason as GapReason
from biomul._messages import Message, Phrase, Place, Places, Text
from biomul._messages import joined as joined_texts
from biomul._runtime.arrays import Array
from biomul._runtime.workers import schedule
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.order import joined
from biomul._trees.tree import MulTree, arrays_of, describe

T = TypeVar("T")

#: Why a family cannot be used: a clause such as "no gene is left", or an error that names it.
Reason = str | Exception

NODES_AT_ONCE = 1 << 15
_MOST_NAMED, _MOST_REASONS = 3, 5
_FEWEST_IN_A_SAMPLE = 50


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
            tree, weight = self.describe(int(bad.argmax())), weights[bad][0]
            raise OptionError(Phrase("{} has the weight {}, and not a number from 0", tree, weight))
        return weights


class Stream:
    """Goes once through any iterable, mapping or Series of trees. Each has a row, counted from 0.

    Parameters
    ----------
    noun, outcome
        For messages: the argument's name, and what becomes of unusable families.
    gaps
        Whether None stands for a missing tree, which has a row but is in no forest.
    keep_names
        Whether ``indices`` and ``names`` are wanted. Otherwise nothing is kept per family.
    gene_families
        Whether each tree is taken for a family of its own. Then an empty string is a missing
        family, and a posterior sample gets a warning.
    ignores_weights
        Whether all trees count alike, so that weights that differ get a warning.
    rising
        Whether ``indices`` must rise, as those of a command's files must.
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
        gene_families: bool = False,
        ignores_weights: bool = False,
        rising: bool = False,
    ) -> None:
        schedule.check_threads(threads)
        self._given, self._total = numbered(families, noun), operator.length_hint(families) or None
        self._labeller, self._threads, self._progress = labeller, threads, progress
        self._noun, self._outcome, self._gaps, self._keep_names = noun, outcome, gaps, keep_names
        self._gene_families, self._ignores_weights = gene_families, ignores_weights
        self._rising = rising
        self._names: list[str | None] = []
        self._places: list[int] = []
        self._extremes: list[MulTree] = []  # the trees of least and of most weight
        self._unusable, self._samples = _Unusable(), _Samples()
        self.n_rows = 0
        self.first_tree: MulTree | None = None
        self.kind = Kind()  # of that tree, as it was given

    @property
    def n_skipped(self) -> int:
        """The number of families so far that were missing or could not be used."""
        return self._unusable.total

    @property
    def indices(self) -> Array:
        """Per row, the family's number in all tables. It is known once the stream has ended.

        It is the tree's place in its source, `MulTree.index`. Where those places repeat, or fall
        though they must rise, the families are numbered by their rows instead.
        """
        places = np.array(self._places, np.int64)
        in_order = places if self._rising else np.sort(places)
        return places if (np.diff(in_order) > 0).all() else np.arange(len(places))

    @property
    def names(self) -> list[str]:
        """Per row, the family's key or name, or else its number."""
        return [x or str(i) for x, i in zip(self._names, self.indices.tolist(), strict=True)]

    def map(
        self, work: Callable[[Batch], T], nodes: int = NODES_AT_ONCE, beside: int = 0
    ) -> Iterator[tuple[Batch, T]]:
        """Yield each batch with what ``work`` made of it on some thread, in the order of the rows.

        A batch ends with the tree that fills ``nodes``, each counting ``beside`` more than it has.
        Its forest is never empty. Errors come in the order of the batches. Unusable families get
        one warning at the end. If all the trees are unusable for one error, that is raised.
        """
        with schedule.working(self._threads, self._progress, self._total, 0, self._noun) as workers:
            self._workers, batches = workers, self._batches(nodes, beside, workers.cancel)
            for batch, result in workers.in_order(work, batches, 1):
                self._uncounted = len(batch.span)
                self._look_at(batch)
                yield batch, result
                for k, reason in sorted(batch.skipped.items()):
                    self._unusable.add(batch.describe(k), reason)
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
            if isinstance(given, Gap):
                self._unusable.add_gap(given)
                name, position = given.name, given.index
            elif not isinstance(given, MulTree) and self._is_missing(given):
                self._unusable.add_missing(Place(role))
                name, position = getattr(role, "key", None), None
            else:
                tree = convert(given, role)[0]
                if self.first_tree is None:
                    self.first_tree, self.kind = tree, Kind.of(given)
                if size >= nodes:
                    yield self._packed(waiting, range(first, self.n_rows), cancel)
                    waiting, first, size = [], self.n_rows, 0
                waiting.append((tree, role, self.n_rows))
                arrays = arrays_of(tree)
                size += len(arrays.parent) + beside
                name, position = arrays.header.name, arrays.header.position
            if position is not None:
                place = position
            if self._keep_names:
                self._names.append(name)
                self._places.append(place)
            self.n_rows, place = self.n_rows + 1, place + 1
        if waiting:
            yield self._packed(waiting, range(first, self.n_rows), cancel)

    def _is_missing(self, given: Tree) -> bool:
        if given is None:
            return self._gaps
        return self._gene_families and isinstance(given, str) and not given

    def _packed(
        self, waiting: list[tuple[MulTree, str, int]], span: range, cancel: threading.Event
    ) -> Batch:
        trees, roles, rows = map(list, zip(*waiting, strict=True))
        parents = [arrays_of(tree).parent for tree in trees]
        forest = pack(parents, self._labeller.all_codes(trees, roles))
        return Batch(trees, roles, forest, self._labeller.labels, np.array(rows), span, cancel, {})

    def _look_at(self, batch: Batch) -> None:
        if self._gene_families:
            self._samples.add(batch)
        if self._ignores_weights:
            by_weight = {arrays_of(x).header.weight: x for x in self._extremes + batch.trees}
            weights = sorted(by_weight, key=lambda weight: 1 if weight is None else weight)
            self._extremes = [by_weight[weights[0]], by_weight[weights[-1]]]

    def _report(self) -> None:
        if error := self._unusable.common_error(self.n_rows):
            raise error
        if reasons := self._unusable.reasons():
            count = f"{self.n_skipped:,} of the {self._noun} {self._outcome}"
            warn(Message(count, details=joined_texts("; ", reasons[:_MOST_REASONS])))
        if message := self._samples.message():
            warn(message, SamplingWarning)
        remedy = "if they are the topologies of one posterior, take their consensus first"
        warn_of_ignored_weights(self._extremes, "this analysis", remedy)


class _Unusable:
    """The families that are missing or cannot be used, with the first few for each reason."""

    def __init__(self) -> None:
        self.total = self._n_missing = 0
        self._counts: collections.Counter[object] = collections.Counter()
        self._examples: dict[object, list[tuple[Place, Reason]]] = {}
        self._gaps: collections.Counter[str] = collections.Counter()

    def add(self, family: Place, reason: Reason) -> None:
        kind = reason if isinstance(reason, str) else type(reason)
        self.total += 1
        self._counts[kind] += 1
        if self._counts[kind] <= _MOST_NAMED:
            self._examples.setdefault(kind, []).append((family, reason))

    def add_missing(self, family: Place) -> None:
        """A row for which the caller gave no tree."""
        self._n_missing += 1
        self.add(family, "there is no tree")

    def add_gap(self, gap: Gap) -> None:
        """It is counted but not named, since its reader has told of it."""
        self._n_missing += 1
        self.total += 1
        self._gaps["had no tree" if gap.reason is GapReason.MISSING else "could not be read"] += 1

    def common_error(self, n_rows: int) -> Exception | None:
        """The first error, if every tree that is there has one of its class."""
        for kind, examples in self._examples.items():
            reason = examples[0][1]
            if isinstance(reason, Exception) and self._counts[kind] == n_rows - self._n_missing:
                return reason
        return None

    def reasons(self) -> list[Text]:
        """A clause for each reason, which names the first families that it applies to.

        Gaps alone are no news, but beside other reasons they are needed to make up the total.
        """
        if not self._examples:
            return []
        clauses: list[Text] = [f"{n:,} {fault}" for fault, n in self._gaps.items()]
        for kind, examples in self._examples.items():
            reason = examples[0][1]
            if isinstance(reason, Exception):
                clauses.append(Phrase("{}", message_of(reason)))
                continue
            which: Text = Places(tuple(family for family, _ in examples))
            if rest := self._counts[kind] - len(examples):
                which = Phrase("{} and {:,} more", which, rest)
            clauses.append(Phrase("for {}, {}", which, reason))
        return clauses


class _Samples:
    """Notices that the trees are posterior or bootstrap samples, of one family or of several.

    A sample is a long run of trees from a file, not all equal, that have the same genes, with
    several in some species. Single-copy loci have the same names too, but one for each species.
    The first run that is no sample ends the watch, so that ordinary families cost nothing.
    """

    def __init__(self) -> None:
        self._is_possible, self._n_earlier = True, 0
        # The run at hand.
        self._first: MulTree | None = None
        self._genes: set[str] = set()
        self._length, self._varies = 0, False

    def add(self, batch: Batch) -> None:
        for k, tree in enumerate(batch.trees):
            if not self._is_possible:
                return
            genes = set(tree.leaf_labels)
            if genes == self._genes:
                self._length += 1
                self._varies = self._varies or tree != self._first
                continue
            if self._first is not None:
                self._is_possible = self._is_sample()
                self._n_earlier += 1
            n_species = len(set(batch.forest.leaf_labels(k).tolist()))
            if tree.index is None or n_species == len(genes):
                self._is_possible = False
            self._first, self._genes, self._length, self._varies = tree, genes, 1, False

    def _is_sample(self) -> bool:
        return self._length >= _FEWEST_IN_A_SAMPLE and self._varies

    def message(self) -> Message | None:
        if not (self._is_possible and self._is_sample()):
            return None
        if self._n_earlier:
            return Message(
                f"the gene trees come in {self._n_earlier + 1:,} runs that each have the same "
                "genes, but each tree counts as a family",
                "if a run is a posterior or bootstrap sample of one family, take its consensus "
                "first",
            )
        return Message(
            "the gene trees all have the same genes, but each counts as a family",
            "if they are a posterior or bootstrap sample of one family, take their consensus first",
        )
