"""What every measure provides. Code outside a measure's folder uses only this."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from biomul._errors import OptionError
from biomul._measures.engine import Engine, Normalizer
from biomul._measures.options import Options
from biomul._messages import Keyword, Message, Option, Phrase, Text
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest
from biomul._trees.forests import path_sums

NO_WITNESS = ints(0)


class Pairing(NamedTuple):
    """A witness, its distance, and a proven bound that equals the distance if it is optimal."""

    distance: float
    lower: float
    mapping: Array  # per leaf of the first tree, the position of its partner, or -1


class Request(NamedTuple):
    """How much is wanted of a search."""

    deadline: Deadline
    witness: bool = True  # if not, a proven distance may come with NO_WITNESS
    within: int | None = None  # the search may stop once it knows if the distance exceeds this


class Measure(ABC):
    """A distance between MUL-trees. It keeps no state.

    It must be symmetric, and 0 between identical trees: a matrix solves each pair in one order and
    mirrors the result, and solves identical trees only once.
    """

    #: What users pass as ``metric``, and how pictures and messages call it.
    name: str
    title: str
    #: Whether the witness pairs all the leaves that it can, so that labels must correspond.
    #: If not, the measure takes any two trees and chooses which leaves to pair.
    pairs_all_leaves = True
    #: Whether the distance counts clusters, so that a comparison can list them.
    compares_clusters = False

    def check(self, options: Options) -> None:
        """Raise `OptionError` for options that mean nothing for this measure."""
        if options.p != 1 or options.weighted is not None:
            template = "{} and {} are for RF and the path distance only"
            raise OptionError(Phrase(template, Keyword("p"), Keyword("weighted")))
        if options.mismatch == "charge":
            raise OptionError(only_for_rf(options, f"the {self.title} needs no such option"))

    def title_for(self, options: Options) -> str:
        """What to call the result under these resolved options."""
        return f"Normalised {self.title}" if options.normalize else self.title

    def wants_lengths(self, options: Options) -> bool | None:
        """Whether branch lengths are to be used; None for "if the trees have them"."""
        return False

    def with_lengths(self, forest: Forest, lengths: Array) -> Forest:
        """The forest with these edge lengths, in the form in which the measure reads them."""
        return forest._replace(height=path_sums(forest, lengths))

    def ignores_root(self, options: Options) -> bool:
        """Whether ``rooted`` makes no difference under these resolved options."""
        return False

    def counts_edges(self, options: Options) -> bool:
        """Whether the result would change if trees that were given lengths were compared again."""
        return False

    def normalizer(self, forest: Forest, options: Options) -> Normalizer:
        """What ``normalize=True`` divides by."""
        raise OptionError(f"the {self.title} cannot be normalised")

    @abstractmethod
    def solve(self, pair: Forest, options: Options, request: Request) -> Pairing:
        """Compare the two trees of a forest. When time is up, return bounds."""

    @abstractmethod
    def engine(self, forest: Forest, options: Options) -> type[Engine]:
        """The class that solves blocks of pairs of these trees."""


def only_for_rf(options: Options, remedy: Text) -> Message:
    """The refusal of a ``mismatch`` rule by another measure."""
    return Message(Phrase("{} is for RF only", Option("mismatch", options.mismatch)), remedy)
