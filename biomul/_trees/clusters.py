"""The clusters or splits of single-labelled trees, numbered so that equal ones share a number."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from biomul._runtime.arrays import Array, offsets
from biomul._runtime.jit import kernel
from biomul._trees.fingerprints import label_fingerprints, number
from biomul._trees.forest import Forest

_NODES_AT_ONCE = 1 << 16


def cluster_numbers(forest: Forest, rooted: bool) -> tuple[Array, Array]:
    """The nodes that stand for the non-trivial clusters or splits, ascending, and their numbers."""
    nodes, fingerprints = cluster_fingerprints(forest, rooted)
    return nodes, number(fingerprints)[0]


def cluster_fingerprints(forest: Forest, rooted: bool) -> tuple[Array, Array]:
    return _listed(forest, rooted, label_fingerprints(forest.n_labels))


def cluster_runs(
    forest: Forest, rooted: bool, each: Callable[..., Iterable[Any]]
) -> tuple[Array, Array]:
    """Where each tree's clusters start, and their numbers. This is for many trees.

    They are numbered a few trees at a time, within the processor's cache, and then only the
    distinct ones of each part are brought together. ``each`` is ``map``, or that of a pool.
    """
    of_label = label_fingerprints(forest.n_labels)
    step = max(1, _NODES_AT_ONCE * forest.n_trees // len(forest.parent))

    def part(first: int) -> tuple[Array, Array, Array]:
        start = forest.start[first : first + step + 1]
        nodes, fingerprints = _listed(forest._replace(start=start), rooted, of_label)
        numbers, examples = number(fingerprints)
        counts = np.diff(np.searchsorted(nodes, start))
        return counts, numbers.astype(np.int32), fingerprints.take(examples, axis=0)

    counts, parts, distinct = zip(*each(part, range(0, forest.n_trees, step)), strict=True)
    overall = np.split(
        number(np.concatenate(distinct))[0].astype(np.int32),
        offsets(list(map(len, distinct)))[1:-1],
    )
    return offsets(np.concatenate(counts)), np.concatenate(list(map(np.take, overall, parts)))


def _listed(forest: Forest, rooted: bool, of_label: Array) -> tuple[Array, Array]:
    first, last = int(forest.start[0]), int(forest.start[-1])
    n_leaves = int(forest.rank[last] - forest.rank[first])
    nodes = np.empty(last - first - n_leaves, np.int64)
    fingerprints, sums = np.empty((len(nodes), 2), np.int64), np.empty((n_leaves + 1, 2), np.int64)
    n = _list_fingerprints(forest, rooted, of_label, sums, nodes, fingerprints)
    return nodes[:n], fingerprints[:n]


@kernel
def _list_fingerprints(
    forest: Forest, rooted: bool, of_label: Array, sums: Array, nodes: Array, fingerprints: Array
) -> int:
    end, rank, n = forest.end, forest.rank, 0
    for tree in range(len(forest.start) - 1):
        # A cluster is a run of leaves, so its fingerprint is a difference of running sums. The
        # first loop writes for every node and then counts it or not: a branch would be random.
        root, first_node = forest.start[tree], n
        size = x = y = least_at = sums[0, 0] = sums[0, 1] = 0
        least = len(of_label)
        for v in range(root + 1, end[root]):
            label = forest.label[np.uint64(v)]
            x, y = x + of_label[np.uint64(label + 1), 0], y + of_label[np.uint64(label + 1), 1]
            if np.uint64(label) < np.uint64(least):
                least, least_at = label, size
            size += label >= 0
            sums[np.uint64(size), 0], sums[np.uint64(size), 1], nodes[np.uint64(n)] = x, y, v
            n += label < 0
        inner, n = nodes[first_node:n], first_node
        for v in inner:
            first, last = rank[v] - rank[root], rank[end[v]] - rank[root]
            own_x, own_y = sums[last, 0] - sums[first, 0], sums[last, 1] - sums[first, 1]
            if not rooted:
                # A split is known by the side without the least label. Of the `root_halves`,
                # only the first counts, and neither if one is a leaf.
                if last - first == size - 1 or (v == end[root + 1] and end[v] == end[root]):
                    continue
                if first <= least_at < last:
                    own_x, own_y = x - own_x, y - own_y
            nodes[n], fingerprints[n, 0], fingerprints[n, 1] = v, own_x, own_y
            n += 1
    return n
