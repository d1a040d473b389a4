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
    """``names`` has `Inputs.name_numbers` for the leaves of both trees."""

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
        """The distance stays, or falls."""
        with contextlib.suppress(TimeUp):
            if self.can_gain():
                self.pair_by_name()
            while self.can_gain() and self.exchange(0) | self.exchange(1):
                pass
        return self.found

    def kept(self, mapping: Array) -> int:
        return int(np.count_nonzero((mapping >= 0) & (self.names[0] == self.names[1][mapping])))

    def can_gain(self) -> bool:
        most = min(self.copies.min(axis=0).sum(), np.count_nonzero(self.found.mapping >= 0))
        return bool(self.kept(self.found.mapping) < most)

    def _is_as_good(self, mapping: Array) -> bool:
        """Take the mapping if it pairs as many leaves at no greater distance."""
        if np.count_nonzero(mapping >= 0) < np.count_nonzero(self.found.mapping >= 0):
            return False
        request = Request(self.deadline.without_limit(), witness=False)
        own = self.measure.solve(paired(self.pair, mapping), self.options, request).distance
        distance, lower, _ = self.found
        if not self.measure.pairs_all_leaves:  # then the paired leaves must not differ at all
            if own > 0:
                return False
            own = (
                distance
                - np.count_nonzero(mapping >= 0)
                + np.count_nonzero(self.found.mapping >= 0)
            )
        noise = 1e-13 * len(mapping) * np.abs(self.pair.height).max(initial=0)
        if own > distance + (1e-10 * distance + noise) * bool(self.options.weighted):
            return False
        self.found = Pairing(
            distance if lower == distance else max(min(own, distance), lower), lower, mapping
        )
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


def _inverse(mapping: Array, n: int) -> Array:
    inverse = ints(n + 1, fill=-1)
    inverse[mapping] = np.arange(len(mapping))
    return inverse[:n]
