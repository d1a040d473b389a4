"""Among the agreements of many trees that have one size, one whose leaves keep their names."""

from __future__ import annotations

import contextlib

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.mast.embedding import embed, on_leaves
from biomul._measures.mast.many import agree
from biomul._measures.mast.pair import agreement_size
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.forest import Forest
from biomul._trees.overlap import common_copies


def with_namesakes(named: Forest, leaves: Array, rooted: bool, deadline: Deadline) -> Array:
    """An agreement at least as large as ``leaves``. The trees are labelled by name and label.

    It is an agreement by name if there is one. Otherwise the first tree keeps its leaves, and each
    tree in which their namesakes agree takes those.
    """
    leaves = leaves[np.argsort(leaves[:, 0])]
    if (named.label[leaves] == named.label[leaves[:, :1]]).all():
        return leaves
    with contextlib.suppress(TimeUp, TooLargeError):
        if _may_agree_on(len(leaves), named, rooted, deadline):
            by_name = agree(named, rooted, deadline, True)[0]
            if len(by_name) >= len(leaves):
                return by_name
        found = embed(on_leaves(named.take([0]), leaves[:, 0]), named, rooted, deadline)
        return np.where(found.min(axis=0) >= 0, found, leaves)
    return leaves


def _may_agree_on(size: int, forest: Forest, rooted: bool, deadline: Deadline) -> bool:
    """All the trees agree on no more leaves than any two do."""
    pairs = (forest.take([0, tree]) for tree in range(1, min(forest.n_trees, 4)))
    return common_copies(forest).sum() >= size and all(
        agreement_size(pair, rooted, deadline) >= size for pair in pairs
    )
