"""Agreement of many similar trees with a few copies, by branch and bound from the root down.

A label that has two copies in each of k trees makes 2^k tuples, and nearly all of them pair the
wrong copies. Here tuples are never listed. The root of an agreement parts its first child from
the others. The search first finds which labels all the trees can put on those two sides, which
bounds the size, and only then where each tree can do so, which is nearly always in one place.

A multiset of labels is a bit mask with one bit per copy, so that ``&`` intersects.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, offsets
from biomul._runtime.deadline import Deadline
from biomul._runtime.tasks import Task, finish
from biomul._trees.forest import Forest

Nodes = tuple[int, ...]  # siblings


class _Question(NamedTuple):
    """The best agreement on these labels under one node per tree, or matching among several."""

    labels: int
    groups: tuple[Nodes, ...]


class _Answer(NamedTuple):
    size: int
    parts: tuple[_Question, ...]  # none for a single leaf


class _Split(NamedTuple):
    labels: tuple[int, int]  # of the first child, and of the others
    groups: tuple[Nodes, Nodes]


class BySplits:
    """Its work cannot be told in advance."""

    def __init__(self, forest: Forest) -> None:
        self._forest, self._label, self._end = forest, forest.label.tolist(), forest.end.tolist()
        trees = range(forest.n_trees)
        copies = np.array(
            [np.bincount(forest.leaf_labels(t), minlength=forest.n_labels) for t in trees]
        )
        self._first_bit = offsets(copies.min(axis=0)).tolist()
        self._masks: dict[Nodes, int] = {}
        self._forms: dict[tuple[int, ...], int] = {}
        self._known: dict[_Question, _Answer] = {}

    def _mask(self, nodes: Nodes) -> int:
        if nodes not in self._masks:
            bit = self._first_bit
            counts = Counter(x for v in nodes for x in self._label[v : self._end[v]] if x >= 0)
            self._masks[nodes] = sum(
                ((1 << min(n, bit[x + 1] - bit[x])) - 1) << bit[x] for x, n in counts.items()
            )
        return self._masks[nodes]

    def _children(self, u: int) -> Iterator[int]:
        child = u + 1
        while child < self._end[u]:
            yield child
            child = self._end[child]

    def _splits(
        self, question: _Question, tree: int, labels: tuple[int, int], floor: int
    ) -> Iterator[_Split]:
        """The ways to split one tree that keep more than ``floor`` of the labels of two sides."""
        matching, group = max(map(len, question.groups)) > 1, question.groups[tree]
        families = [group if matching else tuple(self._children(group[0]))]
        for siblings in families:
            for i, v in enumerate(siblings):
                first = labels[0] & self._mask((v,))
                if not first:
                    continue
                # In the first tree, the first child of the agreement is the leftmost that is used.
                others = siblings[: i if tree else 0] + siblings[i + 1 :]
                rest, lower = labels[1] & self._mask(others), labels[1] & self._mask((v,))
                if (rest or matching) and first.bit_count() + rest.bit_count() > floor:
                    yield _Split((first, rest), ((v,), others))
                if lower and not matching and first.bit_count() + lower.bit_count() > floor:
                    families.append(tuple(self._children(v)))

    def _narrowed(self, nodes: Nodes, labels: int) -> Nodes:
        """The lowest nodes that ask the same question, so that equal questions look equal."""
        nodes = lower = tuple(v for v in nodes if self._mask((v,)) & labels)
        while len(lower) == 1:
            nodes = lower
            lower = tuple(v for v in self._children(lower[0]) if self._mask((v,)) & labels)
        return nodes

    def _form(self, nodes: Nodes, labels: int) -> tuple[int, ...]:
        """Equal for groups that are identical once they are cut down to these labels."""
        found: dict[int, int] = {}
        for top in nodes:
            for u in range(self._end[top] - 1, top - 1, -1):
                if self._mask((u,)) & labels:
                    key = tuple(sorted(found[v] for v in self._children(u) if v in found))
                    new = len(self._forms)
                    found[u] = (
                        key[0]
                        if len(key) == 1
                        else self._forms.setdefault(key or (self._label[u],), new)
                    )
        return tuple(sorted(found[top] for top in nodes))

    def _question(self, labels: int, groups: Sequence[Nodes]) -> _Question:
        """Similar trees are mostly identical on few labels, and then one stands for all."""
        distinct: dict[tuple[int, ...], Nodes] = {}
        for group in groups:
            distinct.setdefault(self._form(group, labels), group)
        return _Question(labels, tuple(distinct.values()))

    def _covers(self, one: Nodes, other: Nodes, labels: int, alone: bool) -> bool:
        """Is whatever the second group offers on these labels also in the first?"""
        if labels.bit_count() <= 1 + alone:  # so few leaves always agree
            return True
        return (len(other) == 1 and any(u <= other[0] < self._end[u] for u in one)) or set(
            other
        ) <= set(one)

    def _places(self, question: _Question, tree: int, labels: tuple[int, int]) -> list[list[Nodes]]:
        """Where one tree has all these labels on the two sides, less places that others cover."""
        places: list[list[Nodes]] = []

        def covers(one: list[Nodes], other: list[Nodes]) -> bool:
            return all(map(self._covers, one, other, labels, (True, False)))

        for split in self._splits(question, tree, labels, sum(map(int.bit_count, labels)) - 1):
            new = list(map(self._narrowed, split.groups, labels))
            if not any(covers(old, new) for old in places):
                places = [old for old in places if not covers(new, old)] + [new]
        if len(places) > 1:
            places = list(
                {tuple(map(self._form, place, labels)): place for place in places}.values()
            )
        return places

    def _solve(self, question: _Question, deadline: Deadline) -> Task:
        most, k = question.labels.bit_count(), len(question.groups)
        best, todo, seen = _Answer(1, ()), [(most, 0, (question.labels, question.labels))], set()
        while todo and best.size < most:
            deadline.check()
            bound, tree, labels = step = todo.pop()
            if bound <= best.size or step in seen:
                continue
            seen.add(step)
            if tree < k:
                found = (split.labels for split in self._splits(question, tree, labels, best.size))
                todo += sorted((sum(map(int.bit_count, sides)), tree + 1, sides) for sides in found)
                continue
            for places in itertools.product(*(self._places(question, t, labels) for t in range(k))):
                deadline.check()
                parts = tuple(
                    self._question(*x)
                    for x in zip(labels, zip(*places, strict=True), strict=True)
                    if x[0]
                )
                size = bound
                for part in parts:
                    if size > best.size:
                        if part not in self._known:
                            yield self._solve(part, deadline)
                        size -= part.labels.bit_count() - self._known[part].size
                if size > best.size:
                    best = _Answer(size, parts)
                if size == bound:
                    break
        self._known[question] = best

    def solve(self, deadline: Deadline) -> Array:
        """The leaf nodes of a maximum agreement in the first tree."""
        roots = tuple((root,) for root in self._forest.start[:-1].tolist())
        todo, leaves = [_Question(self._mask(roots[0]), roots)], []
        finish(self._solve(todo[0], deadline))
        while todo:
            question = todo.pop()
            todo += self._known[question].parts
            if not self._known[question].parts:
                x = np.searchsorted(self._first_bit, question.labels.bit_length()) - 1
                below = (v for u in question.groups[0] for v in range(u, self._end[u]))
                leaves.append(next(v for v in below if self._label[v] == x))
        return np.sort(leaves)
