"""A list of pairs of trees, each with its distance: many trees against one, or two samples."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from biomul._compare.cautions import Cautions, Compared
from biomul._compare.comparison import Comparison
from biomul._compare.mismatch import Undefined
from biomul._compare.pairwise import Solved, solve
from biomul._errors import LabelWarning, message_of, warn
from biomul._inputs.inputs import Inputs, gather
from biomul._inputs.labels import Labeller
from biomul._inputs.stream import Batch, Stream
from biomul._measures import MEASURES
from biomul._measures.options import Options
from biomul._messages import Phrase
from biomul._runtime.arrays import Array, ints
from biomul._trees.fingerprints import odd_trees
from biomul._trees.tree import MulTree
from biomul._words import listing

_ROLES = "the first tree", "the second tree"
_SIDES = "the first file", "the second file"
_QUICK_SECONDS = 0.05  # a pair that needs longer gets a thread of its own


class Outcome(NamedTuple):
    distance: float = math.nan
    lower: float = math.nan
    comparison: Comparison | None = None  # only if a witness was wanted


def outcomes_of(
    pairs: list[tuple[MulTree | None, MulTree | None]],
    options: Options,
    labeller: Labeller,
    witness: bool,
    threads: int | None,
) -> list[Outcome]:
    """A pair that lacks a tree is NaN, and so is an undefined one among several."""
    whole = {row: (a, b) for row, (a, b) in enumerate(pairs) if a and b}
    found = {}
    if whole:
        run = _Run(whole, options, labeller, witness, may_be_undefined=len(pairs) > 1)
        found = run.solve(threads)
    return [found.get(row, Outcome()) for row in range(len(pairs))]


class _Run:
    """The trees of one side go through a stream, and each batch is joined by their partners.

    If all have the same partner, a matrix's engine takes the pairs that it can prove at once.
    """

    def __init__(
        self,
        pairs: dict[int, tuple[MulTree, MulTree]],
        options: Options,
        labeller: Labeller,
        witness: bool,
        may_be_undefined: bool,
    ) -> None:
        self._rows, self._labeller = list(pairs), labeller
        self._witness, self._may_be_undefined = witness, may_be_undefined
        self._asked = options
        self._options = options._replace(rooted=options.rooted is not False)
        sides = list(zip(*pairs.values(), strict=True))
        is_one_tree = [len(side) > 1 and all(x is side[0] for x in side) for side in sides]
        self._has_one_partner = any(is_one_tree)
        self._partner_side, self._streamed_side = (0, 1) if is_one_tree[0] else (1, 0)
        self._partners, self._streamed = sides[self._partner_side], sides[self._streamed_side]
        # The first pair is labelled in its own order, which decides what an error says.
        gather(zip(_ROLES, pairs[self._rows[0]], strict=True), labeller)
        self._first_partner = self._gathered([0])
        self._outcomes: dict[int, Outcome] = {}
        self._undefined: dict[int, Undefined] = {}
        self._cautions = Cautions(_SIDES)

    def solve(self, threads: int | None) -> dict[int, Outcome]:
        """The outcome of each row. Each kind of warning is given once, at the end."""
        stream = Stream(
            self._streamed, self._labeller, threads=threads, noun="trees", keep_names=False
        )
        for batch, distances in stream.map(self._quick):
            self._finish(stream, batch, distances)
        self._warn_of_nan()
        self._cautions.warn()
        return self._outcomes

    def _gathered(self, pairs: Iterable[int]) -> Inputs:
        role = _ROLES[self._partner_side]
        return gather([(role, self._partners[k]) for k in pairs], self._labeller)

    def _quick(self, batch: Batch) -> Array:
        if self._has_one_partner and not self._witness:
            return _proven(batch, self._first_partner, self._options)
        return np.full(len(batch.trees), np.nan)

    def _with_partners(self, batch: Batch) -> tuple[Inputs, Array]:
        """All the trees of a batch's pairs, and in two rows where each pair has its trees."""
        n = len(batch.trees)
        places = ints(2, n)
        if self._has_one_partner:
            partners = self._first_partner
        else:
            partners = self._gathered(batch.span)
            places[self._partner_side] = np.arange(n)
        places[self._streamed_side] = len(partners.trees) + np.arange(n)
        return batch._replace(roles=[_ROLES[self._streamed_side]] * n).after(partners), places

    def _finish(self, stream: Stream, batch: Batch, distances: Array) -> None:
        """Solve the pairs whose distance is still NaN, and take note of all."""
        inputs, places = self._with_partners(batch)
        rows = [self._rows[k] for k in batch.span]

        def slow(k: int) -> Solved | Undefined:
            pair = inputs.pair(*places[:, k])
            try:
                return solve(pair, self._options, self._witness, cancel=batch.cancel)
            except Undefined as error:
                if self._may_be_undefined:
                    return error
                raise

        for row, distance in zip(rows, distances.tolist(), strict=True):
            self._outcomes[row] = Outcome(distance, distance)
        weighted = False
        for k, solved in stream.each(slow, np.flatnonzero(np.isnan(distances)).tolist()):
            if isinstance(solved, Undefined):
                self._undefined[rows[k]] = solved
            else:
                weighted = bool(solved.options.weighted)
                comparison = solved.comparison() if self._witness else None
                found = solved.found
                self._outcomes[rows[k]] = Outcome(found.distance, found.lower, comparison)

        asked = self._asked._replace(weighted=weighted)
        i, j = places[:, [row not in self._undefined for row in rows]]
        self._cautions.add(inputs, asked, Compared(i, j, j + 1))
        if asked.rooted is None and not MEASURES[asked.metric].ignores_root(asked):
            differs = [self._outcomes[row].lower > 0 for row in rows]
            self._cautions.add_differing(inputs, places[:, differs])

    def _warn_of_nan(self) -> None:
        if undefined := self._undefined:
            first = message_of(undefined[min(undefined)])
            problem = Phrase(
                "{} of the pairs are undefined, and their rows are NaN "
                "(rows {}, counted from 0): {}",
                len(undefined),
                listing(map(str, undefined)),
                first.problem,
            )
            warn(first.with_problem(problem), LabelWarning)
        n_nan = sum(math.isnan(outcome.distance) for outcome in self._outcomes.values())
        if n_small := n_nan - len(undefined):
            why = "have too few paired leaves to normalise"
            warn(f"{n_small} of the pairs {why}, and their rows are NaN", LabelWarning)


def _proven(batch: Batch, reference: Inputs, options: Options) -> Array:
    """The distances that a matrix's engine proves at once, and NaN for the others.

    It takes no pairs with lengths, for which each pair settles ``weighted`` and has its own digits.
    """
    measure, forest = MEASURES[options.metric], batch.after(reference).forest
    is_refused = options.mismatch == "error" and measure.pairs_all_leaves and len(odd_trees(forest))
    if is_refused or measure.wants_lengths(options) is not False:
        return np.full(len(batch.trees), np.nan)
    limit = _QUICK_SECONDS
    if options.time_limit is not None:
        limit = min(limit, options.time_limit)
    options = options._replace(weighted=False, time_limit=limit)
    engine = measure.engine(forest, options)(forest, options)
    engine.prepare(map)
    values, bounds = engine.block(range(1, forest.n_trees), range(1), batch.cancel)
    distances = values[:, 0].astype(float)
    distances[bounds[:, 0].astype(int)] = np.nan
    return distances
