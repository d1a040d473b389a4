"""What the nodes of a consensus take over from those of the sample."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._trees.fingerprints import multiset_fingerprints, number
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.order import joined, with_leaves
from biomul._trees.support import take_support
from biomul._trees.tree import MulTree, arrays_of


def images(summary: Forest, trees: list[MulTree], partners: Array) -> list[Array]:
    """Per tree and node, the node of the summary with the partners of its leaves, or -1."""
    sample = pack([arrays_of(tree).parent for tree in trees], list(partners))
    n = len(summary.parent)
    both = joined(with_leaves(summary, np.arange(partners.shape[1])), sample)
    numbers = number(multiset_fingerprints(both))[0][n:]
    return np.split(np.where(numbers < n, numbers, -1), sample.start[1:-1])


def clade_names(tree: MulTree) -> dict[int, str]:
    """The labels of inner nodes that are no support. The root's is left out."""
    _, labels, notes = arrays_of(tree).details
    labels, notes = dict(labels), dict(notes)
    for v in list(labels):
        take_support(labels, notes, v)
    return {v: name for v, name in labels.items() if v and name}


def agreed_names(summary: Forest, trees: list[MulTree], partners: Array) -> dict[int, str]:
    """The name that most of the trees with a clade give it. They are read if the first has any."""
    if not clade_names(trees[0]):
        return {}
    having, names = ints(len(summary.parent) + 1), defaultdict[int, Counter[str]](Counter)
    for tree, image in zip(trees, images(summary, trees, partners), strict=True):
        having[image] += 1
        for v, name in clade_names(tree).items():
            names[int(image[v])][name] += 1
    best = {v: counts.most_common(1)[0] for v, counts in names.items() if v >= 0}
    return {v: name for v, (name, count) in best.items() if 2 * count > having[v]}
