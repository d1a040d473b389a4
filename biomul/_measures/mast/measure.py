"""The MAST distance as a measure."""

from __future__ import annotations

import numpy as np

from biomul._measures.engine import Engine
from biomul._measures.mast import engines
from biomul._measures.mast.pair import largest_agreement
from biomul._measures.measure import Measure, Normalizer, Pairing, Request
from biomul._measures.options import Options
from biomul._trees.forest import Forest


class AgreementSubtree(Measure):
    name, title = "mast", "MAST distance"
    pairs_all_leaves = False

    def normalizer(self, forest: Forest, options: Options) -> Normalizer:
        return engines.full_size(forest, options)

    def solve(self, pair: Forest, options: Options, request: Request) -> Pairing:
        size, upper, mapping = largest_agreement(pair, bool(options.rooted), request)
        full = int(engines.full_size(pair, options)(*np.arange(2)))
        return Pairing(full - size, full - upper, mapping)

    def engine(self, forest: Forest, options: Options) -> type[Engine]:
        return engines.AnyLabels


MAST = AgreementSubtree()
