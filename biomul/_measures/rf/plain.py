"""The ordinary RF distances of single-labelled trees, in linear time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._trees.clusters import cluster_fingerprints, cluster_numbers
from biomul._trees.fingerprints import number
from biomul._trees.forest import Forest


def plain_distance(pair: Forest, rooted: bool) -> int:
    """The number of clusters, or splits, that only one of two single-labelled trees has."""
    fingerprints = cluster_fingerprints(pair, rooted)[1]
    return 2 * len(number(fingerprints)[1]) - len(fingerprints)


class Edges(NamedTuple):
    """The edges of single-labelled trees. Those of one cluster or split share a number."""

    node: Array  # ascending
    number: Array
    length: Array


def edge_lengths(forest: Forest, rooted: bool) -> Array:
    """Per node; unrooted, both edges at a two-way root have the length of the two together."""
    length = np.where(forest.parent < 0, 0.0, forest.length)
    if not rooted:
        roots = forest.start[:-1][forest.root_degrees() == 2]
        first, second = roots + 1, forest.end[roots + 1]
        length[first] = length[second] = length[first] + length[second]
    return length


def edges(forest: Forest, rooted: bool) -> Edges:
    edge, length = forest.label.copy(), edge_lengths(forest, rooted)
    inner, numbers = cluster_numbers(forest, rooted)
    edge[inner] = forest.n_labels + numbers
    if not rooted:  # a tree of two leaves has one edge
        roots = forest.start[:-1][forest.leaf_counts() == 2]
        edge[roots + 1 + (edge[roots + 1] < edge[roots + 2])] = -1
    node = np.flatnonzero(edge >= 0)
    return Edges(node, edge[node], length[node])


def weighted_distance(pair: Forest, options: Options) -> float:
    """The p-norm of the differences in edge length of two single-labelled trees."""
    node, edge, length = edges(pair, bool(options.rooted))
    differences = np.abs(np.bincount(edge, np.where(node < pair.start[1], length, -length)))
    if options.p == 1:
        return float(differences.sum())
    exponent = math.frexp(differences.max())[1]  # scaled, so that squares stay in range
    return math.ldexp(math.sqrt(np.square(np.ldexp(differences, -exponent)).sum()), exponent)
