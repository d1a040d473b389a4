"""Where in its two trees a ``Comparison`` finds differences, and which clades have none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._compare.clade_table import most_changed
from biomul._compare.comparison import ComparisonView
from biomul._frontends.plots.sketch import children_of, leaves_below, sums_below
from biomul._runtime.arrays import Array
from biomul._trees.forest import child_counts, leaf_nodes
from biomul._trees.tree import arrays_of

_MOST_LENGTHS = 5


class Differences(NamedTuple):
    """Nodes of one input tree."""

    conflicting: list[int]
    unresolved: list[int]  # the other tree lacks the cluster, but could have it
    scattered: list[int]  # expanded leaves whose copies are no cluster of the other tree
    lengths: list[int]  # of the edges that both trees have, those whose lengths differ most


def differences(view: ComparisonView) -> list[Differences]:
    """Those of each tree. Only a measure that compares clusters has any."""
    if not view.measure.compares_clusters:
        return [Differences([], [], [], [])] * 2
    clusters = view.clusters
    changed = (
        most_changed(view.trees, clusters, _MOST_LENGTHS) if view.options.weighted else [[], []]
    )
    found = []
    for side, tree in enumerate(view.trees):
        is_leaf = child_counts(arrays_of(tree).parent) == 0
        only = set(clusters.origin[clusters.only[side]].tolist())
        stars = {v for v in only if is_leaf[v]}
        conflicting = set(clusters.origin[clusters.conflicting[side]].tolist()) - stars
        kinds = conflicting, only - stars - conflicting, stars, changed[side]
        found.append(Differences(*map(sorted, kinds)))
    return found


def twin_clades(view: ComparisonView, marked: list[Differences]) -> dict[int, int]:
    """The clades of the first tree that hide no difference, each with its like in the second.

    A leaf without a partner is a difference too.
    """
    known: dict[tuple[int, ...], int] = {}
    found = []
    for side, tree in enumerate(view.trees):
        parent, positions = arrays_of(tree).parent, view.pairs[side]
        leaves = leaf_nodes(parent)
        number = _subtree_numbers(parent, leaves[positions], known)
        flaws = np.zeros(len(parent), np.int64)
        flaws[leaves] = leaves_below(parent, positions)[leaves] > 1
        flaws[leaves[view.unpaired(side)]] = 1
        flaws[parent[[v for kind in marked[side] for v in kind]]] = 1
        clean = np.flatnonzero(sums_below(parent, flaws) == 0)[::-1].tolist()
        found.append({number[v]: v for v in clean if number[v] > 0 and v})  # the highest stays
    return {v: found[1][number] for number, v in found[0].items() if number in found[1]}


def _subtree_numbers(parent: Array, paired: Array, known: dict[tuple[int, ...], int]) -> list[int]:
    """Per node, a number that equal subtrees of paired leaves share, in this tree and the other.

    It is 0 without a paired leaf, and negative with just one. ``known`` has the others, by the
    numbers of their children.
    """
    number, children = [0] * len(parent), children_of(parent)
    for k, v in enumerate(paired.tolist()):
        number[v] = -1 - k
    for v in reversed(range(len(parent))):
        parts = tuple(sorted(number[c] for c in children[v] if number[c]))
        if len(parts) == 1:
            number[v] = parts[0]
        elif parts:
            number[v] = known.setdefault(parts, len(known) + 1)
    return number
