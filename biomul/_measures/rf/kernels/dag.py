"""A forest with its equal subtrees merged. A *topology* is a subtree up to child order."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints, offsets
from biomul._trees.fingerprints import multiset_fingerprints, number, subtree_fingerprints
from biomul._trees.forest import Forest


class Dag(NamedTuple):
    """Topologies are numbered by size, and those with one label multiset (one *class*) in a run.

    So a topology's children have smaller numbers than any topology of its class.
    """

    first: Array  # the least topology of the same class, which names the class
    size: Array  # number of leaves
    kid_start: Array
    kids: Array  # the topologies of the children that are not leaves, with repeats


def new_dag(forest: Forest) -> tuple[Dag, Array]:
    """The topologies of a forest, and the topology of each node."""
    found, example = number(subtree_fingerprints(forest))
    classes = number(multiset_fingerprints(forest)[example])[0]
    size = forest.sizes()[example]
    order = np.argsort(size * len(size) + classes, kind="stable")
    new = ints(len(order))
    new[order] = np.arange(len(order))
    topology_of, classes = new[found], classes[order]
    starts_class = np.append(True, classes[1:] != classes[:-1])
    first = np.maximum.accumulate(np.arange(len(order)) * starts_class)

    is_example = np.zeros(len(found) + 1, np.bool_)  # the spare cell answers for parent -1
    is_example[example] = True
    children = np.flatnonzero(is_example[forest.parent] & (forest.label < 0))
    owner = topology_of[forest.parent[children]]
    kids = topology_of[children[np.argsort(owner, kind="stable")]]
    kid_start = offsets(np.bincount(owner, minlength=len(order)))
    return Dag(first, size[order], kid_start, kids), topology_of
