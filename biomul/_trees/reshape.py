"""New forests from old: pruned, expanded or rooted elsewhere.

Each operation also returns ``origin``: per new node, the old node that it stands for.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints, offsets
from biomul._runtime.jit import kernel, routine
from biomul._trees.forest import Forest
from biomul._trees.forests import assemble


class Draft(NamedTuple):
    """A forest being written."""

    start: Array
    parent: Array
    origin: Array
    image: Array  # per old node, the new node that its children hang from


def new_draft(forest: Forest, n_trees: int, capacity: int) -> Draft:
    return Draft(ints(n_trees + 1), ints(capacity), ints(capacity), ints(len(forest.parent)))


def finished(forest: Forest, draft: Draft) -> tuple[Forest, Array]:
    n = draft.start[-1]
    parent, origin = draft.parent[:n], draft.origin[:n]
    label = forest.label[origin]
    label[parent[parent >= 0]] = -1
    height = forest.height[origin] if len(forest.height) else forest.height
    return assemble(draft.start, parent, label, height), origin


def with_copies(forest: Forest, copies: Array) -> tuple[Forest, Array]:
    """Give each leaf ``copies[leaf]`` copies: 0 prunes it, more than 1 make it a star.

    ``copies`` is 0 at inner nodes, and every tree must keep a leaf.
    """
    draft = new_draft(forest, forest.n_trees, len(copies) + int(copies[copies > 1].sum()))
    ways = copies.astype(np.int64)
    _write_copies(forest, ways, draft)
    result, origin = finished(forest, draft)
    if len(forest.length):
        length = forest.length.copy()
        _join_edges(forest.parent, ways, length)
        result = result._replace(length=np.where(result.parent < 0, 0.0, length[origin]))
    return result, origin


@kernel
def _join_edges(parent: Array, ways: Array, length: Array) -> None:
    """The only child that a node keeps takes over its edge."""
    for v in range(len(parent)):
        if parent[v] >= 0 and ways[parent[v]] == 1:
            length[v] += length[parent[v]]


@kernel
def _write_copies(forest: Forest, ways: Array, draft: Draft) -> None:
    # ways[v] becomes the number of children that v has in the result, were it kept.
    for v in range(len(ways) - 1, -1, -1):
        if ways[v] > 0 and forest.parent[v] >= 0:
            ways[forest.parent[v]] += 1
    n = 0
    for tree in range(len(forest.start) - 1):
        for v in range(forest.start[tree], forest.start[tree + 1]):
            above = draft.image[forest.parent[v]] if forest.parent[v] >= 0 else -1
            if ways[v] > 1:
                draft.parent[n], draft.origin[n] = above, v
                above = n
                n += 1
            draft.image[v] = above
            if forest.label[v] >= 0:
                for _ in range(ways[v]):
                    draft.parent[n], draft.origin[n] = above, v
                    n += 1
        draft.start[tree + 1] = n


def reroot(forest: Forest, roots: Array) -> tuple[Forest, Array]:
    """Root each tree at the given inner node. An old root of two children is suppressed."""
    draft = new_draft(forest, forest.n_trees, len(forest.parent))
    _reroot(forest, roots, draft)
    return finished(forest, draft)


@routine
def _copy_nodes(forest: Forest, first: int, last: int, n: int, draft: Draft) -> int:
    for v in range(first, last):
        draft.parent[n], draft.origin[n], draft.image[v] = draft.image[forest.parent[v]], v, n
        n += 1
    return n


@kernel
def _reroot(forest: Forest, roots: Array, draft: Draft) -> None:
    end = forest.end
    n = draft.start[0]
    for tree in range(len(roots)):
        # Climb from the new root. Each ancestor follows the child it is reached from, and
        # brings along its other descendants.
        u, above = roots[tree], -1
        skip_from = skip_to = end[u]
        while u >= 0:
            if above < 0 or forest.parent[u] >= 0 or end[end[u + 1]] != end[u]:
                draft.parent[n], draft.origin[n] = above, u
                above = n
                n += 1
            draft.image[u] = above
            n = _copy_nodes(forest, u + 1, skip_from, n, draft)
            n = _copy_nodes(forest, skip_to, end[u], n, draft)
            skip_from, skip_to, u = u, end[u], forest.parent[u]
        draft.start[tree + 1] = n


def shared_copies(pairs: Forest, expand: bool) -> tuple[Array, Array]:
    """Compare the labels of trees ``2i`` and ``2i + 1``, for every ``i``.

    Returns the ``copies`` for `with_copies`, and per pair whether the label multisets then agree.
    A pair that cannot be made to agree keeps all its leaves.
    """
    copies, agree = ints(len(pairs.parent)), np.zeros(pairs.n_trees // 2, np.bool_)
    _share_copies(pairs, expand, ints(2, pairs.n_labels), copies, agree)
    return copies, agree


@kernel
def _share_copies(pairs: Forest, expand: bool, count: Array, copies: Array, agree: Array) -> None:
    label = pairs.label
    for i in range(len(agree)):
        first, middle, last = pairs.start[2 * i], pairs.start[2 * i + 1], pairs.start[2 * i + 2]
        for v in range(first, last):
            if label[v] >= 0:
                count[int(v >= middle), label[v]] += 1
        shared = clash = False
        for v in range(first, last):
            if label[v] >= 0:
                own, other = count[int(v >= middle), label[v]], count[int(v < middle), label[v]]
                copies[v] = other if own == 1 else min(other, 1)
                shared |= other > 0
                clash |= other > 0 and other != own and not (expand and min(own, other) == 1)
        agree[i] = shared and not clash
        for v in range(first, last):
            if label[v] >= 0:
                count[0, label[v]] = count[1, label[v]] = 0
                if not agree[i]:
                    copies[v] = 1


def grouped(keys: Array, n_groups: int) -> tuple[Array, Array]:
    """Sort indices by key, stably and in linear time. Returns group offsets and the indices."""
    start = offsets(np.bincount(keys, minlength=n_groups))
    order = ints(len(keys))
    _distribute(keys, start.copy(), order)
    return start, order


@kernel
def _distribute(keys: Array, cursor: Array, order: Array) -> None:
    for i in range(len(keys)):
        order[cursor[keys[i]]] = i
        cursor[keys[i]] += 1
