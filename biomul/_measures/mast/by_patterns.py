"""Sets up the search of `kernels.candidates`, gives it memory, and reads its best pattern."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from biomul._measures.mast.kernels.candidates import POLYTOMY, PROGRESS, Candidates, grow
from biomul._measures.mast.kernels.matching import COUNTS, Matching
from biomul._measures.mast.kernels.multijoins import MORE_HOLDERS, Search, Sorted, join_many
from biomul._measures.mast.kernels.patterns import END, STATE, Patterns, Trees
from biomul._messages import Option, Phrase
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints, offsets, records
from biomul._trees.ancestors import new_ancestors
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest, child_counts
from biomul._trees.forests import path_sums

#: A width that cuts nothing.
ANY_WIDTH = 1 << 60
#: What to do when the time or the memory does not suffice for a proof.
REMEDIES = (
    Phrase("pass {} for the best agreement that can be found", Option("exact", False)),
    "or use fewer or smaller trees",
)

_FIRST_PATTERNS, _FIRST_HOLDERS = 1 << 12, 1 << 16
#: A search that is wider than the first makes passes, each to nodes of so many times more leaves
#: than the one before. The first goes to nodes of at most so many.
_NARROW, _GROWTH, _SMALL_NODE = 16, 3, 100
_PER_PATTERN = ("start", "size", "label", "room", "span", "marks", "next")


class ByPatterns:
    """A search for a rooted agreement of more than ``floor`` leaves. All trees share all labels.

    ``first`` has, for each input, where its alternative rootings start in the forest.
    """

    def __init__(self, forest: Forest, first: Array, floor: int) -> None:
        self._trees = trees = _new_trees(forest, first)
        self._parent = forest.parent
        self._patterns = _new_patterns(trees, floor)
        self._stack = _new_stack(trees, len(self._patterns.size))
        self._at_polytomies: Search | None = None  # made when it is needed
        # These outlive a `Search`, as a stamp that came twice would meet old rows of the cache.
        self._n_holders, self._counts = _FIRST_HOLDERS, records(1, COUNTS)[0]

    def search(self, width: int, run: Callable[..., int]) -> bool:
        """Keep about ``width`` candidates of each size. Returns whether those were all.

        The work lies in the guide's large nodes, and there it depends on good bounds for the rest
        of the guide. So a wide search first makes passes that leave out the largest nodes. Without
        copies there are few candidates anyway.
        """
        n_leaves = int(self._trees.n_leaves[0])
        limits = [n_leaves]
        has_copies = n_leaves > len(self._patterns.first)
        while has_copies and width > _NARROW and limits[-1] > _SMALL_NODE:
            limits.append(limits[-1] // _GROWTH)
        for limit in reversed(limits):
            self._start_pass(limit)
            self._finish_pass(width, run)
        return not self._patterns.state.is_cut

    def _start_pass(self, limit: int) -> None:
        """Begin again at the guide's last node, with the bounds that are known by now."""
        stack, n = self._stack, int(self._trees.limit[0])
        if stack.progress.limit:  # the cache tells of the lists of the pass before
            self._patterns.cache[:] = 0
        stack.progress.node, stack.progress.limit = n - 1, limit
        # Each node adds its bound to those of its later siblings, and so to all below them.
        end, parent = self._trees.end[:n], self._parent[:n]
        siblings = np.flatnonzero((end < end[parent]) & (parent >= 0))
        change = ints(n + 1)
        np.add.at(change, end[siblings], stack.most[siblings])
        np.subtract.at(change, end[parent[siblings]], stack.most[siblings])
        np.cumsum(change[:n], out=stack.to_left)

    def _finish_pass(self, width: int, run: Callable[..., int]) -> None:
        while status := run(grow, self._trees, self._patterns, self._stack, width):
            if status == POLYTOMY:
                while status := run(join_many, self._polytomy_search(), width):
                    self._enlarge(status)
            else:
                self._enlarge(status)

    def best(self) -> tuple[list[int], list[int]]:
        """The parents and leaf labels of the best pattern; empty if none has beaten the floor."""
        patterns, parents, labels = self._patterns, list[int](), []
        todo = [(-1, int(patterns.state.best))] if patterns.state.best >= 0 else []
        while todo:
            parent, p = todo.pop()
            cells = patterns.cells[patterns.start[p] : patterns.start[p + 1]].tolist()
            todo += [(len(parents), part) for part in cells[cells.index(END) + 1 :]]
            parents.append(parent)
            if p < len(patterns.first):  # a single leaf
                labels.append(p)
        return parents, labels

    def _polytomy_search(self) -> Search:
        if self._at_polytomies is None:
            self._require(12 * self._n_holders)
            trees, places = self._trees, len(self._stack.pattern)
            n, degree = len(trees.size), int(trees.degree.max()) + 1
            polytomies = np.zeros(n, np.int32), ints(len(trees.limit)), ints(n)
            holders = ints(self._n_holders), np.zeros(self._n_holders, np.int32)
            rest = ints(degree), ints(n), ints(n), ints(n), ints(degree), ints(places)
            parts = ints(places), ints(places), *holders
            matching = Matching(self._counts, *polytomies, *parts, *rest)
            by_size = Sorted(*ints(3, places))
            self._at_polytomies = Search(trees, self._patterns, self._stack, by_size, matching)
        return self._at_polytomies

    def _enlarge(self, status: int) -> None:
        self._at_polytomies = None
        if status == MORE_HOLDERS:
            self._n_holders *= 4
            return
        old, stack, count = self._patterns, self._stack, int(self._patterns.state.draft)
        n = len(old.size) * (4 if 2 * count > len(old.size) else 1)
        n_cells = max(len(old.cells), 4 * int(old.start[count]) + 2 * len(self._trees.size))
        self._require(4 * n_cells + 200 * n)
        longer: dict[str, Any] = {name: _longer(getattr(old, name), n) for name in _PER_PATTERN}
        cache = old.cache if n == len(old.size) else ints(4 * len(old.cache), 3)
        self._patterns = old._replace(cells=_longer(old.cells, n_cells), cache=cache, **longer)
        places = len(stack.pattern) + n - len(old.size)
        pattern, group_stop = _longer(stack.pattern, places), _longer(stack.group_stop, places)
        self._stack = stack._replace(pattern=pattern, group_stop=group_stop, key=ints(n))

    def _require(self, n_bytes: int) -> None:
        memory.require(n_bytes, f"the agreement of {len(self._trees.limit)} trees", *REMEDIES)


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
    """The single leaves, each of which occurs at the leaves with its label."""
    label, n_labels = trees.label, int(trees.label.max()) + 1
    leaves = trees.limit[0] + np.flatnonzero(label[trees.limit[0] :] >= 0)
    leaves = leaves[np.argsort(label[leaves], kind="stable")]
    n = _FIRST_PATTERNS + 4 * n_labels
    start = offsets(np.bincount(label[leaves], minlength=n_labels) + 1)
    cells = np.empty(4 * len(label) + n_labels + 32 * _FIRST_PATTERNS, np.int32)
    cells[np.arange(len(leaves)) + label[leaves]], cells[start[1:] - 1] = leaves, END
    state = records(1, STATE)[0]
    state.draft, state.floor, state.best = n_labels, floor, -1
    size, least_label, described = ints(n, fill=1), np.arange(n), (ints(n), ints(n), ints(n))
    lists, cache = (ints(n), ints(n_labels, fill=-1)), ints(2 << n.bit_length(), 3)
    return Patterns(state, cells, _longer(start, n), size, least_label, *described, *lists, cache)


def _new_stack(trees: Trees, n_patterns: int) -> Candidates:
    n, n_labels, progress = int(trees.limit[0]), int(trees.label.max()) + 1, records(1, PROGRESS)[0]
    stack = ints(n + 1), ints(n + 1), ints(n_patterns + n), ints(n_patterns + n)
    bounds = trees.size[:n].copy(), ints(n), ints(n + 1)
    return Candidates(progress, *stack, ints(n_labels + 1), ints(n_patterns), *bounds)
