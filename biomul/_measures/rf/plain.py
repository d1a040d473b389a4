"""The ordinary RF distance of single-labelled trees, in linear time."""

from __future__ import annotations

import numpy as np

from biomul._measures.rf.kernels.clusters import cluster_numbers
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest


def plain_distance(pair: Forest, rooted: bool) -> int:
    """The number of clusters, or splits, that only one of two single-labelled trees has."""
    numbers = cluster_numbers(pair, rooted)[1]
    return 2 * (int(numbers.max(initial=-1)) + 1) - len(numbers)


def paired(pair: Forest, mapping: Array) -> Forest:
    """Two trees labelled anew, so that leaf ``i`` of one and ``mapping[i]`` of the other agree."""
    label = pair.label.copy()
    label[pair.leaves(0)] = label[pair.leaves(1)[mapping]] = np.arange(len(mapping))
    return pair._replace(label=label)


def only_pairing(pair: Forest) -> Array:
    """The mapping between two single-labelled trees."""
    position = np.empty(pair.n_labels, np.int64)
    labels = pair.leaf_labels(1)
    position[labels] = np.arange(len(labels))
    return position[pair.leaf_labels(0)]
