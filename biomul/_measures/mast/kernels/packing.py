"""Matching the children of one node in each of k trees: a k-dimensional matching.

An *item* is a choice of one child in each tree, and weighs as much as their largest agreement.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, routine
from biomul._runtime.sorting import sort_by


class Packing(NamedTuple):
    """Children are numbered through all the trees; identical ones may share a number."""

    uses: Array  # input, per item and tree: the child
    weight: Array  # input
    free: Array  # input, per child: how many copies there are
    best: Array  # output: the chosen items; the last cell counts them
    order: Array  # items, heaviest first
    path: Array  # positions in ``order``
    mark: Array  # per child, all 0 between calls


def new_packing(n_items: int, k: int, n_children: int, degree: int) -> Packing:
    per_item = ints(n_items, k), ints(n_items)
    return Packing(
        *per_item,
        ints(n_children),
        ints(degree + 1),
        ints(n_items),
        ints(degree + 1),
        ints(n_children),
    )


@inlined
def _fits(packing: Packing, item: int) -> bool:
    for child in packing.uses[item]:
        if packing.free[child] == 0:
            return False
    return True


@inlined
def _use(packing: Packing, item: int, count: int) -> int:
    for child in packing.uses[item]:
        packing.free[child] -= count
    return count * packing.weight[item]


@routine
def _ceiling(packing: Packing, first: int, n: int, enough: int) -> int:
    """A bound on what items from ``first`` on can add; it may stop at a bound of ``enough``.

    In any one tree, each free child adds at most the weight of its heaviest item that still fits.
    """
    bound, items = 1 << 60, packing.order[first:n]
    for tree in range(packing.uses.shape[1]):
        total = 0
        for item in items:
            child = packing.uses[item, tree]
            if packing.mark[child] == 0 and _fits(packing, item):
                packing.mark[child] = 1
                total += packing.free[child] * packing.weight[item]
        for item in items:
            packing.mark[packing.uses[item, tree]] = 0
        bound = min(bound, total)
        if bound <= enough:
            break
    return bound


@routine
def pack(packing: Packing, n: int, floor: int, budget: Array) -> int:
    """The largest weight of items that share no child, if it exceeds ``floor``; else ``floor``.

    Branch and bound: take the heaviest item that fits, or never take it again.
    """
    order, path = packing.order, packing.path
    for i in range(n):
        order[i] = i
    sort_by(packing.weight, order[:n][::-1])
    record, total, depth, at = floor, 0, 0, 0
    ceiling, retreating = _ceiling(packing, at, n, floor), False
    while record < ceiling:
        first = at
        while at < n and not _fits(packing, order[at]):
            at += 1
        if spent(budget, 10 + 8 * (n - first if retreating else at - first)):
            return STOPPED
        # Bounds are worked out only after a step back, so that a dive costs one pass.
        if at < n and not (
            retreating and total + _ceiling(packing, at, n, record - total) <= record
        ):
            path[depth], depth, retreating = at, depth + 1, False
            total += _use(packing, order[at], 1)
            continue
        if total > record:
            record, packing.best[-1] = total, depth
            for i in range(depth):
                packing.best[i] = order[path[i]]
        if depth == 0:
            break
        depth, retreating = depth - 1, True
        total += _use(packing, order[path[depth]], -1)
        at = path[depth] + 1
    return record
