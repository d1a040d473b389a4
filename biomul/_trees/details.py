"""The lengths, support, names and tags that a rerooted or restricted tree takes from its family."""

from __future__ import annotations

import math

import numpy as np

from biomul._runtime.cached import cached_property
from biomul._trees.support import give_support, supports, take_support
from biomul._trees.tree import Details, MulTree, Note, arrays_of


class Family:
    """A gene tree that hands its lengths, support, names and tags on to trees that are made of it.

    Each edge of such a tree is a path in the family, and no two such paths overlap. So the edge
    gets the sum of the path's lengths, and the least of its support values.
    """

    def __init__(self, tree: MulTree) -> None:
        self._tree, self._parent = tree, arrays_of(tree).parent.tolist()
        lengths, self._labels, self._notes = arrays_of(tree).details
        self._lengths = lengths.tolist()

    @cached_property
    def _supports(self) -> list[float]:
        return supports(self._tree).tolist()

    def details(self, parent: list[int], origin: list[int]) -> Details:
        """For a tree of these preorder parents, whose nodes were those in ``origin``.

        A root that was no node has -1 there, and halves the path between its two children.
        """
        labels = {v: self._labels[old] for v, old in enumerate(origin) if old in self._labels}
        notes = {v: self._notes[old] for v, old in enumerate(origin) if old in self._notes}
        lengths, inner = [self._lengths[old] for old in origin], set(parent)
        if origin[0] != 0:
            lengths[0] = math.nan
            if 0 in inner:
                take_support(labels, notes, 0)
        for v in range(1, len(parent)):
            other, share = parent[v], 1.0
            if origin[other] < 0:
                other, share = parent.index(0, 2) if v == 1 else 1, 0.5
            elif origin[other] == self._parent[origin[v]]:
                continue
            path = self._path(origin[v], origin[other])
            known = sorted(x for u in path if not math.isnan(x := self._lengths[u]))
            lengths[v] = share * sum(known) if known else math.nan
            if v in inner and (self._labels or self._notes):
                take_support(labels, notes, v)
                self._give_least_support(path if other in inner else [], labels, notes, v)
        return Details(np.array(lengths), labels, notes)

    def _path(self, u: int, v: int) -> list[int]:
        """The lower ends of the edges between two nodes."""
        path = []
        while u != v:
            path.append(max(u, v))
            u, v = min(u, v), self._parent[max(u, v)]
        return path

    def _give_least_support(
        self, path: list[int], labels: dict[int, str], notes: dict[int, Note], v: int
    ) -> None:
        values = self._supports
        known = [(values[u], self._labels.get(u, ""), u) for u in path if not math.isnan(values[u])]
        if known:
            _, label, u = min(known)
            written = take_support({u: label}, {u: self._notes.get(u, "")}, u)
            give_support(labels, notes, v, written)
