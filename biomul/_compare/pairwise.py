"""The steps that every comparison of two trees goes through."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from biomul._compare.cautions import caution
from biomul._compare.comparison import Comparison
from biomul._compare.mismatch import aligned
from biomul._compare.names import Namesakes
from biomul._compare.options import checked, resolved
from biomul._compare.roots import doubt_of_root, hangs_from_a_leaf, only_the_root_differs
from biomul._errors import TimeLimitError, TooLargeError, warn
from biomul._inputs.inputs import Inputs, Tree, gather
from biomul._inputs.labels import Labels
from biomul._measures import MEASURES
from biomul._measures.measure import Pairing, Request
from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Deadline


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

    def require_proof(self) -> None:
        if not self.found.lower < self.found.distance:
            return
        comparison, metric, limit = self.comparison(), self.options.metric, self.options.time_limit
        if limit is None:  # then only a lack of memory leaves a search undone
            raise TooLargeError(
                f"the search for the {metric} distance does not fit in memory. The distance "
                f"lies {comparison._summary()}; compare() returns these bounds."
            )
        raise TimeLimitError(
            f"the {metric} distance was not proven within time_limit={limit:g}: "
            f"it lies {comparison._summary()}. Raise time_limit, or use compare() to get bounds.",
            comparison,
        )

    def comparison(self) -> Comparison:
        options = self.options._asdict()
        del options["time_limit"]
        return Comparison(
            distance=self.found.distance,
            lower=self.found.lower,
            pairs=self.pairs(),
            trees=self.inputs.trees,
            labels=self.inputs.labelled(),
            host_leaves=self.inputs.host_leaves,
            **options,
        )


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
    if witness and not inputs.names_are_labels:
        numbers = inputs.name_numbers()
        names = [numbers[positions[0]], numbers[inputs.trees[0].n_leaves + positions[1]]]
        found = Namesakes(pair, names, found, measure, options, request.deadline).best()
    if options.normalize:
        scale = float(measure.normalizer(pair, options)(*np.arange(2)))
        found = Pairing(found.distance / scale, found.lower / scale, found.mapping)
    return Solved(inputs, options, found, positions)


def solve_given(
    a: Tree, b: Tree, labels: Labels, asked: Options, witness: bool, within: int | None = None
) -> Solved:
    """`solve` for the caller's own trees and options, with the warnings for a single pair."""
    asked = checked(asked)
    inputs = gather([("the first tree", a), ("the second tree", b)], labels, keep_hosts=True)
    solved = solve(inputs, asked, witness, within)
    caution(inputs, solved.options)
    if asked.rooted is None and solved.found.lower and any(map(hangs_from_a_leaf, inputs.trees)):
        if not (MEASURES[asked.metric].ignores_root(solved.options) or doubt_of_root(inputs)):
            if message := only_the_root_differs(inputs, np.array([[0], [1]])):
                warn(message)
    return solved


def proven(a: Tree, b: Tree, labels: Labels, asked: Options) -> float:
    """The optimum, or `TimeLimitError`."""
    solved = solve_given(a, b, labels, asked, witness=False)
    solved.require_proof()
    return solved.found.distance
