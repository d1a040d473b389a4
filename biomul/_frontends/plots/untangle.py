"""Ordering the children in two trees so that the lines between partners seldom cross."""

from __future__ import annotations

import bisect

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.forest import leaf_nodes

_ROUNDS = 8


def untangled(parents: list[Array], pairs: Array) -> list[Array]:
    """For both trees, the row of each leaf.

    The trees take turns to sort every node's children by the mean row of their partners. That
    is a heuristic, so it is tried from several starts.
    """
    rng, sizes = np.random.default_rng(0), [len(leaf_nodes(parent)) for parent in parents]
    best = [np.arange(n) for n in sizes]
    least = crossings(best, pairs)
    for start in range(max(2, min(12, 6000 // max(sizes)))):
        rows = [np.arange(n) if start < 2 else rng.permutation(n) for n in sizes]
        for turn in range(start, start + _ROUNDS):
            side = turn % 2
            rows[side] = sorted_rows(parents[side], pairs[side], rows[1 - side][pairs[1 - side]])
            if turn > start and (count := crossings(rows, pairs)) < least:
                best, least = list(rows), count
        if least == 0:
            break
    return best


def sorted_rows(parent: Array, positions: Array, partner_rows: Array) -> Array:
    """The row of each leaf, once children are sorted by the mean row of their partners."""
    leaves, above = leaf_nodes(parent), parent.tolist()
    total = np.bincount(leaves[positions], partner_rows, len(above)).tolist()
    count = np.bincount(leaves[positions], minlength=len(above)).tolist()
    children: list[list[int]] = [[] for _ in above]
    for v in range(len(above) - 1, 0, -1):
        total[above[v]] += total[v]
        count[above[v]] += count[v]
        children[above[v]].append(v)
    order, todo = [], [0]
    while todo:
        v = todo.pop()
        if not children[v]:
            order.append(v)
        todo += sorted(children[v], key=lambda c: -total[c] / count[c] if count[c] else -np.inf)
    return np.argsort(order)


def crossings(rows: list[Array], pairs: Array) -> int:
    """The number of pairs of lines that cross, if the leaves stand in these rows."""
    lines = zip(rows[0][pairs[0]].tolist(), rows[1][pairs[1]].tolist(), strict=True)
    seen: list[int] = []
    count = 0
    for _, right in sorted(lines):
        place = bisect.bisect(seen, right)
        count += len(seen) - place
        seen.insert(place, right)
    return count
