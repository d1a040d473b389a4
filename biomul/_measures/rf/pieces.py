"""Where two large trees differ in a few places, the work follows those places."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.kernels import pieces as kernels
from biomul._runtime.arrays import Array, ints, records
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble


class Pieces(NamedTuple):
    """Trees ``2k`` and ``2k + 1`` are a piece in which the greedy plan may not be the best."""

    forest: Forest
    origin: Array  # per node, the node of the whole trees that it stands for
    costs: Array  # per piece, under the greedy plan
    rest: int  # the least cost of all else


def cut(pair: Forest, classes: Array, partner: Array) -> Pieces | None:
    """Cut two trees, given each node's class and greedy partner. None if they are one piece."""
    is_second = np.arange(len(classes)) >= pair.start[1]
    counts = np.bincount(2 * classes + is_second, minlength=2 * classes.max() + 2)
    own, other = counts[2 * classes + is_second], counts[2 * classes + ~is_second]
    greedy = kernels.Greedy(pair, (own == 1) & (other == 1), other == 0, partner)
    nodes = records(len(classes), kernels.NODE)
    kernels.find_anchors(greedy, nodes)
    kernels.weigh_anchors(greedy, nodes)
    cost, absent = nodes["cost"], nodes["absent"]
    anchors = np.flatnonzero(cost > absent)
    tops = np.column_stack([anchors, partner[anchors]]).ravel()
    draft = kernels.Draft(ints(len(tops) + 1), ints(2 * len(classes)), ints(2 * len(classes)))
    kernels.cut_pieces(pair, nodes, tops, draft)
    if draft.start[-1] == len(classes) and len(anchors) == 1:
        return None
    parent, origin = draft.parent[: draft.start[-1]], draft.origin[: draft.start[-1]]
    label = np.where(pair.label[origin] < 0, pair.n_labels + classes[origin], pair.label[origin])
    label[parent[parent >= 0]] = -1
    forest = assemble(draft.start, parent, label, NO_LENGTHS)
    return Pieces(forest, origin, cost[anchors], int(cost.sum() - cost[anchors].sum()))
