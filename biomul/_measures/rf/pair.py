"""Which solver takes a pair of trees."""

from __future__ import annotations

import numpy as np

from biomul._measures.measure import NO_WITNESS, Pairing, Request
from biomul._measures.options import Options
from biomul._measures.rf.packing.solver import Packer
from biomul._measures.rf.plain import plain_distance, weighted_distance
from biomul._measures.rf.solver import Solver
from biomul._trees.fingerprints import are_identical
from biomul._trees.forest import Forest
from biomul._trees.overlap import any_pairing, copy_numbers, identical_pairing, paired


def solve_rf(pair: Forest, options: Options, request: Request) -> Pairing:
    """Compare two trees. Only under "match" may their labels differ."""
    rooted = bool(options.rooted)
    are_alike = options.mismatch != "match" or np.array_equal(*copy_numbers(pair))
    if are_alike and _has_no_copies(pair):
        distance = _single_labelled(pair, options)
        return Pairing(distance, distance, any_pairing(pair) if request.witness else NO_WITNESS)
    if are_alike and not options.weighted:
        return Solver(pair, rooted).compare(0, 1, request.deadline, request.within)
    if options.weighted and are_identical(pair):
        return Pairing(0.0, 0.0, identical_pairing(pair))
    # With lengths, the distance is always measured on the witness, to give the same digits.
    request = request._replace(witness=request.witness or bool(options.weighted))
    found = Packer(pair, options).compare(request)
    if not len(found.mapping):  # then it is proven
        return Pairing(int(found.distance), int(found.distance), NO_WITNESS)
    distance = _single_labelled(paired(pair, found.mapping), options)
    lower = distance if found.lower >= found.distance else min(found.lower, distance)
    return Pairing(distance, lower if options.weighted else int(lower), found.mapping)


def _has_no_copies(pair: Forest) -> bool:
    """Two trees with the same labels have none if there are just two leaves for each label."""
    n_labels = np.count_nonzero(np.bincount(pair.label + 1)[1:])
    return bool(2 * n_labels == pair.rank[-1])


def _single_labelled(pair: Forest, options: Options) -> float:
    if options.weighted:
        return weighted_distance(pair, options)
    return plain_distance(pair, bool(options.rooted))
