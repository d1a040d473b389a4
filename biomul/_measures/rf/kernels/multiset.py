"""A pair of forests as one signed multiset of topologies.

A subtree of the first forest counts +1 and one of the second -1, so identical subtrees cancel as
soon as they meet. That loses nothing: some optimal matching pairs them node for node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.kernels.dag import Dag
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, routine


class Multiset(NamedTuple):
    net: Array  # per topology
    heap: Array  # a max-heap of at least those with net != 0, from cell 1 on; cell 0 has its size
    queued: Array


def new_multiset(n_topologies: int) -> Multiset:
    return Multiset(ints(n_topologies), ints(n_topologies + 2), np.zeros(n_topologies, np.bool_))


@inlined
def add(multiset: Multiset, u: int, count: int) -> None:
    multiset.net[u] += count
    if not multiset.queued[u]:
        heap = multiset.heap
        multiset.queued[u] = True
        heap[0] += 1
        i = heap[0]
        while i > 1 and heap[i >> 1] < u:
            heap[i] = heap[i >> 1]
            i >>= 1
        heap[i] = u


@routine
def add_kids(multiset: Multiset, dag: Dag, u: int, count: int) -> None:
    for i in range(dag.kid_start[u], dag.kid_start[u + 1]):
        add(multiset, dag.kids[i], count)


@inlined
def largest(multiset: Multiset) -> int:
    """The largest topology that is present, or -1."""
    heap = multiset.heap
    while heap[0] > 0 and multiset.net[heap[1]] == 0:
        multiset.queued[heap[1]] = False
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
def next_partner(multiset: Multiset, dag: Dag, top: int, below: int) -> tuple[int, int]:
    """Survey the class of the largest topology.

    Returns the largest under ``below`` on the other side (or -1), and the number of subtrees of
    this class on the side that has more.
    """
    heap, least = multiset.heap, dag.first[top]
    best, plus, minus, i = -1, 0, 0, 1
    while i > 0:
        if i <= heap[0] and heap[i] >= least:
            net = multiset.net[heap[i]]
            plus, minus = plus + max(net, 0), minus + max(-net, 0)
            if net * multiset.net[top] < 0 and best < heap[i] < below:
                best = heap[i]
            i *= 2
        else:
            while i & 1:
                i >>= 1
            i += i > 0
    return best, max(plus, minus)


@routine
def count_classes(multiset: Multiset, dag: Dag, excess: Array) -> tuple[int, int, int]:
    """Empty the multiset, adding all its subtrees' nodes to ``excess``, a signed count per class.

    Returns its *counting bound*, the change in the sum of ``|excess|``, and the steps taken.
    The bound is the sum over classes of the absolute signed count. It is valid because only nodes
    of one class can match, so at least that many stay unmatched.
    """
    bound = change = steps = total = 0
    u = largest(multiset)
    while u >= 0:
        count, c = multiset.net[u], dag.first[u]
        multiset.net[u] = 0
        for i in range(dag.kid_start[u], dag.kid_start[u + 1]):
            add(multiset, dag.kids[i], count)
        total += count
        steps += 1 + dag.kid_start[u + 1] - dag.kid_start[u]
        u = largest(multiset)
        if u < c:
            bound += abs(total)
            if len(excess):
                change += abs(excess[c] + total) - abs(excess[c])
                excess[c] += total
            total = 0
    return bound, change, steps
