"""The exchanges of equal subtrees that bring the most leaves to where they are wanted."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from biomul._measures.assignment import Assignment, assign, new_assignment
from biomul._runtime.arrays import Array
from biomul._runtime.budget import new_budget
from biomul._runtime.jit import kernel
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import NO_LENGTHS, Forest

Nodes = tuple[int, int]


def exchanges(tree: Forest, names: Array, wanted: Array) -> Iterator[tuple[Array, Array]]:
    """Permutations of the leaves, as positions from and to, that may be worth trying.

    The partner of the leaf at position ``i`` has the name ``wanted[i]``, or -1. Each permutation
    is a symmetry of the tree, or exchanges two subtrees that are equal with or without lengths.
    """
    bare = tree._replace(height=NO_LENGTHS, length=NO_LENGTHS)
    has_lengths = len(tree.height) or len(tree.length)
    versions = [tree, bare] if has_lengths else [tree]
    for version in versions:
        yield from _Moves(version, _wishes(names, wanted)).exchanges()


def _wishes(names: Array, wanted: Array) -> list[Nodes]:
    """Pairs of positions: a leaf, and one that has the name of its partner."""
    free = defaultdict(list)
    for i in np.flatnonzero(names != wanted).tolist():
        free[names[i]].append(i)
    wishes = [(i, i) for i in np.flatnonzero(names == wanted).tolist()]
    for i in np.flatnonzero(names != wanted).tolist():
        if namesakes := free.get(wanted[i]):
            namesakes.insert(0, namesakes.pop())  # should names repeat, each gets its turn
            wishes += [(i, j) for j in namesakes[:8]]
    return wishes


class _Moves:
    """For nodes of equal subtrees: the most wishes that moving one onto the other can meet."""

    def __init__(self, tree: Forest, wishes: list[Nodes]) -> None:
        self.end, self.rank = tree.end.tolist(), tree.rank.tolist()
        self.type_of = number(subtree_fingerprints(tree))[0].tolist()
        leaves = tree.leaves(0).tolist()
        self.met = {(leaves[i], leaves[j]): 1 for i, j in wishes}
        self.below = self._moves_of_ancestors(tree.parent.tolist())
        for move in sorted(self.below, reverse=True):  # children before their parents
            self.below[move] = parts = self._best_matching(self.below[move])
            self.met[move] = sum(self.met[part] for part in parts)
        # Per position, the number of earlier leaves that have their namesake already.
        content = np.bincount([i + 1 for i, j in wishes if i == j], minlength=len(leaves) + 1)
        self.met_now = np.cumsum(content).tolist()

    def _moves_of_ancestors(self, parent: list[int]) -> dict[Nodes, list[Nodes]]:
        """Each move of an inner node that could meet a wish, with the moves of its children."""
        below: dict[Nodes, list[Nodes]] = {}
        type_of = self.type_of
        for u, v in self.met:
            while u > 0 and v > 0:
                if type_of[u] != type_of[v] or type_of[parent[u]] != type_of[parent[v]]:
                    break
                parts = below.setdefault((parent[u], parent[v]), [])
                parts.append((u, v))
                if len(parts) > 1:  # an earlier wish has climbed on from here
                    break
                u, v = parent[u], parent[v]
        return below

    def _best_matching(self, moves: list[Nodes]) -> list[Nodes]:
        """Those moves, no two of which share a source or a target, that meet most wishes."""
        rows, columns = (
            {node: i for i, node in enumerate(dict.fromkeys(side))}
            for side in zip(*moves, strict=True)
        )
        if len(rows) == len(columns) == len(moves):
            return moves
        n = max(len(rows), len(columns))
        cost, answer = np.zeros(n * n), new_assignment(n)
        for u, v in moves:
            cost[rows[u] * n + columns[v]] = -self.met[u, v]
        _assign(cost, n, answer, new_budget())
        return [(u, v) for u, v in moves if answer.column_of[rows[u]] == columns[v]]

    def _children(self, u: int) -> Iterator[int]:
        child = u + 1
        while child < self.end[u]:
            yield child
            child = self.end[child]

    def _positions(self, todo: list[Nodes]) -> tuple[Array, Array]:
        """Carry out moves. Children that no wish places go to the free ones of their type."""
        moved = []
        while todo:
            u, v = todo.pop()
            if u != v and self.end[u] == u + 1:
                moved.append((self.rank[u], self.rank[v]))
            elif u != v or (u, v) in self.below:
                placed, free = dict(self.below.get((u, v), ())), defaultdict(list)
                for child in sorted(set(self._children(v)) - set(placed.values()), reverse=True):
                    free[self.type_of[child]].append(child)
                todo += [
                    (c, placed.get(c) or free[self.type_of[c]].pop()) for c in self._children(u)
                ]
        source, target = np.array(moved, np.int64).reshape(-1, 2).T
        return source, target

    def _met_below(self, u: int) -> int:
        """The wishes that are met in a subtree as it stands."""
        return int(self.met_now[self.rank[self.end[u]]] - self.met_now[self.rank[u]])

    def exchanges(self) -> Iterator[tuple[Array, Array]]:
        """The best symmetry, and then the exchanges, those that gain the most first."""
        yield self._positions([(0, 0)])
        gains = {}
        for (u, v), met in self.met.items():
            gain = met + self.met.get((v, u), 0) - self._met_below(u) - self._met_below(v)
            if u != v and gain > 0:
                gains[min(u, v), max(u, v)] = gain
        for u, v in sorted(gains, key=gains.__getitem__, reverse=True):
            yield self._positions([(u, v), (v, u)])


@kernel
def _assign(cost: Array, n: int, answer: Assignment, budget: Array) -> None:
    assign(cost, n, n, answer, budget)
