"""The ordinary RF distances of single-labelled trees, in linear time."""

from __future__ import annotations

import math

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


def edge_lengths(forest: Forest, rooted: bool) -> Array:
    """Per node; unrooted, both edges at a two-way root have the length of the two together."""
    length = forest.length.copy()
    length[forest.start[:-1]] = 0
    if not rooted:
        halves = forest.root_halves()
        length[halves] = length[halves].sum(axis=0)
    return length


def edge_numbers(forest: Forest, rooted: bool) -> Array:
    """Per node, a number that the edges of one cluster or split share; -1 if it has none."""
    edge = forest.label.copy()
    inner, numbers = cluster_numbers(forest, rooted)
    edge[inner] = forest.n_labels + numbers
    if not rooted:  # a tree of two leaves has one edge
        roots = forest.start[:-1][forest.leaf_counts() == 2]
        left, right = roots + 1, roots + 2
        edge[np.where(edge[left] < edge[right], right, left)] = -1
    return edge


def weighted_distance(pair: Forest, options: Options) -> float:
    """The p-norm of the differences in edge length of two single-labelled trees."""
    length = edge_lengths(pair, bool(options.rooted))
    length[pair.start[1] :] *= -1
    differences = np.abs(np.bincount(edge_numbers(pair, bool(options.rooted)) + 1, length)[1:])
    if options.p == 1:
        return float(differences.sum())
    exponent = math.frexp(differences.max())[1]  # scaled, so that squares stay in range
    return math.ldexp(math.sqrt(np.square(np.ldexp(differences, -exponent)).sum()), exponent)
