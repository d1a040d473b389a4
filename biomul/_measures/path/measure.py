"""The path distance as a measure."""

from __future__ import annotations

from biomul._errors import OptionError
from biomul._measures.engine import Engine
from biomul._measures.measure import Measure, Pairing, Request, only_for_rf
from biomul._measures.options import Options
from biomul._measures.path import engines
from biomul._measures.path.solver import solve_path
from biomul._messages import Keyword, Option, Phrase
from biomul._trees.fingerprints import odd_trees
from biomul._trees.forest import Forest
from biomul._trees.forests import most_copies


class PathDifference(Measure):
    name, title = "path", "Path distance"

    def check(self, options: Options) -> None:
        if options.mismatch in ("expand", "charge"):
            rules = Option("mismatch", "prune"), Option("mismatch", "match")
            remedy = Phrase("the path distance takes {} or {}", *rules)
            raise OptionError(only_for_rf(options, remedy))
        if options.normalize:
            raise OptionError(Phrase("{} is for RF and MAST only", Keyword("normalize")))

    def title_for(self, options: Options) -> str:
        facts = []
        if options.p == 2:
            facts.append("p = 2")
        if not options.weighted:
            facts.append("in edges")
        return f"{self.title} ({', '.join(facts)})" if facts else self.title

    def wants_lengths(self, options: Options) -> bool | None:
        return options.weighted

    def ignores_root(self, options: Options) -> bool:
        return bool(options.weighted)

    def counts_edges(self, options: Options) -> bool:
        return not options.weighted

    def solve(self, pair: Forest, options: Options, request: Request) -> Pairing:
        return solve_path(pair, options, request.deadline)

    def engine(self, forest: Forest, options: Options) -> type[Engine]:
        if options.mismatch != "error" and len(odd_trees(forest)):
            may_spare = options.mismatch == "match" and most_copies(forest).max() > 1
            return engines.SpareCopies if may_spare else engines.DifferentLabels
        return engines.SingleLabelled if most_copies(forest.take([0]))[0] == 1 else engines.Copies


PATH = PathDifference()
