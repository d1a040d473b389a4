"""The RF distance as a measure."""

from __future__ import annotations

from biomul._measures.engine import Engine
from biomul._measures.measure import Measure, Normalizer, Pairing, Request
from biomul._measures.options import Options
from biomul._measures.rf import engines
from biomul._measures.rf.solver import solve_rf
from biomul._trees.fingerprints import odd_trees
from biomul._trees.forest import Forest
from biomul._trees.forests import most_copies


class RobinsonFoulds(Measure):
    name, title = "rf", "RF distance"
    compares_clusters = True

    def normalizer(self, forest: Forest, options: Options) -> Normalizer:
        return engines.normalizer(forest, options)

    def solve(self, pair: Forest, options: Options, request: Request) -> Pairing:
        return solve_rf(pair, bool(options.rooted), request)

    def engine(self, forest: Forest, options: Options) -> type[Engine]:
        if options.mismatch != "error" and len(odd_trees(forest)):
            return engines.DifferentLabels
        return engines.SingleLabelled if most_copies(forest.take([0]))[0] == 1 else engines.Copies


RF = RobinsonFoulds()
