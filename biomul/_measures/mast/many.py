"""The maximum agreement subtree of any number of trees.

The problem is NP-hard, and no one method suits all inputs. So a search keeps the best agreement
that is known, and an upper bound, and runs one method after another until the two meet:

* *Patterns* (``by_patterns``) is the general method. It is a beam search: a narrow beam finds a
  good agreement quickly, and one that never overflows has been exhaustive.
* *The grid* (``by_grid``) is exact, and its cost is known beforehand: about the product of the
  trees' numbers of distinct subtrees. It wins on a few rooted trees with few labels.
* *A subset* of the trees has an agreement that bounds that of all, and equals it if all contain it.
* *Sampling* leaves and *folding* the trees two at a time prove nothing. They are for time limits.

An agreement is an array of leaf nodes with one row per leaf and one column per tree. A *pattern* is
only the tree that they span; ``embed`` finds leaves for it in each input.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.mast.by_grid import ByGrid
from biomul._measures.mast.by_patterns import ANY_WIDTH, ByPatterns
from biomul._measures.mast.embedding import embed, on_leaves
from biomul._measures.mast.pair import agreement_mapping
from biomul._measures.mast.rootings import rooted_on
from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import LEFT, STOPPED
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.overlap import common_copies, identical_leaves
from biomul._trees.reshape import with_copies

# In work, of about a nanosecond each: a negligible amount, and the most for a first try.
_BRIEF, _TRIAL = 5_000_000, 1_000_000_000
_FIRST_WIDTH = 4  # of the beam
_FIRST_SAMPLE = 500
_GRACE_SECONDS = 0.5


def agree(forest: Forest, rooted: bool, deadline: Deadline, exact: bool) -> tuple[Array, int]:
    """An agreement of trees that share a label, and a size that none exceeds.

    If ``exact``, it is a maximum one, or else `TimeUp` or `TooLargeError` is raised.
    """
    # Keep the labels that all trees have, numbered from the rarest; then drop identical trees.
    copies = common_copies(forest)
    rarest_first = np.argsort(np.where(copies > 0, copies, copies.max() + 1), kind="stable")
    label = np.append(np.argsort(rarest_first), -1)[forest.label]
    copies = copies[rarest_first][: np.count_nonzero(copies)]
    forest, origin = with_copies(forest._replace(label=label), (label >= 0) & (label < len(copies)))
    twin, distinct = number(subtree_fingerprints(forest)[forest.start[:-1]])
    # The most resolved tree goes first, to guide the patterns: if it is binary, so are they.
    order = np.argsort((2 * forest.leaf_counts() - forest.node_counts())[distinct], kind="stable")
    search = _Search(forest.take(distinct[order]), copies, rooted, deadline, exact)
    # Back to the given trees, where an identical one takes the counterparts of its twin's leaves.
    leaves = search.solve() + forest.start[distinct[order]] - search.forest.start[:-1]
    leaves = leaves[:, np.argsort(order)[twin]]
    if len(distinct) < forest.n_trees:
        leaves = identical_leaves(forest, leaves, np.arange(forest.n_trees))
    return origin[leaves], search.upper


class _Spent(Exception):
    """A method has used up its allowance."""


class _Allowance:
    """Runs kernels until they have together done so much work."""

    def __init__(self, deadline: Deadline, work: float) -> None:
        self._deadline, self._work, self._done = deadline, work, 0

    def charge(self, work: int) -> None:
        self._done += work
        if self._done > self._work:
            raise _Spent
        if self._done > _BRIEF:
            self._deadline.check()

    def run(self, kernel: Callable[..., int], *args: Any) -> int:
        """`Deadline.run`, with the kernel's budget cut down to what is left of the allowance."""

        def attempt(budget: Array) -> int | None:
            whole = int(budget[LEFT])
            budget[LEFT] = given = int(min(whole, self._work - self._done))
            status = kernel(*args, budget)
            used = given - int(budget[LEFT])
            budget[LEFT], self._done = whole - used, self._done + used
            return None if status == STOPPED and self._done > self._work else status

        status: int = self._deadline.run(attempt)
        self.charge(20_000)
        return status


