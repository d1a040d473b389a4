"""The weights of trees, such as ``[&W 0.25]``, where a result does not use them."""

from __future__ import annotations

from collections.abc import Iterable

from biomul._errors import WeightWarning, warn
from biomul._messages import Message, Phrase, Text
from biomul._trees.tree import MulTree, arrays_of


def warn_of_ignored_weights(trees: Iterable[MulTree], by: str, *remedies: Text) -> None:
    """Warn if the weights differ. ``by`` is what ignores them, such as "an agreement"."""
    given = {arrays_of(tree).header.weight for tree in trees}
    weights = {1.0 if weight is None else weight for weight in given}
    if len(weights) > 1:
        template = "the trees have weights from {:g} to {:g}, but {} counts them all alike"
        warn(Message(Phrase(template, min(weights), max(weights), by), *remedies), WeightWarning)
