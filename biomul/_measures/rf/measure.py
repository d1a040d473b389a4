"""The RF distance as a measure."""

from __future__ import annotations

from biomul._errors import OptionError
from biomul._measures.engine import Engine, Normalizer
from biomul._measures.measure import Measure, Pairing, Request
from biomul._measures.options import Options
from biomul._measures.rf import engines
from biomul._measures.rf.pair import solve_rf
from biomul._messages import Keyword, Message, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._trees.fingerprints import odd_trees
from biomul._trees.forest import Forest
from biomul._trees.forests import most_copies

_WEIGHTED = Option("weighted", True)


class RobinsonFoulds(Measure):
    name, title = "rf", "RF distance"
    compares_clusters = True

    def check(self, options: Options) -> None:
        if options.p != 1 and not options.weighted:
            template = "for RF, {} is the branch score, and needs {}"
            raise OptionError(Phrase(template, Option("p", 2), _WEIGHTED))
        if options.weighted and options.normalize:
            template = "{} does not apply to RF with {}"
            raise OptionError(Phrase(template, Keyword("normalize"), _WEIGHTED))
        if options.weighted and options.mismatch not in ("error", "prune"):
            rule = Option("mismatch", options.mismatch)
            problem = Phrase("{} does not work for RF with {}", rule, _WEIGHTED)
            remedy = Phrase(
                "compare without lengths, or use the path distance with {}",
                Option("mismatch", "match"),
            )
            raise OptionError(Message(problem, remedy))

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
            if options.mismatch == "charge":
                return engines.Charged
            if options.mismatch == "match":
                return engines.matching_engine(forest)
            return engines.DifferentLabelsWeighted if options.weighted else engines.DifferentLabels
        if most_copies(forest.take([0]))[0] == 1:
            return engines.SingleLabelledWeighted if options.weighted else engines.SingleLabelled
        return engines.Packed if options.weighted else engines.Copies


RF = RobinsonFoulds()
