"""Where two large trees differ in a few places, the work follows those places."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.kernels import pieces as kernels
from biomul._runtime.arrays import Array, records
from biomul._trees.forest import Forest
from biomul._trees.reshape import finished, new_draft


class Pieces(NamedTuple):
    """Trees ``2k`` and ``2k + 1`` are a piece in which the greedy plan may not be the best."""

    forest: Forest
    origin: Array  # per node, the node of the whole trees that it stands for
    costs: Array  # per piece, under the greedy plan
    rest: int  # the least cost of all else


def cut(pair: Forest, classes: Array, partner: Array) -> Pieces | None:
    """Cut two trees, given each node's class and greedy partner. None if they are one piece."""
    in_first, in_second = np.split(classes, [pair.start[1]])
    first, second = (np.bincount(x, minlength=classes.max() + 1) for x in (in_first, in_second))
    # Per node, how many nodes of its class there are in its own tree, and in the other.
    own = np.append(first[in_first], second[in_second])
    other = np.append(second[in_first], first[in_second])
    greedy = kernels.Greedy(pair, (own == 1) & (other == 1), other == 0, partner)
    nodes = records(len(classes), kernels.NODE)
    kernels.find_unique(greedy, nodes)
    kernels.add_savings(greedy, nodes)
    cost, absent = nodes["cost"], nodes["absent"]
    firsts = np.flatnonzero(cost > absent)
    tops = np.column_stack([firsts, partner[firsts]]).ravel()
    draft = new_draft(pair, len(tops), 2 * len(classes))
    kernels.cut_pieces(pair, nodes, tops, draft)
    if draft.start[-1] == len(classes) and len(firsts) == 1:
        return None
    label = np.where(pair.label < 0, pair.n_labels + classes, pair.label)  # for the pieces below
    forest, origin = finished(pair._replace(label=label), draft)
    return Pieces(forest, origin, cost[firsts], int(cost.sum() - cost[firsts].sum()))
