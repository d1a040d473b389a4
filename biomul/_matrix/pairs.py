"""A list of pairs of trees, each with its distance: many trees against one, or two samples."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from biomul._compare.cautions import Cautions, Compared
from biomul._compare.comparison import Comparison
from biomul._compare.mismatch import Undefined
from biomul._compare.pairwise import Solved, solve
from biomul._errors import warn
from biomul._inputs.inputs import Inputs, gather
from biomul._inputs.labels import Labeller
from biomul._inputs.stream import Batch, Stream
from biomul._measures import MEASURES
from biomul._measures.options import Options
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
    outcomes, undefined, cautions = [Outcome()] * len(pairs), {}, Cautions(_SIDES)
    whole = {k: (a, b) for k, (a, b) in enumerate(pairs) if a and b}
    if not whole:
        return outcomes
    rows, sides = list(whole), list(zip(*whole.values(), strict=True))
    lone = [side for side in (0, 1) if len(set(map(id, sides[side]))) == 1 < len(rows)]
    fixed = lone[0] if lone else 1  # the other side goes through the stream
    first = gather(zip(_ROLES, whole[rows[0]], strict=True), labeller)
    reference = gather([(_ROLES[fixed], first.trees[fixed])], labeller)
    rooted = options._replace(rooted=options.rooted is not False)

    def quick(batch: Batch) -> Array:
        if lone and not witness:
            return _proven(batch, reference, rooted)
        return np.full(len(batch.trees), np.nan)

    def slow(inputs: Inputs, places: Array, k: int) -> Solved | Undefined:
        try:
            return solve(inputs.pair(*places[:, k]), rooted, witness, cancel=batch.cancel)
        except Undefined as error:
            if len(pairs) == 1:
                raise
            return error

    stream = Stream(sides[1 - fixed], labeller, threads=threads, noun="trees", keep_names=False)
    for batch, distances in stream.map(quick):
        n, partners = len(batch.trees), reference
        if not lone:
            partners = gather([(_ROLES[fixed], sides[fixed][k]) for k in batch.span], labeller)
        inputs = batch._replace(roles=[_ROLES[1 - fixed]] * n).after(partners)
        places, weighted = ints(2, n), False
        places[fixed], places[1 - fixed] = (
            np.arange(n) * (not lone),
            np.arange(n) + len(partners.trees),
        )
        for k, distance in zip(batch.span, distances.tolist(), strict=True):
            outcomes[rows[k]] = Outcome(distance, distance)
        is_defined, rest = np.ones(n, np.bool_), np.flatnonzero(np.isnan(distances)).tolist()
        for k, solved in stream.each(functools.partial(slow, inputs, places), rest):
            if isinstance(solved, Undefined):
                undefined[rows[batch.span[k]]], is_defined[k] = solved, False
            else:
                comparison, weighted = (
                    solved.comparison() if witness else None,
                    bool(solved.options.weighted),
                )
                outcomes[rows[batch.span[k]]] = Outcome(*solved.found[:2], comparison)
        i, j = places[:, is_defined]
        asked = options._replace(weighted=weighted)
        cautions.add(inputs, asked, Compared(i, j, j + 1))
        if options.rooted is None and not MEASURES[options.metric].ignores_root(asked):
            cautions.add_differing(
                inputs, places[:, [outcomes[rows[k]].lower > 0 for k in batch.span]]
            )
    if undefined:
        warn(
            f"{len(undefined)} of the pairs are undefined, and their rows are NaN "
            f"(rows {listing(map(str, undefined))}, counted from 0): {undefined[min(undefined)]}"
        )
    if few := sum(math.isnan(outcomes[k].distance) for k in rows) - len(undefined):
        warn(f"{few} of the pairs have too few paired leaves to normalise, and their rows are NaN")
    cautions.warn()
    return outcomes


def _proven(batch: Batch, reference: Inputs, options: Options) -> Array:
    """The distances that a matrix's engine proves at once, and NaN for the others.

    It takes no pairs with lengths, for which each pair settles ``weighted`` and has its own digits.
    """
    measure, forest = MEASURES[options.metric], batch.after(reference).forest
    is_refused = options.mismatch == "error" and measure.pairs_all_leaves and len(odd_trees(forest))
    if is_refused or measure.wants_lengths(options) is not False:
        return np.full(len(batch.trees), np.nan)
    limit = (
        _QUICK_SECONDS if options.time_limit is None else min(options.time_limit, _QUICK_SECONDS)
    )
    options = options._replace(weighted=False, time_limit=limit)
    engine = measure.engine(forest, options)(forest, options)
    engine.prepare(map)
    values, bounds = engine.block(range(1, forest.n_trees), range(1), batch.cancel)
    distances = values[:, 0].astype(float)
    distances[bounds[:, 0].astype(int)] = np.nan
    return distances
