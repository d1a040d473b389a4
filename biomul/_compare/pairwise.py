"""The steps that every comparison of two trees goes through."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from biomul._compare.cautions import caution
from biomul._compare.comparison import Comparison
from biomul._compare.inputs import Inputs
from biomul._compare.mismatch import aligned
from biomul._compare.names import keep_names
from biomul._compare.options import resolved
from biomul._errors import BiomulError, TimeLimitError, TooLargeError
from biomul._measures import MEASURES
from biomul._measures.measure import Pairing, Request
from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Deadline
from biomul._trees.build import renamed


class Solved(NamedTuple):
    """A pair of trees with its distance. The pairing is between the aligned trees."""

    inputs: Inputs
    options: Options
    found: Pairing
    positions: tuple[Array, Array]  # per aligned tree and leaf, its position in the input

    def pairs(self) -> Array:
        """Two rows of positions in the inputs."""
        mapping, (in_a, in_b) = self.found.mapping, self.positions
        used = np.flatnonzero(mapping >= 0)
        return np.array([in_a[used], in_b[mapping[used]]])

    def comparison(self) -> Comparison:
        inputs, options, (distance, lower, _), _ = self
        labelled = [
            renamed(tree, inputs.codes(i), inputs.labels) for i, tree in enumerate(inputs.trees)
        ]
        settings = bool(options.rooted), bool(options.weighted), inputs.host_leaves
        result = options.metric, distance, lower, self.pairs(), inputs.trees, labelled
        return Comparison(*result, *settings, options.normalize, options.p, options.mismatch)


def solve(
    inputs: Inputs,
    options: Options,
    witness: bool = True,
    within: int | None = None,
    cancel: threading.Event | None = None,
) -> Solved:
    """Compare two labelled trees under checked options; see `Request` and `Deadline`."""
    measure = MEASURES[options.metric]
    options, inputs = resolved(options, inputs)
    pair, positions = aligned(inputs, options)
    request = Request(Deadline(options.time_limit, cancel), witness, within)
    found = measure.solve(pair, options, request)
    if witness and (names := _names(inputs, positions)):
        found = keep_names(pair, names, found, measure, options, request.deadline)
    if options.normalize:
        scale = float(measure.normalizer(pair, options)(*np.arange(2)))
        found = Pairing(found.distance / scale, found.lower / scale, found.mapping)
    return Solved(inputs, options, found, positions)


def _names(inputs: Inputs, positions: tuple[Array, Array]) -> list[list[str]]:
    """The names of the aligned trees' leaves, unless they say no more than the labels."""
    if inputs.names_are_labels:
        return []
    names = (tree.leaf_labels for tree in inputs.trees)
    return [[own[i] for i in at.tolist()] for own, at in zip(names, positions, strict=True)]


def unproven(comparison: Comparison, options: Options) -> BiomulError:
    if options.time_limit is None:  # then only a lack of memory leaves a search undone
        return TooLargeError(
            f"the search for the {options.metric} distance does not fit in memory. The distance "
            f"lies {comparison._summary()}; compare() returns these bounds."
        )
    return TimeLimitError(
        f"the {options.metric} distance was not proven within time_limit={options.time_limit:g}: "
        f"it lies {comparison._summary()}. Raise time_limit, or use compare() to get bounds.",
        comparison,
    )


def proven(inputs: Inputs, options: Options) -> float:
    """The optimum, or `TimeLimitError`."""
    solved = solve(inputs, options, witness=False)
    caution(inputs, solved.options)
    if solved.found.lower < solved.found.distance:
        raise unproven(solved.comparison(), options)
    return solved.found.distance
