"""Subtree types: subtrees that are equal up to child order share one number."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints, offsets
from biomul._trees.fingerprints import multiset_fingerprints, number, subtree_fingerprints
from biomul._trees.forest import Forest


class Types(NamedTuple):
    """Types are numbered by size, and those with one label multiset (one *class*) in a run.

    So a type's children have smaller numbers than any type of its class.
    """

    first: Array  # the least type of the same class, which names the class
    size: Array  # number of leaves
    kid_start: Array
    kids: Array  # the types of the children that are not leaves, with repeats


def intern(forest: Forest) -> tuple[Types, Array]:
    """The types of a forest, and the type of each node."""
    found, example = number(subtree_fingerprints(forest))
    classes = number(multiset_fingerprints(forest)[example])[0]
    size = forest.sizes()[example]
    order = np.argsort(size * len(size) + classes, kind="stable")
    new = ints(len(order))
    new[order] = np.arange(len(order))
    type_of, classes = new[found], classes[order]
    starts_class = np.append(True, classes[1:] != classes[:-1])
    first = np.maximum.accumulate(np.arange(len(order)) * starts_class)

    is_example = np.zeros(len(found) + 1, np.bool_)  # the spare cell answers for parent -1
    is_example[example] = True
    children = np.flatnonzero(is_example[forest.parent] & (forest.label < 0))
    owner = type_of[forest.parent[children]]
    kids = type_of[children[np.argsort(owner, kind="stable")]]
    kid_start = offsets(np.bincount(owner, minlength=len(order)))
    return Types(first, size[order], kid_start, kids), type_of
