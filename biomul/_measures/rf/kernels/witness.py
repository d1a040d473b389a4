"""From plans over topologies to a pairing of the actual leaves."""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.rf.kernels.dag import Dag
from biomul._measures.rf.kernels.memo import COUNT, PLAN, PLAN_END, Memo, find
from biomul._measures.rf.kernels.search import Work, greedy
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel, routine
from biomul._trees.forest import Forest


class Unpaired(NamedTuple):
    """The nodes that wait for a partner, in one linked list per side and topology."""

    topology_of: Array
    head: Array  # node + 1, or 0
    link: Array
    seen: Array  # the nodes listed for the current pair; cell 0 counts them
    todo: Array  # matched nodes that are still to be looked into
    partner: Array  # output, per node that is matched


def new_unpaired(topology_of: Array, n_topologies: int) -> Unpaired:
    n = len(topology_of)
    return Unpaired(topology_of, ints(2, n_topologies), ints(n), ints(n + 1), ints(n, 2), ints(n))


@routine
def _list_children(forest: Forest, unpaired: Unpaired, side: int, node: int) -> None:
    child = node + 1
    while child < forest.end[node]:
        u = unpaired.topology_of[child]
        unpaired.link[child], unpaired.head[side, u] = unpaired.head[side, u], child + 1
        unpaired.seen[0] += 1
        unpaired.seen[unpaired.seen[0]] = child
        child = forest.end[child]


@inlined
def _take(unpaired: Unpaired, side: int, u: int) -> int:
    node = unpaired.head[side, u] - 1
    unpaired.head[side, u] = unpaired.link[node]
    return node


@inlined
def _play(forest: Forest, unpaired: Unpaired, move: Array, n_todo: int) -> int:
    matches = min(move[0], move[1]) >= 0
    for _ in range(move[COUNT]):
        for side in range(2):
            if matches:
                unpaired.todo[n_todo, side] = _take(unpaired, side, move[side])
            elif move[side] >= 0:
                _list_children(forest, unpaired, side, _take(unpaired, side, move[side]))
        n_todo += matches
    return n_todo


@kernel
def pair_leaves(
    forest: Forest, dag: Dag, work: Work, memo: Memo, unpaired: Unpaired, a: int, b: int
) -> None:
    """Pair the leaves under nodes ``a`` and ``b`` by the stored plans, or else by greedy ones."""
    todo, topology_of = unpaired.todo, unpaired.topology_of
    todo[0, 0], todo[0, 1], n_todo = a, b, 1
    while n_todo > 0:
        n_todo -= 1
        nodes = todo[n_todo]
        if topology_of[nodes[0]] < topology_of[nodes[1]]:
            nodes[0], nodes[1] = nodes[1], nodes[0]
        unpaired.partner[nodes[0]], unpaired.partner[nodes[1]] = nodes[1], nodes[0]
        s, t, unpaired.seen[0] = topology_of[nodes[0]], topology_of[nodes[1]], 0
        for side in range(2):
            _list_children(forest, unpaired, side, nodes[side])
        if s != t:
            entry = memo.entries[find(memo, s, t)]
            moves, first, last = memo.moves, entry[PLAN], entry[PLAN_END]
            if last == 0:
                moves, last = work.trail, greedy(dag, work, s, t)
            for i in range(first, last):
                n_todo = _play(forest, unpaired, moves[i], n_todo)
        for i in range(1, unpaired.seen[0] + 1):
            u = topology_of[unpaired.seen[i]]
            while unpaired.head[0, u] > 0:
                for side in range(2):
                    todo[n_todo, side] = _take(unpaired, side, u)
                n_todo += 1