class _Search:
    """Closes the gap between the best agreement that is known and ``upper``.

    The trees are distinct and have the same labels, each at least ``copies`` times. The methods are
    generators, which yield whenever a bound may have moved; they are not resumed once the two meet.
    """

    def __init__(
        self, forest: Forest, copies: Array, rooted: bool, deadline: Deadline, exact: bool
    ) -> None:
        self.forest, self._copies, self._rooted = forest, copies, rooted
        self._deadline, self._exact = deadline, exact
        self.upper = int(copies.sum())
        self._leaves = _any_agreement(forest, copies, 2 if rooted else 3)
        self._size = len(self._leaves)
        self._pattern: Forest | None = None  # if set, it has that size, and ``_leaves`` is older

    def solve(self) -> Array:
        """The best agreement."""
        if self.forest.n_trees == 1:
            return self.forest.leaves(0)[:, None]
        given_up = () if self._exact else (TimeUp, TooLargeError)
        with contextlib.suppress(*given_up):
            steps = self._steps()
            while self._size < self.upper:
                next(steps)
                if not self._exact:  # there may be no time for it later
                    self._locate(self._deadline)
        with contextlib.suppress(*given_up):
            self._locate(self._deadline if self._exact else Deadline(_GRACE_SECONDS))
        return self._leaves

    def _steps(self) -> Iterator[None]:
        """Run one method after another. The last that is reached always closes the gap."""
        if self.forest.n_trees == 2:
            if not self._exact:
                yield from self._by_sampling()
            self._take(self._of_pair(self.forest), True)
            yield
        # Without the need for a proof, a method may take about half of the time that is left.
        affordable = math.inf if self._exact else max(5e8 * self._deadline.remaining(), 4 * _BRIEF)
        grid = ByGrid.of(self.forest, affordable) if self._rooted else None
        # Where there is a grid, patterns get only a small part of the work that it would take.
        before_grid = max(grid.work // 16, _BRIEF) if grid else math.inf
        trial = min(before_grid, _TRIAL, affordable / 4)
        if not grid or grid.work > 2 * _BRIEF:
            yield from self._by_patterns([_FIRST_WIDTH, ANY_WIDTH], trial)
            if not self._exact:
                yield from self._by_folding()
            yield from self._by_subset(trial)
        if grid:
            if before_grid > 4 * trial:
                yield from self._by_patterns([ANY_WIDTH], before_grid)
            self._take(grid.solve(self._deadline), True)
            yield
        widening = (_FIRST_WIDTH * 4**i for i in itertools.count())
        widths = [_FIRST_WIDTH, ANY_WIDTH] if self._exact else widening
        yield from self._by_patterns(widths, math.inf)

    def _take(self, leaves: Array, is_maximum: bool) -> None:
        if len(leaves) >= self._size:
            self._leaves, self._size, self._pattern = leaves, len(leaves), None
        if is_maximum:
            self.upper = len(leaves)

    def _locate(self, deadline: Deadline) -> None:
        """Find the leaves of the best pattern."""
        if self._pattern is not None:
            self._take(embed(self._pattern, self.forest, self._rooted, deadline), False)

    def _of_pair(self, pair: Forest) -> Array:
        mapping = agreement_mapping(pair, self._rooted, self._deadline)
        return np.column_stack([pair.leaves(0), pair.leaves(1)[mapping]])[mapping >= 0]

    def _by_sampling(self) -> Iterator[None]:
        """Agreements on more and more of the leaves of two trees, in case the whole is too much."""
        pair, n = self.forest, _FIRST_SAMPLE
        while 3 * n < pair.leaf_counts().max():
            keep, first, second = ints(len(pair.label)), pair.leaves(0)[:n], pair.leaves(1)
            keep[first] = keep[second[np.isin(pair.label[second], pair.label[first])][:n]] = 1
            sample, origin = with_copies(pair, keep)
            self._take(origin[self._of_pair(sample)], False)
            yield
            n *= 3

    def _by_patterns(self, widths: Iterable[int], work: float) -> Iterator[None]:
        """Search at each width, within this work. Each raises the floor for the next."""
        allowance = _Allowance(self._deadline, work)
        given_up = (_Spent, TooLargeError) if work < math.inf else ()
        with contextlib.suppress(*given_up):
            for width in widths:
                problems = self._rooted_problems(allowance)
                complete = [self._grow(*problem, width, allowance) for problem in problems]
                if all(complete):
                    self.upper = self._size
                yield

    def _rooted_problems(self, allowance: _Allowance) -> Iterator[tuple[Forest, Array, list[int]]]:
        """The arguments for `_grow`. Unrooted, each label in turn is the agreement's first.

        The others need no search once the ``left`` leaves, of the later labels, cannot do better.
        """
        if self._rooted:
            yield self.forest, np.arange(self.forest.n_trees), []
            return
        left = int(self._copies.sum())
        for label, copies in enumerate(self._copies.tolist()):
            if min(left, self.upper) <= self._size:
                return
            yield *rooted_on(self.forest, label, copies > 1, allowance.charge), [label]
            left -= copies

    def _grow(
        self, forest: Forest, first: Array, outgroup: list[int], width: int, allowance: _Allowance
    ) -> bool:
        """Seek a larger pattern, and add any ``outgroup`` to it. True if it was exhaustive."""
        search = ByPatterns(forest, first, self._size - len(outgroup))
        try:
            return search.search(width, allowance.run)
        finally:
            parents, labels = search.best()
            if labels:
                if outgroup:
                    parents = [-1, 0, *(p + 2 if p >= 0 else 0 for p in parents)]
                self._pattern = pack([np.array(parents)], [np.array(outgroup + labels)])
                self._size = len(outgroup + labels)

    def _by_folding(self) -> Iterator[None]:
        """Cut the first tree down to its agreement with each of the others in turn."""
        pattern = self.forest.take([0])
        for tree in range(1, self.forest.n_trees):
            self._deadline.check()
            found = embed(pattern, self.forest.take([tree]), self._rooted, self._deadline)
            pattern = on_leaves(pattern, pattern.leaves(0)[found[:, 0] >= 0])
        if pattern.leaf_counts()[0] > self._size:
            self._pattern, self._size = pattern, int(pattern.leaf_counts()[0])
        yield

    def _by_subset(self, work: float) -> Iterator[None]:
        """The agreement of some trees bounds that of all, and equals it if they all contain it.

        So start with two trees and add the one that contains least of it, while that is cheap.
        """
        forest, chosen = self.forest, [0, 1]
        leaves = self._of_pair(forest.take(chosen))[:, 0]
        while True:
            self.upper = min(self.upper, len(leaves))
            yield
            found = embed(on_leaves(forest.take([0]), leaves), forest, self._rooted, self._deadline)
            if found.min() >= 0:
                self._take(found, True)
                yield
            chosen.append(int((found >= 0).sum(axis=0).argmin()))
            grid = ByGrid.of(forest.take(chosen), work) if self._rooted else None
            if grid is None:
                return
            leaves = grid.solve(self._deadline)[:, 0]


def _any_agreement(forest: Forest, copies: Array, n: int) -> Array:
    """Up to ``n`` leaves, so few that they have only one topology."""
    rows, tree = [], forest.tree_of_nodes()
    for label, count in enumerate(copies[:n].tolist()):
        leaves = np.flatnonzero(forest.label == label)
        first = np.searchsorted(tree[leaves], np.arange(forest.n_trees))
        rows += [leaves[first + i] for i in range(min(count, n))]
    return np.array(rows[:n])
