"""The maximum agreement subtree of three or more trees.

An agreement is an array of leaf nodes with one row per leaf and one column per tree.
"""

from __future__ import annotations

import numpy as np

from biomul._measures.mast.by_grid import ByGrid
from biomul._measures.mast.by_splits import BySplits
from biomul._measures.mast.by_tuples import ADVICE, ByTuples
from biomul._measures.mast.pair import Tables, agreement_mapping
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints
from biomul._runtime.deadline import Deadline
from biomul._trees.fingerprints import number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.forests import most_copies
from biomul._trees.reshape import reroot, resample

_CHEAP, _AFFORDABLE = 50_000_000, 20_000_000_000  # in units of work


def agree(forest: Forest, rooted: bool, deadline: Deadline) -> Array:
    """A maximum agreement. Unrooted trees must be single-labelled."""
    tree, leaf = forest.tree_of_nodes(), forest.label >= 0
    present = np.unique(forest.label[leaf] * forest.n_trees + tree[leaf]) // forest.n_trees
    shared = leaf & (np.bincount(present)[forest.label] == forest.n_trees)
    if not shared.any():
        return ints(0, forest.n_trees)
    forest, origin = resample(forest, shared)
    return origin[_agree_rooted(forest, deadline) if rooted else _agree_unrooted(forest, deadline)]


def _method(forest: Forest) -> ByGrid | ByTuples:
    methods: list[ByGrid | ByTuples] = [ByGrid(forest), ByTuples(forest)]
    fitting = [method for method in methods if memory.fits(method.n_bytes)]
    if fitting:
        return min(fitting, key=lambda method: method.work)
    return min(methods, key=lambda method: method.n_bytes)


def _agree_rooted(forest: Forest, deadline: Deadline) -> Array:
    """If the problem is not cheap as it stands, identical trees count once."""
    if (whole := _method(forest)).work <= _CHEAP:
        return whole.solve(deadline)
    distinct = number(subtree_fingerprints(forest)[forest.start[:-1]])[1].tolist()
    if len(distinct) <= 2:
        return _embed(forest, _agree_with_first(forest, distinct[-1], deadline), deadline)[1]
    some = forest.take(distinct)
    whole = whole if len(distinct) == forest.n_trees else _method(some)
    if (
        whole.work > _CHEAP
        and (found := _agree_on_few(forest, distinct[1], whole.work, deadline)) is not None
    ):
        return found
    few_copies = some.leaf_counts().mean() <= 3 * len(np.unique(some.leaf_labels(0)))
    if few_copies and most_copies(some).max() > 1 and whole.work > _AFFORDABLE:
        return _embed(forest, BySplits(some).solve(deadline), deadline)[1]
    memory.require(whole.n_bytes, f"the agreement of {len(distinct)} trees", ADVICE)
    leaves = whole.solve(deadline)
    return leaves if len(distinct) == forest.n_trees else _embed(forest, leaves[:, 0], deadline)[1]


def _agree_with_first(forest: Forest, tree: int, deadline: Deadline) -> Array:
    return forest.leaves(0)[agreement_mapping(forest.take([0, tree]), True, deadline) >= 0]


def _agree_on_few(forest: Forest, second: int, whole_work: int, deadline: Deadline) -> Array | None:
    """An agreement of some of the trees that is found in all the others is a maximum one.

    So start with two trees and add one that objects, for as long as that is cheap.
    """
    chosen, found = [0, second], _agree_with_first(forest, second, deadline)
    while True:
        objector, leaves = _embed(forest, found, deadline)
        if objector < 0:
            return leaves
        chosen.append(objector)
        method = _method(forest.take(chosen))
        if method.work > min(whole_work // 8, 10 * _CHEAP):
            return None
        found = method.solve(deadline)[:, 0]


def _embed(forest: Forest, leaves: Array, deadline: Deadline) -> tuple[int, Array]:
    """Look for a subtree of the first tree in every tree.

    Returns -1 and the agreement, or else the tree that holds the least of it.
    """
    both = forest.take([0, *range(forest.n_trees)])
    keep = both.label >= 0
    keep[: both.start[1]] = False
    keep[leaves] = True
    both, trees = resample(both, keep)[0], np.arange(1, forest.n_trees + 1)
    sizes = Tables(both, True, trees, ints(1)).sizes(trees, ints(len(trees)), deadline)
    if sizes.min() < len(leaves):
        return int(sizes.argmin()), leaves
    columns = []
    for tree in range(forest.n_trees):
        deadline.check()
        columns.append(
            forest.leaves(tree)[agreement_mapping(both.take([0, tree + 1]), True, deadline)]
        )
    return -1, np.column_stack(columns)


def _agree_unrooted(forest: Forest, deadline: Deadline) -> Array:
    """Hang the trees from each label in turn. Once tried, a label can be left out."""
    leaves = np.flatnonzero(forest.label >= 0)
    by_label = leaves[np.argsort(forest.label[leaves], kind="stable")].reshape(-1, forest.n_trees)
    best = by_label[:3]  # three leaves have only one unrooted tree
    for i, anchors in enumerate(by_label):
        if len(by_label) - i <= len(best):
            break
        deadline.check()
        hung, origin = reroot(forest, forest.parent[anchors])
        rest, kept = resample(hung, hung.label > forest.label[anchors[0]])
        found = origin[kept[_agree_rooted(rest, deadline)]]
        if len(found) >= len(best):
            best = np.vstack([anchors, found])
    return best
