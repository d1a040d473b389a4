"""The steps that every comparison of two trees goes through."""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from biomul._compare.cautions import caution_for_pair
from biomul._compare.comparison import Comparison, view_of
from biomul._compare.mismatch import Positions, aligned
from biomul._compare.names import Namesakes
from biomul._compare.options import checked, resolved
from biomul._compare.roots import doubt_of_root, hangs_from_a_leaf, only_the_root_differs
from biomul._errors import RootWarning, TimeLimitError, TooLargeError, warn
from biomul._inputs.inputs import Inputs, Tree, gather
from biomul._inputs.labels import Labels
from biomul._measures import MEASURES
from biomul._measures.measure import NO_WITNESS, Pairing, Request
from biomul._measures.options import Options
from biomul._measures.rf.charge import charges, uncharged
from biomul._messages import Either, Keyword, Message, Option, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest

_BOTH = np.array(0), np.array(1)  # the two trees, for the functions that take arrays of trees


class Solved(NamedTuple):
    """A pair of trees with its distance. The pairing is between the aligned trees."""

    inputs: Inputs
    options: Options
    found: Pairing
    positions: Positions  # per aligned tree and leaf, its position in the input

    def pairs(self) -> Array:
        """Two rows of positions in the inputs."""
        mapping, (in_a, in_b) = self.found.mapping, self.positions
        used = (mapping >= 0).nonzero()[0]
        return np.array([in_a[used], in_b[mapping[used]]])

    def require_proof(self) -> None:
        """Raise, with the bounds, unless the distance is proven."""
        if not self.found.lower < self.found.distance:
            return
        comparison, metric, limit = self.comparison(), self.options.metric, self.options.time_limit
        bounds = view_of(comparison).value_in_words()
        other_way = Either("compare()", f"'biomul compare --metric {metric}'")
        if limit is None:  # then only a lack of memory leaves a search undone
            template = "the search for the {} distance does not fit in memory: it lies {}"
            remedy = Phrase("{} gives these bounds", other_way)
            raise TooLargeError(Message(Phrase(template, metric, bounds), remedy))
        template = "the {} distance was not proven within {}: it lies {}"
        shown = Option("time_limit", int(limit) if limit.is_integer() else limit)
        remedy = Phrase("raise {}, or use {} to get bounds", Keyword("time_limit"), other_way)
        raise TimeLimitError(Message(Phrase(template, metric, shown, bounds), remedy), comparison)

    def comparison(self) -> Comparison:
        options, inputs = self.options, self.inputs
        return Comparison(
            options.metric,
            self.found.distance,
            self.found.lower,
            self.pairs(),
            inputs.trees,
            inputs.labelled(),
            rooted=bool(options.rooted),
            weighted=bool(options.weighted),
            host_leaves=inputs.host_leaves,
            normalize=options.normalize,
            p=options.p,
            mismatch=options.mismatch,
        )


def solve(
    inputs: Inputs,
    options: Options,
    witness: bool = True,
    within: int | None = None,
    cancel: threading.Event | None = None,
) -> Solved:
    """Compare two labelled trees under checked options; see `Request` and `Deadline`."""
    options, inputs = resolved(options, inputs)
    request = Request(Deadline(options.time_limit, cancel), witness, within)
    if options.mismatch == "charge":
        pair = inputs.forest
        found, positions = _charged(inputs, options, request)
    else:
        pair, positions = aligned(inputs, options)
        found = _best_pairing(inputs, pair, positions, options, request)
    if options.normalize:
        scale = float(MEASURES[options.metric].normalizer(pair, options)(*_BOTH))
        found = Pairing(found.distance / scale, found.lower / scale, found.mapping)
    return Solved(inputs, options, found, positions)


def _best_pairing(
    inputs: Inputs, pair: Forest, positions: Positions, options: Options, request: Request
) -> Pairing:
    """Solve the aligned trees. A witness joins leaves of equal name where that costs nothing."""
    measure = MEASURES[options.metric]
    found = measure.solve(pair, options, request)
    if request.witness and not inputs.names_are_labels:
        numbers = inputs.name_numbers()
        names = [numbers[positions[0]], numbers[inputs.trees[0].n_leaves + positions[1]]]
        found = Namesakes(pair, names, found, measure, options, request.deadline).best()
    return found


def _charged(inputs: Inputs, options: Options, request: Request) -> tuple[Pairing, Positions]:
    """The pairing under "match", with the unpaired leaves added to its distance and bound."""
    charge = int(charges(inputs.forest, *_BOTH))
    if charge == inputs.forest.leaf_counts().sum():  # no label is shared
        return Pairing(charge, charge, NO_WITNESS), (ints(0), ints(0))
    if request.within is not None:
        request = request._replace(within=max(request.within - charge, -1))
    options = uncharged(options)
    pair, positions = aligned(inputs, options)
    distance, lower, mapping = _best_pairing(inputs, pair, positions, options, request)
    return Pairing(distance + charge, lower + charge, mapping), positions


def solve_given(
    a: Tree, b: Tree, labels: Labels, asked: Options, witness: bool, within: int | None = None
) -> Solved:
    """`solve` for the caller's own trees and options, with the warnings for a single pair."""
    asked = checked(asked)
    inputs = gather([("the first tree", a), ("the second tree", b)], labels, keep_hosts=True)
    solved = solve(inputs, asked, witness, within)
    caution_for_pair(inputs, solved.options)
    if asked.rooted is None and solved.found.lower and any(map(hangs_from_a_leaf, inputs.trees)):
        root_counts = not MEASURES[asked.metric].ignores_root(solved.options)
        if root_counts and not doubt_of_root(inputs):  # of which `resolved` has warned
            if message := only_the_root_differs(inputs, np.array([[0], [1]])):
                warn(message, RootWarning)
    return solved


def proven(a: Tree, b: Tree, labels: Labels, asked: Options) -> float:
    """The optimum, or `TimeLimitError`."""
    solved = solve_given(a, b, labels, asked, witness=False)
    solved.require_proof()
    return solved.found.distance
