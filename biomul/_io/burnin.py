"""Dropping the first trees of a sample."""

from __future__ import annotations

import itertools
import math
import numbers
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

from biomul._errors import OptionError, WeightWarning, warn
from biomul._io.gaps import Gap, Place, Reason
from biomul._io.places import held
from biomul._io.sources import Source, source_name
from biomul._messages import Keyword, Message, Option, Phrase
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted


def check_burnin(burnin: Any) -> None:
    """Raise unless this is a count or a fraction. The float 1.0 could mean one tree or all."""
    if isinstance(burnin, numbers.Integral):
        is_valid = int(burnin) >= 0
    elif isinstance(burnin, numbers.Real):
        is_valid = 0 <= float(burnin) < 1 or (float(burnin) > 1 and burnin % 1 == 0)
    else:
        is_valid = False
    if not is_valid:
        problem = "{} must be a count or a fraction below 1, not {!r}"
        raise OptionError(Phrase(problem, Keyword("burnin"), burnin))


def after_burnin(places: Iterator[Place], burnin: float, source: Source) -> Iterator[Place]:
    """The places after the burn-in.

    Gaps count, so that two files stay in step; a last tree that is cut off does not.
    """
    if 0 < burnin < 1:
        every = held(places, source)
        n_places = len(every)
        if isinstance(every[-1], Gap) and every[-1].reason is Reason.CUT_OFF:
            n_places -= 1
        places, count = iter(every), int(round(burnin * n_places, 6))
    else:
        count = min(int(burnin), sys.maxsize)
    dropped, kept = _Weights(), _Weights()
    n_dropped = sum(1 for _ in dropped.noted(itertools.islice(places, count)))
    try:
        yield from kept.noted(places)
    except GeneratorExit:  # the caller has had enough, so the share of the weight is unknown
        _warn_of_weights(dropped, kept, source, is_complete=False)
        raise
    if not kept.n_trees:
        problem = "{} leaves none of the {} trees of {}"
        raise OptionError(Phrase(problem, Option("burnin", burnin), n_dropped, source_name(source)))
    _warn_of_weights(dropped, kept, source, is_complete=True)


class _Weights:
    """The weights of some trees. A tree without one weighs 1."""

    def __init__(self) -> None:
        self.n_trees = 0
        self.written: Counter[float] = Counter()  # how many trees have each

    def noted(self, places: Iterator[Place]) -> Iterator[Place]:
        """Pass the places on, and note the weights of their trees."""
        for place in places:
            if isinstance(place, MulTree):
                self.n_trees += 1
                if (weight := arrays_of(place).header.weight) is not None:
                    self.written[weight] += 1
            yield place

    def counts(self) -> Counter[float]:
        return self.written + Counter({1.0: self.n_trees - self.written.total()})

    def total(self) -> float:
        return sum(weight * count for weight, count in self.counts().items())


def _warn_of_weights(dropped: _Weights, kept: _Weights, source: Source, is_complete: bool) -> None:
    """Trees whose weights differ are a summary, with the most frequent first, and no chain."""
    if not dropped.n_trees or len(dropped.counts() + kept.counts()) < 2:
        return
    what, total = counted(dropped.n_trees, "tree"), dropped.total() + kept.total()
    if is_complete and 0 < total < math.inf:
        what += f" with {dropped.total() / total:.0%} of the weight"
    problem = Phrase(
        "{}: the burn-in drops {}; trees with differing weights are a summary, and not in the "
        "order of sampling",
        source_name(source),
        what,
    )
    warn(Message(problem, Phrase("leave out {}", Keyword("burnin"))), WeightWarning)
