"""The RF distance as a measure."""

from __future__ import annotations

from biomul._errors import OptionError
from biomul._measures.engine import Engine, Normalizer
from biomul._measures.measure import Measure, Pairing, Request
from biomul._measures.options import Options
from biomul._measures.rf import engines
from biomul._measures.rf.pair import solve_rf
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import odd_trees
from biomul._trees.forest import Forest
from biomul._trees.forests import most_copies


class RobinsonFoulds(Measure):
    name, title = "rf", "RF distance"
    compares_clusters = True

    def check(self, options: Options) -> None:
        if options.p != 1 and not options.weighted:
            raise OptionError("for RF, p=2 is the branch score, and needs weighted=True")
        if options.weighted and options.normalize:
            raise OptionError("normalize does not apply to RF with weighted=True")
        if options.weighted and options.mismatch not in ("error", "prune"):
            raise OptionError(
                f"mismatch={options.mismatch!r} does not work for RF with weighted=True; "
                "compare without lengths, or use the path distance with mismatch='match'"
            )

    def title_for(self, options: Options) -> str:
        if options.weighted:
            return "Weighted RF distance" if options.p == 1 else "Branch score"
        return super().title_for(options)

    def wants_lengths(self, options: Options) -> bool | None:
        return bool(options.weighted)

    def with_lengths(self, forest: Forest, lengths: Array) -> Forest:
        return forest._replace(length=lengths)

    def normalizer(self, forest: Forest, options: Options) -> Normalizer:
        return engines.normalizer(forest, options)

    def solve(self, pair: Forest, options: Options, request: Request) -> Pairing:
        return solve_rf(pair, options, request)

    def engine(self, forest: Forest, options: Options) -> type[Engine]:
        if options.mismatch != "error" and len(odd_trees(forest)):
            if options.mismatch == "match" and most_copies(forest).max() > 1:
                return engines.Packed
            return engines.DifferentLabelsWeighted if options.weighted else engines.DifferentLabels
        if most_copies(forest.take([0]))[0] == 1:
            return engines.SingleLabelledWeighted if options.weighted else engines.SingleLabelled
        return engines.Packed if options.weighted else engines.Copies


RF = RobinsonFoulds()
