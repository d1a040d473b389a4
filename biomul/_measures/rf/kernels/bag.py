"""A pair of forests as one signed multiset of types.

A subtree of the first forest counts +1 and one of the second -1, so identical subtrees cancel as
soon as they meet. That loses nothing: some optimal matching pairs them node for node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.kernels.types import Types
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, routine


class Bag(NamedTuple):
    net: Array
    heap: Array  # a max-heap from cell 1 on, its size in cell 0; it holds every type with net != 0
    queued: Array


def new_bag(n_types: int) -> Bag:
    return Bag(ints(n_types), ints(n_types + 2), np.zeros(n_types, np.bool_))


@inlined
def add(bag: Bag, u: int, count: int) -> None:
    bag.net[u] += count
    if not bag.queued[u]:
        heap = bag.heap
        bag.queued[u] = True
        heap[0] += 1
        i = heap[0]
        while i > 1 and heap[i >> 1] < u:
            heap[i] = heap[i >> 1]
            i >>= 1
        heap[i] = u


@routine
def add_kids(bag: Bag, types: Types, u: int, count: int) -> None:
    for i in range(types.kid_start[u], types.kid_start[u + 1]):
        add(bag, types.kids[i], count)


@inlined
def largest(bag: Bag) -> int:
    """The largest type that is present, or -1."""
    heap = bag.heap
    while heap[0] > 0 and bag.net[heap[1]] == 0:
        bag.queued[heap[1]] = False
        last = heap[heap[0]]
        heap[0] -= 1
        i, child = 1, 2
        while child <= heap[0]:
            child += child < heap[0] and heap[child + 1] > heap[child]
            if heap[child] < last:
                break
            heap[i] = heap[child]
            i, child = child, 2 * child
        heap[i] = last
    return heap[1] if heap[0] > 0 else -1


@inlined
def next_partner(bag: Bag, types: Types, top: int, below: int) -> tuple[int, int]:
    """Survey the class of the largest type.

    Returns the largest type under ``below`` on the other side (or -1), and the number of subtrees
    of this class on the side that has more.
    """
    heap, least = bag.heap, types.first[top]
    best, plus, minus, i = -1, 0, 0, 1
    while i > 0:
        if i <= heap[0] and heap[i] >= least:
            net = bag.net[heap[i]]
            plus, minus = plus + max(net, 0), minus + max(-net, 0)
            if net * bag.net[top] < 0 and best < heap[i] < below:
                best = heap[i]
            i *= 2
        else:
            while i & 1:
                i >>= 1
            i += i > 0
    return best, max(plus, minus)


@routine
def count_classes(bag: Bag, types: Types, excess: Array) -> tuple[int, int, int]:
    """Empty the bag, adding all the nodes of its subtrees to ``excess``, a signed count per class.

    Returns the bag's *counting bound*, the change in the sum of ``|excess|``, and the steps taken.
    The bound is the sum over classes of the absolute signed count. It is valid because only nodes
    of one class can match, so at least that many stay unmatched.
    """
    bound = change = steps = total = 0
    u = largest(bag)
    while u >= 0:
        count, c = bag.net[u], types.first[u]
        bag.net[u] = 0
        for i in range(types.kid_start[u], types.kid_start[u + 1]):
            add(bag, types.kids[i], count)
        total += count
        steps += 1 + types.kid_start[u + 1] - types.kid_start[u]
        u = largest(bag)
        if u < c:
            bound += abs(total)
            if len(excess):
                change += abs(excess[c] + total) - abs(excess[c])
                excess[c] += total
            total = 0
    return bound, change, steps
