"""What every summary asks of its trees."""

from __future__ import annotations

from typing import NamedTuple

from biomul._compare.mismatch import differences
from biomul._errors import LabelError, OptionError, warn
from biomul._inputs.inputs import Inputs
from biomul._messages import Keyword, Message, Option, Phrase, Text
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.order import alphabetical, with_labels

#: The remedy where trees seem to be named by gene.
PASS_LABELS = Phrase(
    "if leaves are named by gene or sample, pass {} to turn names into shared labels",
    Option("labels"),
)


class WeightedForest(NamedTuple):
    """A sample in the array form."""

    forest: Forest
    lengths: Array  # per node; NaN where there is none
    weights: Array  # per tree
    rooted: bool


def with_sorted_labels(inputs: Inputs) -> Inputs:
    """With the labels numbered alphabetically, so that the order of the trees breaks no tie."""
    forest = with_labels(inputs.forest, alphabetical(inputs.labels))
    return inputs._replace(forest=forest, labels=sorted(inputs.labels))


def check_weight(n_trees: int, weight: float) -> None:
    if not n_trees:
        raise OptionError("there are no trees to summarise")
    if not weight:
        raise OptionError("all the trees have the weight 0")


def different_labels(inputs: Inputs, other: int, what: str, *remedies: Text) -> LabelError:
    """The error for a tree that differs from the first in its labels, which ``what`` forbids."""
    problem = Phrase(
        "{} needs the same labels and copy numbers in every tree, but {} and {} differ",
        what,
        inputs.describe(0),
        inputs.describe(other),
    )
    if not (inputs.counts(0) * inputs.counts(other)).any():
        remedies = (PASS_LABELS, *remedies)
    return LabelError(Message(problem, *remedies, details="; ".join(differences(inputs, 0, other))))


def warn_of_unproven(count: int, time_limit: float | None, noun: str = "trees") -> None:
    """Warn if the time ran out for so many of the trees, or of whatever ``noun`` names."""
    if count:
        problem = Phrase(
            "for {:,} of the {} the best pairing was not proven within {}, so the summary rests on "
            "the best that was found",
            count,
            noun,
            Option("time_limit", time_limit),
        )
        warn(Message(problem, Phrase("raise {} for a proof", Keyword("time_limit"))))
