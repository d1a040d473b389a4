"""The one case in which negative branch lengths are refused."""

from __future__ import annotations

import numpy as np

from biomul._errors import BranchLengthError
from biomul._measures.options import Options
from biomul._measures.rf.plain import edge_lengths
from biomul._messages import Either, Message, Option, Phrase
from biomul._trees.fingerprints import multiset_fingerprints, number
from biomul._trees.forest import Forest


def check_signs(forest: Forest, options: Options) -> None:
    """The search assumes that two inner edges cost no more as partners than apart.

    That fails only for p = 2 and opposite signs, and matters only if a pairing can part them.
    """
    if options.p != 2 or not options.weighted or forest.length.min() >= 0:
        return
    length, tree = edge_lengths(forest, bool(options.rooted)), forest.tree_of_nodes()
    below = multiset_fingerprints(forest)
    if not options.rooted:  # the product does not tell the two sides of a split apart
        below = (below | 1) * ((below[forest.start[tree]] - below) | 1)
    kind, sizes = number(below)[0], forest.sizes()
    most_leaves = forest.leaf_counts()[tree] - (1 if options.rooted else 2)
    inner = (sizes > 1) & (sizes <= most_leaves)
    for v in np.flatnonzero(inner & (length < 0)).tolist():
        inside = forest.label[v : forest.end[v]]
        has_all_copies = np.isin(forest.leaf_labels(tree[v]), inside).sum() == sizes[v]
        positive_partners = inner & (kind == kind[v]) & (length > 0) & (tree != tree[v])
        if not has_all_copies and positive_partners.any():
            raise BranchLengthError(_refusal(length[v]))


def _refusal(length: float) -> Message:
    problem = Phrase(
        "an inner branch among repeated labels has the negative length {:g}, so the least branch "
        "score cannot be proven",
        length,
    )
    collapse = Either("collapse(tree, length=0)", Option("length", 0))
    remedy = Phrase("use {}, or contract such branches with {}", Option("p", 1), collapse)
    return Message(problem, remedy)
