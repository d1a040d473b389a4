"""Where in its two trees a ``Comparison`` finds differences, and which clades have none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._compare.comparison import Comparison
from biomul._frontends.plots.sketch import children_of, leaf_ranges, leaves_below, sums_below
from biomul._trees.clusters import cluster_numbers
from biomul._trees.forest import child_counts, leaf_nodes
from biomul._trees.tree import arrays_of

_MOST_LENGTHS = 5


class Differences(NamedTuple):
    """Nodes of one input tree."""

    conflicting: list[int]
    unresolved: list[int]  # the other tree lacks the cluster, but could have it
    scattered: list[int]  # expanded leaves whose copies are no cluster of the other tree
    lengths: list[int]  # of the edges that both trees have, those whose lengths differ most


def differences(comparison: Comparison) -> list[Differences]:
    """Those of each tree. Only a measure that compares clusters has any."""
    if not comparison._measure.compares_clusters:
        return [Differences([], [], [], [])] * 2
    changed = _changed_lengths(comparison) if comparison._weighted else [[], []]
    found = []
    for side, tree in enumerate(comparison._trees):
        node, is_leaf = _input_nodes(comparison, side), child_counts(arrays_of(tree).parent) == 0
        only = {node[v] for v in comparison._clusters.only[side]}
        stars = {v for v in only if is_leaf[v]}
        conflicting = {node[v] for v in comparison._conflicting[side]} - stars
        kinds = conflicting, only - stars - conflicting, stars, {node[v] for v in changed[side]}
        found.append(Differences(*map(sorted, kinds)))
    return found


def _input_nodes(comparison: Comparison, side: int) -> dict[int, int]:
    """For each node of a tree of paired leaves, the lowest node of the input with those leaves."""
    pair, positions = comparison._paired, np.sort(comparison._pairs[side])
    first, last = np.searchsorted(
        positions, leaf_ranges(arrays_of(comparison._trees[side]).parent)
    ).tolist()
    lowest = {run: v for v, run in enumerate(zip(first, last, strict=True))}
    rank = (pair.rank - side * len(positions)).tolist()
    runs = {v: (rank[v], rank[pair.end[v]]) for v in range(*pair.start[side : side + 2])}
    return {v: lowest[run] for v, run in runs.items() if run in lowest}


def _changed_lengths(comparison: Comparison) -> list[list[int]]:
    """Per tree of paired leaves, the few shared edges that add most to the distance."""
    pair = comparison._paired
    length = np.nan_to_num(
        np.concatenate([arrays_of(x).details.lengths for x in comparison.relabelled()])
    )
    if not comparison._rooted:
        halves = pair.root_halves()
        length[halves] = length[halves].sum(axis=0)
    inner, numbers = cluster_numbers(pair, comparison._rooted)
    leaves = np.flatnonzero((pair.label >= 0) & (pair.parent >= 0))
    nodes, edge = np.append(inner, leaves), np.append(numbers, -1 - pair.label[leaves])
    sides = nodes < pair.start[1], nodes >= pair.start[1]
    _, i, j = np.intersect1d(edge[sides[0]], edge[sides[1]], return_indices=True)
    a, b = nodes[sides[0]][i], nodes[sides[1]][j]
    change = np.abs(length[a] - length[b])
    most = np.argsort(-change, kind="stable")[:_MOST_LENGTHS]
    most = most[change[most] > 1e-9 * np.abs(length).max()]
    return [a[most].tolist(), b[most].tolist()]


def twin_clades(comparison: Comparison, marked: list[Differences]) -> dict[int, int]:
    """The clades of the first tree that hide no difference, each with its like in the second.

    A leaf without a partner is a difference too.
    """
    numbers: dict[tuple[int, ...], int] = {}  # equal subtrees of paired leaves get one number
    found = []
    for side, tree in enumerate(comparison._trees):
        parent, positions = arrays_of(tree).parent, comparison._pairs[side]
        leaves, children = leaf_nodes(parent), children_of(parent)
        number = [0] * len(parent)  # 0 stands for a subtree without paired leaves
        for k, v in enumerate(leaves[positions].tolist()):
            number[v] = -1 - k
        for v in reversed(range(len(parent))):
            parts = tuple(sorted(number[c] for c in children[v] if number[c]))
            if parts:
                number[v] = (
                    parts[0] if not parts[1:] else numbers.setdefault(parts, len(numbers) + 1)
                )
        flaws = np.zeros(len(parent), np.int64)
        flaws[leaves] = leaves_below(parent, positions)[leaves] > 1
        flaws[leaves[comparison.unpaired[side]]] = 1
        flaws[parent[[v for kind in marked[side] for v in kind]]] = 1
        clean = np.flatnonzero(sums_below(parent, flaws) == 0)[::-1].tolist()
        found.append({number[v]: v for v in clean if number[v] > 0 and v})  # the highest stays
    return {v: found[1][number] for number, v in found[0].items() if number in found[1]}
