"""Among pairings of equal distance, one that pairs leaves with their namesakes.

Otherwise a gene could be swapped for its paralog at no gain, and the witness would show a
difference that is not there.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

from biomul._compare.exchanges import exchanges
from biomul._measures.measure import Measure, Pairing, Request
from biomul._measures.options import Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.forest import Forest
from biomul._trees.order import with_leaves
from biomul._trees.overlap import paired

# Each exchange is tried on the whole trees. This many leaves are gone through at the most.
_MOST_LEAVES = 5_000_000


class Namesakes:
    """Improves the names of one pairing. ``names`` has `Inputs.name_numbers` for both trees."""

    def __init__(
        self,
        pair: Forest,
        names: list[Array],
        found: Pairing,
        measure: Measure,
        options: Options,
        deadline: Deadline,
    ) -> None:
        self.pair, self.found, self.measure = pair, found, measure
        self.options, self.deadline = options, deadline
        self.labels = [pair.leaf_labels(side) for side in (0, 1)]
        self.names, n_names = names, max(own.max() for own in names) + 1
        self.copies = np.array([np.bincount(own, minlength=n_names) for own in names])
        self.tries_left = max(200, _MOST_LEAVES // int(pair.rank[-1]))

    def best(self) -> Pairing:
        """The pairing with most namesakes that is found in time. Its distance is no greater."""
        with contextlib.suppress(TimeUp):
            if self.can_gain():
                self.pair_by_name()
            while self.can_gain():
                changed = [self.exchange(side) for side in (0, 1)]
                if not any(changed):
                    break
        return self.found

    def kept(self, mapping: Array) -> int:
        """The number of pairs whose leaves have the same name."""
        return int(np.count_nonzero((mapping >= 0) & (self.names[0] == self.names[1][mapping])))

    def can_gain(self) -> bool:
        """Whether the names allow more pairs of namesakes than there are."""
        most = min(self.copies.min(axis=0).sum(), _n_paired(self.found.mapping))
        return bool(self.kept(self.found.mapping) < most)

    def _is_as_good(self, mapping: Array) -> bool:
        """Take the mapping if it pairs as many leaves at no greater distance."""
        if _n_paired(mapping) < _n_paired(self.found.mapping):
            return False
        request = Request(self.deadline.without_limit(), witness=False)
        own = self.measure.solve(paired(self.pair, mapping), self.options, request).distance
        distance, lower, _ = self.found
        if not self.measure.pairs_all_leaves:  # then the paired leaves must not differ at all
            if own > 0:
                return False
            own = distance - (_n_paired(mapping) - _n_paired(self.found.mapping))
        rounding = 0.0
        if self.options.weighted:
            tallest = np.abs(self.pair.height).max(initial=0)
            rounding = 1e-10 * distance + 1e-13 * len(mapping) * tallest
        if own > distance + rounding:
            return False
        if lower < distance:  # a proven distance keeps its digits
            distance = max(min(own, distance), lower)
        self.found = Pairing(distance, lower, mapping)
        return True

    def _refinements(self) -> Iterator[list[Array]]:
        """Labels under which a leaf can only be paired with its namesake, if it has one."""
        if not self.measure.pairs_all_leaves:
            yield self.names
        is_shared = self.copies[0] == self.copies[1]
        if not is_shared.all() or self.measure.pairs_all_leaves:
            yield [
                np.where(is_shared[own], own, len(is_shared) + labels)
                for own, labels in zip(self.names, self.labels, strict=True)
            ]

    def pair_by_name(self) -> None:
        """Solve again with namesakes tied to each other, and keep that if it is as good."""
        for labels in self._refinements():
            refined = with_leaves(self.pair, np.concatenate(labels))
            named = self.measure.solve(refined, self.options, Request(self.deadline))
            if self.kept(named.mapping) > self.kept(self.found.mapping):
                if self._is_as_good(named.mapping):
                    return

    def _partners(self, side: int) -> Array:
        mapping = self.found.mapping
        if side == 0:
            return mapping.copy()
        return _inverse(mapping, len(self.names[1]))

    def exchange(self, side: int) -> bool:
        """Try the exchanges in one tree that would keep more names. Says if any was made."""
        own, wanted = self.names[side], np.append(self.names[1 - side], -1)
        before, partners = self.found, self._partners(side)
        for source, target in exchanges(self.pair.take([side]), own, wanted[partners]):
            self.deadline.check()
            names = wanted[partners[source]]
            if np.count_nonzero(own[target] == names) <= np.count_nonzero(own[source] == names):
                continue
            if self.tries_left == 0:
                raise TimeUp
            self.tries_left -= 1
            moved = partners.copy()
            moved[target] = partners[source]
            if self._is_as_good(_inverse(moved, len(self.names[0])) if side else moved):
                partners = moved
        return self.found is not before


def _n_paired(mapping: Array) -> int:
    return int(np.count_nonzero(mapping >= 0))


def _inverse(mapping: Array, n: int) -> Array:
    inverse = ints(n + 1, fill=-1)
    inverse[mapping] = np.arange(len(mapping))
    return inverse[:n]
