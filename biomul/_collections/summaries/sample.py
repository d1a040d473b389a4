"""What every summary asks of its trees."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._compare.inputs import Inputs
from biomul._errors import OptionError, warn
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest


class Sample(NamedTuple):
    forest: Forest
    lengths: Array  # per node; NaN where there is none
    weights: Array
    rooted: bool


def tree_weights(inputs: Inputs, first: int = 0) -> Array:
    """The weights of the trees from ``first`` on; 1 where none is given."""
    given = [tree._header.weight for tree in inputs.trees[first:]]
    if not given:
        raise OptionError("there are no trees to summarise")
    weights = np.array([1.0 if weight is None else weight for weight in given], np.float64)
    if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
        tree = inputs.describe(first + int(bad.argmax()))
        raise OptionError(f"{tree} has the weight {weights[bad][0]}, and not a number from 0")
    if not weights.any():
        raise OptionError("all the trees have the weight 0")
    return weights


def with_labels(tree: Forest, labels: Array) -> Forest:
    return tree._replace(label=np.append(labels, -1)[tree.label])


def alphabetical(inputs: Inputs) -> tuple[Forest, list[str]]:
    """The trees with label numbers that do not depend on the order of children, and the labels."""
    order = sorted(range(len(inputs.labels)), key=inputs.labels.__getitem__)
    return with_labels(inputs.forest, np.argsort(order)), [inputs.labels[x] for x in order]


def warn_of_unproven(count: int, time_limit: float | None) -> None:
    if count:
        warn(
            f"for {count} of the trees the best pairing was not proven within "
            f"time_limit={time_limit}, so the summary rests on the best that was found"
        )
