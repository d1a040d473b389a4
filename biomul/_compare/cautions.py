"""Warnings for distances that are correct, but say less than they seem to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from biomul._compare.roots import doubt_of_root, only_the_root_differs
from biomul._errors import warn
from biomul._inputs.inputs import Inputs
from biomul._measures import MEASURES
from biomul._measures.options import Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel
from biomul._trees.forest import Forest
from biomul._trees.names import folded, look_alikes
from biomul._words import listing


class Compared(NamedTuple):
    """Tree ``row[k]`` is compared with the trees from ``first[k]`` to before ``last[k]``."""

    row: Array
    first: Array
    last: Array


def against_first(n_trees: int) -> Compared:
    return Compared(np.array([0]), np.array([1]), np.array([n_trees]))


ONE_PAIR = against_first(2)


def caution(inputs: Inputs, options: Options, compared: Compared = ONE_PAIR) -> None:
    """`Cautions` for trees that are all at hand."""
    cautions = Cautions()
    cautions.add(inputs, options, compared)
    cautions.warn()


class Cautions:
    """Gives each kind of warning once in a run, for the first pair that it applies to.

    ``sides`` is what to call the trees of the rows and those of the columns.
    """

    def __init__(self, sides: tuple[str, str] = ("trees", "others")) -> None:
        self._rooting: str | None = None
        self._small: str | None = None
        self._alike: dict[str, None] = {}
        self._sides, self._n_pairs = sides, 0
        self._labels: tuple[set[str], set[str]] = set(), set()  # of each side

    def add(self, inputs: Inputs, options: Options, compared: Compared) -> None:
        """Look at some pairs. ``weighted`` is resolved, and ``rooted`` may be."""
        measure = MEASURES[options.metric]
        if options.rooted is None and not measure.ignores_root(options):
            self._rooting = self._rooting or doubt_of_root(inputs)
        if options.mismatch != "error" or not measure.pairs_all_leaves:
            self._small = self._small or _small_pair(inputs, options, compared)
            self._alike |= dict.fromkeys(_dropped_alike(inputs, compared))
            if compared is not ONE_PAIR:
                self._note_labels(inputs, compared)

    def add_differing(self, inputs: Inputs, pairs: Array) -> None:
        """Look at pairs that are at some distance, though nobody asked for their roots to count."""
        self._rooting = self._rooting or only_the_root_differs(inputs, pairs)

    def _note_labels(self, inputs: Inputs, compared: Compared) -> None:
        """Trees that share no label at all are reported as such, and do not count here."""
        forest, n = inputs.forest, inputs.forest.n_trees
        is_row = np.bincount(compared.row, minlength=n) > 0
        opened, closed = (np.bincount(x, minlength=n + 1)[:n] for x in compared[1:])
        is_column = np.cumsum(opened - closed) > 0
        if (is_row & is_column).any():  # a square matrix has no sides
            return
        self._n_pairs += int((compared.last - compared.first).sum())
        tree, label = np.repeat(np.arange(n), forest.leaf_counts()), forest.label[forest.label >= 0]
        a, b = (np.bincount(label, x[tree]) > 0 for x in (is_row, is_column))
        shares = np.bincount(tree, (a & b)[label]) > 0
        for seen, side in zip(self._labels, (is_row, is_column), strict=True):
            found = np.flatnonzero(np.bincount(label, (side & shares)[tree]))
            seen.update(inputs.labels[x] for x in found.tolist())

    def _never_paired(self) -> str | None:
        """A single pair is expected to differ in its labels, so there only twins are of note."""
        a, b = self._labels
        if a == b:
            return None
        only = sorted(a - b), sorted(b - a)
        alike = look_alikes(*only)
        if not alike and self._n_pairs > 1:
            alike = look_alikes(only[0], b) + look_alikes(a, only[1])
        if self._n_pairs == 1 and set(alike) <= set(self._alike):
            return None
        self._alike = {phrase: None for phrase in self._alike if phrase not in alike}
        facts = [
            f"{listing(map(repr, own), 12)} only in {side}"
            for side, own in zip(self._sides, only, strict=True)
            if own
        ]
        facts += [f"{listing(alike)} look alike, so check their spelling"] * bool(alike)
        return f"some labels were never paired: {'; '.join(facts)}"

    def warn(self) -> None:
        for message in filter(None, (self._rooting, self._small, self._never_paired())):
            warn(message)
        if self._alike:
            warn(
                f"the labels {listing(self._alike)} differ only in case or punctuation, and were "
                "not paired; spell them alike if they are the same"
            )


def _small_pair(inputs: Inputs, options: Options, compared: Compared) -> str | None:
    takes_any = not MEASURES[options.metric].pairs_all_leaves
    rule = options.mismatch if options.mismatch == "match" or not takes_any else "nothing"
    enough = 1 if rule == "nothing" else 2 if options.weighted else 3 + (options.rooted is False)
    forest, found = inputs.forest, ints(3, fill=-1)
    goal = _Goal(int(rule != "nothing"), enough, rule == "expand", rule == "prune")
    _first_small_pair(forest, compared, goal, ints(3, forest.n_labels), found)
    i, j, left = found.tolist()
    if i < 0:
        return None
    trees = f"{inputs.describe(i)} and {inputs.describe(j)}"
    others = " (so may other pairs)" * (forest.n_trees > 2)
    if not left:
        return f"{trees} share no label{others}, so nothing agrees; labels= gives them labels"
    sizes = f"{inputs.trees[i].n_leaves} and {inputs.trees[j].n_leaves}"
    return (
        f"{trees} keep only {left} of their {sizes} leaves{others}, too few for any "
        "distance but 0; if they should share more, check that labels= fits both trees"
    )


class _Goal(NamedTuple):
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
    for x in forest.label[forest.start[j] : forest.start[j + 1]]:
        if x >= 0 and counts[0, x] > 0:
            if counts[2, x] != i * len(forest.start) + j:
                counts[1, x], counts[2, x] = 0, i * len(forest.start) + j
                in_i += counts[0, x]
                left += counts[0, x] * goal.expands
            counts[1, x], in_j = counts[1, x] + 1, in_j + 1
            left += (counts[1, x] > counts[0, x]) == goal.expands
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


def _dropped_alike(inputs: Inputs, compared: Compared) -> list[str]:
    """Two spellings, of which some tree has only one and a tree that it meets only the other."""
    forest, spellings = inputs.forest, defaultdict(list)
    suspects: Sequence[int] = range(len(inputs.labels))
    if forest.n_trees == 2:
        suspects = np.flatnonzero((inputs.counts(0) > 0) != (inputs.counts(1) > 0)).tolist()
    for x in suspects:
        spellings[folded(inputs.labels[x])].append(x)

    def holders(x: int) -> Array:
        return np.logical_or.reduceat(forest.label == x, forest.start[:-1])

    def meet(rows: Array, columns: Array) -> bool:
        before = np.append(0, np.cumsum(columns))
        return bool((rows[compared.row] & (before[compared.last] > before[compared.first])).any())

    alike = []
    for x, y, *_ in [group for group in spellings.values() if len(group) > 1][:100]:
        has_x, has_y = holders(x), holders(y)
        if meet(has_x & ~has_y, has_y & ~has_x) or meet(has_y & ~has_x, has_x & ~has_y):
            alike.append(f"{inputs.labels[x]!r} and {inputs.labels[y]!r}")
    return alike
