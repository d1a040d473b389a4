"""The MAST distance as a measure."""

from __future__ import annotations

from biomul._measures.engine import Engine, Normalizer
from biomul._measures.mast import engines
from biomul._measures.mast.pair import full_size, solve_mast
from biomul._measures.measure import Measure, Pairing, Request
from biomul._measures.options import Options
from biomul._trees.forest import Forest


class AgreementSubtree(Measure):
    name, title = "mast", "MAST distance"
    pairs_all_leaves = False

    def normalizer(self, forest: Forest, options: Options) -> Normalizer:
        return full_size(forest, options)

    def solve(self, pair: Forest, options: Options, request: Request) -> Pairing:
        return solve_mast(pair, options, request)

    def engine(self, forest: Forest, options: Options) -> type[Engine]:
        return engines.AnyLabels


MAST = AgreementSubtree()
