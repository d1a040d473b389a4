"""What every summary asks of its trees."""

from __future__ import annotations

from typing import NamedTuple

from biomul._errors import OptionError, warn
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest


class Sample(NamedTuple):
    forest: Forest
    lengths: Array  # per node; NaN where there is none
    weights: Array
    rooted: bool


def check_weight(n_trees: int, weight: float) -> None:
    if not weight:
        raise OptionError(
            "all the trees have the weight 0" if n_trees else "there are no trees to summarise"
        )


def warn_of_unproven(count: int, time_limit: float | None) -> None:
    if count:
        warn(
            f"for {count} of the trees the best pairing was not proven within "
            f"time_limit={time_limit}, so the summary rests on the best that was found"
        )
