"""Sets up the search of `kernels.fronts` and `kernels.fans`, and reads the best pattern from it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from biomul._measures.mast.kernels.fans import MORE_SEATS, Parts, add_fans
from biomul._measures.mast.kernels.fronts import POLYTOMY, Fronts, grow
from biomul._measures.mast.kernels.patterns import BEST, COUNT, END, FULL, IS_CUT, Patterns, Trees
from biomul._measures.mast.kernels.seating import Seating
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints, offsets
from biomul._trees.ancestors import new_ancestors
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest, child_counts
from biomul._trees.forests import path_sums

#: A width that cuts nothing.
ANY_WIDTH = 1 << 60
ADVICE = "pass exact=False for the best agreement that can be found, or use fewer or smaller trees"

_FIRST_PATTERNS, _FIRST_SEATS = 1 << 12, 1 << 16
_PER_PATTERN = ("start", "size", "label", "room", "spread", "marks", "next")


class ByPatterns:
    """A search for an agreement of more than ``floor`` leaves. All trees have the same labels.

    ``first`` has, for each tree, where its alternatives start in the forest.
    """

    def __init__(self, forest: Forest, first: Array, floor: int) -> None:
        self._trees = trees = _new_trees(forest, first)
        self._patterns = _new_patterns(trees, floor)
        self._fronts = _new_fronts(trees, len(self._patterns.size))
        self._fans: tuple[Parts, Seating] | None = None
        self._n_seats, self._counts = _FIRST_SEATS, ints(3)

    def search(self, width: int, run: Callable[..., int]) -> bool:
        """Keep about ``width`` patterns of each size. Returns whether those were all."""
        while status := run(grow, self._trees, self._patterns, self._fronts, width):
            if status == POLYTOMY:
                self._add_fans(width, run)
            else:
                self._enlarge()
        return not self._patterns.counts[IS_CUT]

    def best(self) -> tuple[list[int], list[int]]:
        """The parents and leaf labels of the best pattern; empty if none has beaten the floor."""
        patterns, parents, labels = self._patterns, list[int](), []
        todo = [(-1, int(patterns.counts[BEST]))] if patterns.counts[BEST] >= 0 else []
        while todo:
            parent, p = todo.pop()
            cells = patterns.cells[patterns.start[p] : patterns.start[p + 1]]
            todo += [(len(parents), part) for part in cells[cells.argmax() + 1 :].tolist()]
            parents.append(parent)
            labels += [p] * (p < len(patterns.first))
        return parents, labels

    def _add_fans(self, width: int, run: Callable[..., int]) -> None:
        while True:
            if self._fans is None:
                self._require(12 * self._n_seats)
                self._fans = _new_fans(self._trees, self._fronts, self._n_seats, self._counts)
            status = run(add_fans, self._trees, self._patterns, self._fronts, *self._fans, width)
            if status == FULL:
                self._enlarge()
            elif status == MORE_SEATS:
                self._fans, self._n_seats = None, 4 * self._n_seats
            else:
                return

    def _enlarge(self) -> None:
        old, fronts = self._patterns, self._fronts
        count = int(old.counts[COUNT])
        n = len(old.size) * (4 if 2 * count > len(old.size) else 1)
        n_cells = max(len(old.cells), 4 * int(old.start[count]) + 2 * len(self._trees.size))
        self._require(4 * n_cells + 200 * n)
        longer: dict[str, Any] = {name: _longer(getattr(old, name), n) for name in _PER_PATTERN}
        known = old.known if n == len(old.size) else ints(4 * len(old.known), 3)
        self._patterns = old._replace(cells=_longer(old.cells, n_cells), known=known, **longer)
        places = len(fronts.pattern) + n - len(old.size)
        self._fronts = fronts._replace(
            pattern=_longer(fronts.pattern, places),
            group_stop=_longer(fronts.group_stop, places),
            key=ints(n),
        )
        self._fans = None

    def _require(self, n_bytes: int) -> None:
        memory.require(n_bytes, f"the agreement of {len(self._trees.limit)} trees", ADVICE)


def _longer(array: Array, n: int) -> Array:
    longer = np.empty(n, array.dtype)
    longer[: len(array)] = array
    return longer


def _new_trees(forest: Forest, first: Array) -> Trees:
    start, size, n = forest.start[first], forest.sizes(), len(forest.parent)
    limit, n_leaves = np.append(start[1:], n), size[start]
    large = np.flatnonzero(4 * size > np.repeat(n_leaves, limit - start))
    large = large[(large >= limit[0]) & (forest.parent[large] >= 0)]
    marked, bits = large[:: len(large) // 64 + 1], ints(n)
    bits[marked] = 1 << np.arange(len(marked))
    guide = forest.take(np.arange(first[1]))
    keys = guide.parent * n + number(subtree_fingerprints(guide))[0]
    _, example, found = np.unique(keys, return_index=True, return_inverse=True)
    ancestors = new_ancestors(forest.parent, int((limit - start).max()))
    degree, marks = child_counts(forest.parent), path_sums(forest, bits)
    code = np.random.PCG64(0).random_raw((n, 2)).view(np.int64)
    per_node = size, degree, marks, code, example[found]
    return Trees(forest.end, forest.label, limit, n_leaves, ancestors, *per_node)


def _new_patterns(trees: Trees, floor: int) -> Patterns:
    label, n_labels = trees.label, int(trees.label.max()) + 1
    leaves = trees.limit[0] + np.flatnonzero(label[trees.limit[0] :] >= 0)
    leaves = leaves[np.argsort(label[leaves], kind="stable")]
    n = _FIRST_PATTERNS + 4 * n_labels
    start = offsets(np.bincount(label[leaves], minlength=n_labels) + 1)
    cells = np.empty(4 * len(label) + n_labels + 32 * _FIRST_PATTERNS, np.int32)
    cells[np.arange(len(leaves)) + label[leaves]], cells[start[1:] - 1] = leaves, END
    facts = ints(n, fill=1), np.arange(n), ints(n), ints(n), ints(n), ints(n)
    lists = ints(n_labels, fill=-1), ints(2 << n.bit_length(), 3)
    return Patterns(np.array([n_labels, floor, -1, 0]), cells, _longer(start, n), *facts, *lists)


def _new_fronts(trees: Trees, n_patterns: int) -> Fronts:
    n, n_labels = int(trees.limit[0]), int(trees.label.max()) + 1
    stack = ints(n + 1), ints(n + 1), ints(n_patterns + n), ints(n_patterns + n)
    return Fronts(np.array([n - 1, 0, 0, 0]), *stack, ints(n_labels + 1), ints(n_patterns))


def _new_fans(trees: Trees, fronts: Fronts, n_seats: int, counts: Array) -> tuple[Parts, Seating]:
    """The ``counts`` outlive the rest, so that no stamp comes twice."""
    n, degree, places = len(trees.size), int(trees.degree.max()) + 1, len(fronts.pattern)
    polytomies = np.zeros(n, np.int32), ints(len(trees.limit)), ints(n)
    items = ints(places), ints(places), ints(n_seats), np.zeros(n_seats, np.int32)
    matching = ints(degree), ints(n), ints(n), ints(n), ints(degree)
    parts = Parts(ints(places), ints(places), ints(places), ints(places))
    return parts, Seating(counts, *polytomies, *items, *matching)
