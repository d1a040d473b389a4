"""Warnings for distances that are correct, but say less than they seem to."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._compare.roots import doubt_of_root, only_the_root_differs
from biomul._compare.spellings import (
    Twins,
    differ_only_in_form,
    in_words,
    remedy_for,
    twins_between,
    unshared_labels,
)
from biomul._errors import LabelWarning, RootWarning, warn
from biomul._inputs.inputs import Inputs
from biomul._measures import MEASURES
from biomul._measures.options import Options
from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._runtime.cached import cached_property
from biomul._runtime.jit import inlined, kernel
from biomul._trees.forest import Forest
from biomul._words import listing, quoted

_MOST_SUSPECTS = 1000  # pairs of labels; each is looked up in all the trees


class Compared(NamedTuple):
    """Tree ``row[k]`` is compared with the trees from ``first[k]`` to before ``last[k]``."""

    row: Array
    first: Array
    last: Array

    def sides(self, n_trees: int) -> tuple[Array, Array]:
        """Per tree, whether it is a row, and whether some row is compared with it."""
        opened, closed = (np.bincount(x, minlength=n_trees + 1) for x in (self.first, self.last))
        return np.bincount(self.row, minlength=n_trees) > 0, np.cumsum(opened - closed)[:-1] > 0

    def meet(self, rows: Array, columns: Array) -> bool:
        """Whether a tree that is marked in ``rows`` is compared with one marked in ``columns``."""
        before = np.append(0, np.cumsum(columns))
        return bool((rows[self.row] & (before[self.last] > before[self.first])).any())


def against_first(n_trees: int) -> Compared:
    return Compared(np.array([0]), np.array([1]), np.array([n_trees]))


_ONE_PAIR = against_first(2)


def caution(inputs: Inputs, options: Options, compared: Compared) -> None:
    """`Cautions` for trees that are all at hand."""
    cautions = Cautions()
    cautions.add(inputs, options, compared)
    cautions.warn()


def caution_for_pair(inputs: Inputs, options: Options) -> None:
    """The same for two trees under resolved options, and quick if there is nothing to say.

    ``inputs`` has no other labels than theirs. Each shared one leaves at least one leaf.
    """
    if not _may_drop_leaves(options):
        return
    only_a, only_b = unshared_labels(inputs, 0, 1)
    n_shared = len(inputs.labels) - len(only_a) - len(only_b)
    if twins_between(only_a, only_b):
        cautions = Cautions(("the first tree", "the second tree"))
        cautions.add(inputs, options, _ONE_PAIR)
        cautions.warn()
    elif n_shared < _fewest_to_differ(options) and (
        message := _small_pair(inputs, options, _ONE_PAIR)
    ):
        warn(message, LabelWarning)


def _may_drop_leaves(options: Options) -> bool:
    return options.mismatch != "error" or not MEASURES[options.metric].pairs_all_leaves


class Cautions:
    """Gives each kind of warning once in a run, for the first pair that it applies to.

    ``sides`` is what to call the trees of the rows and those of the columns.
    """

    def __init__(self, sides: tuple[str, str] = ("trees", "others")) -> None:
        self._sides = sides
        self._rooting: Message | None = None
        self._small: Message | None = None
        self._latest: Inputs | None = None  # it has the labels of all the earlier ones too
        self._n_pairs = 0
        self._labels: tuple[set[str], set[str]] = set(), set()  # of each side
        self._missed: dict[frozenset[str], Twins] = {}  # alike, and each in one tree of a pair
        self._distinct: set[frozenset[str]] = set()  # alike, but some tree has both

    def add(self, inputs: Inputs, options: Options, compared: Compared) -> None:
        """Look at some pairs. ``weighted`` is resolved, and ``rooted`` may be."""
        if options.rooted is None and not MEASURES[options.metric].ignores_root(options):
            self._rooting = self._rooting or doubt_of_root(inputs)
        if _may_drop_leaves(options):
            self._small = self._small or _small_pair(inputs, options, compared)
            self._latest = inputs
            holders = _Holders(inputs, compared)
            self._note_spellings(holders, compared)
            if not (holders.is_row & holders.is_column).any():  # a square matrix has no sides
                self._note_sides(holders, compared)

    def add_differing(self, inputs: Inputs, pairs: Array) -> None:
        """Look at pairs that are at some distance, though nobody asked for their roots to count."""
        self._rooting = self._rooting or only_the_root_differs(inputs, pairs)

    def _note_spellings(self, holders: _Holders, compared: Compared) -> None:
        """Find two spellings, of which a tree has only one and a tree that it meets the other.

        Related species often have similar names. So two labels that some tree has both of are
        taken to be distinct, unless they differ only in form.
        """
        for pair in twins_between(*holders.not_in_all_partners())[:_MOST_SUSPECTS]:
            key = frozenset(pair)
            if key in self._distinct:
                continue
            has_x, has_y = map(holders.of, pair)
            if (has_x & has_y).any() and not differ_only_in_form(pair):
                self._distinct.add(key)
                self._missed.pop(key, None)
            elif compared.meet(has_x & ~has_y, has_y & ~has_x):
                self._missed.setdefault(key, pair)

    def _note_sides(self, holders: _Holders, compared: Compared) -> None:
        """Trees that share no label at all are reported as such, and do not count here."""
        self._n_pairs += int((compared.last - compared.first).sum())
        shares = holders.sharing_a_label()
        for seen, side in zip(self._labels, (holders.is_row, holders.is_column), strict=True):
            seen.update(holders.labels_of(side & shares))

    def _on_labels(self, inputs: Inputs) -> Message | None:
        """The labels that look alike, and those that only one side has.

        A single pair is expected to differ in its labels, so there the latter alone are no news.
        """
        a, b = self._labels
        only = sorted(a - b), sorted(b - a)
        alike = list(self._missed.values())
        if not alike:
            alike = twins_between(*only)
        if not alike and self._n_pairs > 1:
            alike = twins_between(only[0], sorted(b)) + twins_between(sorted(a), only[1])
        lists = "; ".join(
            f"{listing(map(quoted, own), 12)} only in {side}"
            for side, own in zip(self._sides, only, strict=True)
            if own
        )
        if not alike:
            is_news = lists and self._n_pairs > 1
            return Message(Phrase("some labels were never paired: {}", lists)) if is_news else None
        if all(map(differ_only_in_form, alike)):
            template = "the labels {} differ only in case or punctuation, and were not paired"
        else:
            template = "the labels {} look alike, but were never paired"
        return Message(Phrase(template, in_words(alike)), remedy_for(alike, inputs), details=lists)

    def warn(self) -> None:
        if self._rooting:
            warn(self._rooting, RootWarning)
        if self._small:
            warn(self._small, LabelWarning)
        if self._latest and (message := self._on_labels(self._latest)):
            warn(message, LabelWarning)


class _Holders:
    """Which of some trees have which labels."""

    def __init__(self, inputs: Inputs, compared: Compared) -> None:
        forest = inputs.forest
        self._texts, self._n_trees, self._n_labels = inputs.labels, forest.n_trees, forest.n_labels
        self.is_row, self.is_column = compared.sides(forest.n_trees)
        # One entry for each label that a tree has, sorted by label.
        tree = np.repeat(np.arange(forest.n_trees), forest.leaf_counts())
        keys = np.sort(forest.label[forest.label >= 0] * forest.n_trees + tree)
        self._label, self._tree = np.divmod(keys[np.diff(keys, prepend=-1) > 0], forest.n_trees)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {text: number for number, text in enumerate(self._texts[: self._n_labels])}

    def of(self, label: str) -> Array:
        """Per tree, whether it has this label."""
        number = self._numbers[label]
        first, last = np.searchsorted(self._label, [number, number + 1])
        return np.bincount(self._tree[first:last], minlength=self._n_trees) > 0

    def _counts(self, trees: Array) -> Array:
        """Per label, the number of the marked trees that have it."""
        return np.bincount(self._label[trees[self._tree]], minlength=self._n_labels)

    def _texts_of(self, labels: Array) -> list[str]:
        return [self._texts[x] for x in np.flatnonzero(labels).tolist()]

    def labels_of(self, trees: Array) -> list[str]:
        return self._texts_of(self._counts(trees))

    def not_in_all_partners(self) -> tuple[list[str], list[str]]:
        """The labels of the rows that some column lacks, and the reverse."""
        in_rows, in_columns = self._counts(self.is_row), self._counts(self.is_column)
        return (
            self._texts_of((in_rows > 0) & (in_columns < self.is_column.sum())),
            self._texts_of((in_columns > 0) & (in_rows < self.is_row.sum())),
        )

    def sharing_a_label(self) -> Array:
        """Per tree, whether it has a label that is among both the rows and the columns."""
        on_both_sides = (self._counts(self.is_row) > 0) & (self._counts(self.is_column) > 0)
        return np.bincount(self._tree[on_both_sides[self._label]], minlength=self._n_trees) > 0


def _small_pair(inputs: Inputs, options: Options, compared: Compared) -> Message | None:
    """The warning for the first pair that keeps too few of its leaves to differ."""
    takes_any = not MEASURES[options.metric].pairs_all_leaves
    counts_dropped = options.mismatch == "charge" or (takes_any and options.mismatch != "match")
    if counts_dropped:  # then the distance says something, unless no leaf is paired at all
        goal = _Goal(least=0, enough=1, expands=False, prunes=False)
    else:
        expands, prunes = options.mismatch == "expand", options.mismatch == "prune"
        goal = _Goal(1, _fewest_to_differ(options), expands, prunes)
    forest, found = inputs.forest, ints(3, fill=-1)
    _first_small_pair(forest, compared, goal, ints(3, forest.n_labels), found)
    i, j, left = found.tolist()
    if i < 0:
        return None
    trees = inputs.describe(i), inputs.describe(j)
    others = " (so may other pairs)" if forest.n_trees > 2 else ""
    if left == 0:
        problem = Phrase("{} and {} share no label{}, so nothing agrees", *trees, others)
        return Message(problem, Phrase("{} gives them labels", Option("labels")))
    problem = Phrase(
        "{} and {} keep only {} of their {} and {} leaves{}, too few for any distance but 0",
        *trees,
        left,
        inputs.trees[i].n_leaves,
        inputs.trees[j].n_leaves,
        others,
    )
    remedy = Phrase("if they should share more, check that {} fits both trees", Option("labels"))
    return Message(problem, remedy)


def _fewest_to_differ(options: Options) -> int:
    """The least number of leaves on which two trees can differ."""
    if options.weighted:
        return 2
    return 4 if options.rooted is False else 3


class _Goal(NamedTuple):
    """A pair is small if it keeps at least ``least`` leaves, but fewer than ``enough``."""

    least: int
    enough: int
    expands: bool
    prunes: bool


@inlined
def _leaves_left(forest: Forest, i: int, j: int, goal: _Goal, counts: Array) -> int:
    """What a comparison keeps, if that is few and some leaf is dropped; else ``enough``.

    The rows of ``counts`` hold, per label, the copies in ``i``, those in ``j`` so far, and a stamp.
    """
    left = in_i = in_j = 0
    stamp = i * len(forest.start) + j
    for x in forest.label[forest.start[j] : forest.start[j + 1]]:
        if x >= 0 and counts[0, x] > 0:
            if counts[2, x] != stamp:  # the first copy in ``j``
                counts[1, x], counts[2, x] = 0, stamp
                in_i += counts[0, x]
                if goal.expands:
                    left += counts[0, x]
            counts[1, x], in_j = counts[1, x] + 1, in_j + 1
            # Expanding keeps the greater number of copies, and the other rules the smaller.
            is_spare = counts[1, x] > counts[0, x]
            left += is_spare == goal.expands
            if left >= goal.enough:
                return left
    if goal.prunes and not in_i == in_j == left:  # the pair is undefined
        return goal.enough
    rank, start = forest.rank, forest.start
    n_leaves = rank[start[i + 1]] - rank[start[i]] + rank[start[j + 1]] - rank[start[j]]
    return left if (in_i + in_j if goal.expands else 2 * left) < n_leaves else goal.enough


@kernel
def _first_small_pair(
    forest: Forest, compared: Compared, goal: _Goal, counts: Array, found: Array
) -> None:
    for k in range(len(compared.row)):
        i = compared.row[k]
        labels = forest.label[forest.start[i] : forest.start[i + 1]]
        for x in labels:
            counts[0, x] += x >= 0
        for j in range(compared.first[k], compared.last[k]):
            left = _leaves_left(forest, i, j, goal, counts)
            if goal.least <= left < goal.enough:
                found[0], found[1], found[2] = i, j, left
                return
        for x in labels:
            counts[0, x] = 0
