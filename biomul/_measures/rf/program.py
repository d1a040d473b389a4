"""The integer program for one pair of topologies.

There is a row for each topology on each side: every copy of it that comes to the surface is either
contracted, at cost 1, which brings up its children, or matched with one of its class, at their
distance. Match columns are generated as the duals call for them, so that most distances are never
worked out. The relaxation is nearly always tight.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator
from typing import Any

import numpy as np

from biomul._measures.rf.branching import Undecided, branch
from biomul._measures.rf.distances import Distances
from biomul._measures.rf.highs import Highs, Solution
from biomul._measures.rf.kernels.memo import LOWER
from biomul._measures.rf.kernels.pricing import Pricing, price, reach
from biomul._measures.rf.kernels.search import NO_CUTOFF
from biomul._measures.rf.kernels.solve import FULL
from biomul._runtime.arrays import Array, ints, offsets
from biomul._runtime.deadline import Deadline
from biomul._runtime.tasks import Task

_MARGIN = 0.01  # taken off a bound before it is rounded up
_COLUMNS_PER_ROW = 6


def overlooked_saving(n_nodes: int) -> float:
    """The most that one use of a column may save unnoticed, by HiGHS or by the pricing.

    Each use takes up a node, so all of them together save less than the margin.
    """
    return min(1e-6, _MARGIN / (2 * n_nodes))


def contracting_columns(n: int, column: Array, kid_rows: Array) -> tuple[Array, Array, Array]:
    """In sparse form, ``n`` columns with 1 in their own row, and -1 for each child in its row."""
    own = np.arange(n, dtype=np.int64)  # NumPy 1 on Windows would take 32 bits, too few for n * n
    cells = np.append(own[column] * n + kid_rows, own * (n + 1))
    cells, counts = np.unique(cells, return_counts=True)
    columns, rows = np.divmod(cells, n)
    return np.searchsorted(columns, own), rows, np.where(rows == columns, 1, -counts)


def program(pairs: Distances, s: int, t: int, cutoff: int, deadline: Deadline) -> Task:
    """The task of finding the distance of ``s > t``, or of proving it above ``cutoff``."""
    return _Program(pairs, s, t, deadline).solve(cutoff)


class _Program:
    def __init__(self, pairs: Distances, s: int, t: int, deadline: Deadline) -> None:
        self.pairs, self.s, self.t, self.deadline = pairs, s, t, deadline
        self.lower, self.upper = pairs.lower(s, t), NO_CUTOFF
        self._make_rows()
        self.epsilon = overlooked_saving(int(self.copies.sum()))
        tolerance = max(self.epsilon / 10, 1e-10)
        self.highs = Highs(self.at_top.astype(float), tolerance, deadline)
        self._add_contracting()
        self.matches = ints(0, 3)  # per further column: its two rows and its cost

    def _kids(self, u: int) -> Counter[int]:
        dag = self.pairs.dag
        return Counter(dag.kids[dag.kid_start[u] : dag.kid_start[u + 1]].tolist())

    def _make_rows(self) -> None:
        """Rows go by side, and then from the smallest topology up."""
        dag, sides, at_top = self.pairs.dag, [], []
        a, b = self._kids(self.s), self._kids(self.t)
        for tops in (a - b, b - a):
            listed, found = np.array(list(tops.elements()), np.int64), ints(2, dag.size[self.s])
            side = found[:, : reach(self.pairs.work.spare, dag, listed, found)][:, ::-1]
            sides.append(side)
            at_top.append(np.bincount(np.searchsorted(side[0], listed), minlength=side.shape[1]))
        self.topology_of, self.copies = np.ascontiguousarray(np.hstack(sides))
        self.at_top, self.n_first = np.concatenate(at_top), sides[0].shape[1]
        own, other = np.split(dag.first[self.topology_of], [self.n_first])
        ends = [np.searchsorted(other, own, "left"), np.searchsorted(other, own, "right")]
        self.partner_rows = self.n_first + np.column_stack(ends)

    def _add_contracting(self) -> None:
        dag, n = self.pairs.dag, len(self.topology_of)
        degree = dag.kid_start[self.topology_of + 1] - dag.kid_start[self.topology_of]
        self.kid_start, column = offsets(degree), np.repeat(np.arange(n), degree)
        shift = dag.kid_start[self.topology_of] - self.kid_start[:-1]
        kids = dag.kids[np.arange(len(column)) + shift[column]]
        side_shift = np.repeat([0, len(dag.size)], [self.n_first, n - self.n_first])
        self.kid_rows = np.searchsorted(self.topology_of + side_shift, kids + side_shift[column])
        self.highs.add_columns(np.ones(n), *contracting_columns(n, column, self.kid_rows))

    def solve(self, cutoff: int) -> Task:
        while True:
            relaxed = self.highs.relax()
            pricing = self._price(relaxed, -self.epsilon)
            # No row is matched more often than it has copies, which bounds what the missing
            # columns could still save.
            savings = np.where(pricing.choice[:, 0] < 0, 0, pricing.reduced[:, 0])
            self._raise_lower(relaxed.value + savings @ self.copies[: self.n_first])
            if self.lower > cutoff:
                return
            if len(self.matches) and self._round(relaxed):
                return
            if not (yield from self._add_matches(pricing)):
                break
        self._round(relaxed)
        while self.lower < self.upper and self.lower <= cutoff:
            yield from self._complete(relaxed, self.lower)
            try:
                found = branch(self.highs, relaxed, self._weights(), self.lower + _MARGIN)
            except Undecided:
                yield from self._complete(relaxed, self.upper - 2)
                self._round(self.highs.solve(gap=2 - 10 * _MARGIN, enough=self.lower + 0.5))
                self._raise_lower(self.upper)
                break
            if found is None:
                self._raise_lower(self.lower + 2)
            else:
                self._round(found)
        self.pairs.record(self.s, self.t, self.plan, exact=self.lower == self.upper)

    def _complete(self, relaxed: Solution, cost: int) -> Task:
        """Add every column that a plan of at most this cost could use.

        A plan costs the relaxation's value plus the reduced costs of its columns.
        """
        while (yield from self._add_matches(self._price(relaxed, cost - relaxed.value + _MARGIN))):
            pass

    def _weights(self) -> Array:
        """Branch on contracting before matching, and on large subtrees first."""
        size = self.pairs.dag.size[self.topology_of]
        return np.append(size, 1e-6 * size[self.matches[:, 0]])

    def _raise_lower(self, bound: float) -> None:
        """Round a bound up; all plans cost the same, modulo 2."""
        self.lower += 2 * max(0, math.ceil((bound - _MARGIN - self.lower) / 2))
        self.pairs.entry(self.s, self.t)[LOWER] = self.lower

    def _price(self, relaxed: Solution, limit: float) -> Pricing:
        pairs, shape = self.pairs, (self.n_first, _COLUMNS_PER_ROW)
        taken = np.sort(self.matches[:, 0] * len(self.topology_of) + self.matches[:, 1])
        outputs = ints(*shape), np.zeros(shape)
        pricing = Pricing(self.topology_of, relaxed.duals, self.partner_rows, taken, *outputs)
        scratch = pairs.work.spare
        while self.deadline.run(price, scratch, pairs.dag, pairs.memo, pricing, limit) == FULL:
            pairs.make_room()
        return pricing

    def _add_matches(self, pricing: Pricing) -> Generator[Any, None, int]:
        """Work out the distances of the chosen pairs and add their columns; return how many."""
        rows, places = np.nonzero(pricing.choice >= 0)
        ends, n = np.column_stack([rows, pricing.choice[rows, places]]), len(rows)
        if n:
            queries = self.pairs.queries(
                np.column_stack([self.topology_of[ends], ints(n, fill=NO_CUTOFF)])
            )
            yield self.pairs.solving(queries, self.deadline, program)
            self.highs.add_columns(queries.answer, 2 * np.arange(n), ends.ravel(), np.ones(2 * n))
            self.matches = np.vstack([self.matches, np.column_stack([ends, queries.answer])])
        return n

    def _round(self, solution: Solution) -> bool:
        """Follow a solution as far as whole subtrees allow. Says if that proves the optimum."""
        n, topology_of = len(self.topology_of), self.topology_of.tolist()
        amounts = solution.columns[n:]
        used = np.flatnonzero(amounts > 1e-6)
        wishes: dict[int, list[Any]] = {}
        classes = self.pairs.dag.first[self.topology_of]
        for column in used[np.argsort(-amounts[used], kind="stable")].tolist():
            row, partner, cost = self.matches[column].tolist()
            wishes.setdefault(classes[row], []).append(
                (row, partner, cost, int(amounts[column] + 0.6))
            )
        kid_start, kid_rows = self.kid_start.tolist(), self.kid_rows.tolist()
        have, plan, total = self.at_top.tolist(), [], 0
        for row in np.argsort(-classes, kind="stable").tolist():
            for first, second, cost, wished in wishes.pop(classes[row], ()):
                if count := min(wished, have[first], have[second]):
                    have[first] -= count
                    have[second] -= count
                    total += cost * count
                    if cost:
                        plan.append((topology_of[first], topology_of[second], count))
            if count := have[row]:
                total += count
                u = topology_of[row]
                plan.append((u, -1, count) if row < self.n_first else (-1, u, count))
                for kid in kid_rows[kid_start[row] : kid_start[row + 1]]:
                    have[kid] += count
        if total < self.upper:
            self.upper, self.plan = total, plan
        self.pairs.record(self.s, self.t, self.plan, exact=self.upper == self.lower)
        return self.upper == self.lower
