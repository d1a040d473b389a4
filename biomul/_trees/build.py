"""Making a ``MulTree`` from raw arrays or from another one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.forest import child_counts, leaf_nodes
from biomul._trees.support import give_support, take_support, written_support
from biomul._trees.tree import Details, Header, MulTree, arrays_of


def length_array(lengths: Sequence[Any]) -> Array:
    """Branch lengths in the array form's convention, from numbers and ``None``."""
    values = np.array(lengths, dtype=np.float64)
    for v in np.flatnonzero(np.isnan(values)).tolist():
        if lengths[v] is not None:
            values[v] = math.inf
    return values


def no_details(n_nodes: int) -> Details:
    """The details of a bare topology."""
    return Details(np.full(n_nodes, np.nan), {}, {})


def build(
    parent: Sequence[int] | Array, names: Sequence[str], details: Details, header: Header
) -> MulTree:
    """A tree from preorder parents and leaf names; nodes with one child are suppressed."""
    above = np.array(parent, dtype=np.int32)
    unary = child_counts(above) == 1
    if unary.any():
        above, details = _suppress(above, unary, details)
    return MulTree(above, np.arange(len(names), dtype=np.int32), names, details, header)


def _suppress(parent: Array, unary: Array, details: Details) -> tuple[Array, Details]:
    # In preorder the only child of v is v + 1, which takes over v's parent and edge. The two edges
    # make one split, so an inner child without support of its own takes that too.
    above, lengths = parent.tolist(), details.lengths.tolist()
    labels, notes = dict(details.inner_names), dict(details.notes)
    for v in np.flatnonzero(unary).tolist():
        child = v + 1
        above[child] = above[v]
        if not math.isnan(lengths[v]):
            lengths[child] = lengths[v] + (0 if math.isnan(lengths[child]) else lengths[child])
        if (v in labels or v in notes) and above[child + 1 : child + 2] == [child]:
            if not written_support(labels.get(child), notes.get(child)):
                give_support(labels, notes, child, take_support(labels, notes, v))
    return on_nodes(np.array(above), Details(np.array(lengths), labels, notes), ~unary)


def on_nodes(parent: Array, details: Details, kept: Array) -> tuple[Array, Details]:
    """The parents and details of the marked nodes, whose parents must be marked too."""
    new = np.append(np.cumsum(kept) - 1, -1)
    return new[parent[kept]].astype(np.int32), Details(
        details.lengths[kept],
        {int(new[v]): name for v, name in details.inner_names.items() if kept[v]},
        {int(new[v]): note for v, note in details.notes.items() if kept[v]},
    )


def with_ancestors(parent: Array, leaves: Array) -> Array:
    """Marks these leaf nodes and all the nodes above them."""
    above, keep = parent.tolist(), [False] * len(parent)
    for v in leaves.tolist():
        while v >= 0 and not keep[v]:
            keep[v], v = True, above[v]
    return np.array(keep)


def renamed(tree: MulTree, codes: Array, vocabulary: Sequence[str]) -> MulTree:
    """The same tree with other leaf names."""
    arrays = arrays_of(tree)
    codes = codes.astype(np.int32)
    return MulTree(arrays.parent, codes, vocabulary, arrays.given_details, arrays.header)


def restricted(tree: MulTree, positions: Array, names: Sequence[str], header: Header) -> MulTree:
    """The subtree on the leaves at these ascending positions, with new names and its lengths.

    It goes through `build` and not ``with_copies``, because only that knows of missing lengths.
    """
    arrays = arrays_of(tree)
    kept = with_ancestors(arrays.parent, leaf_nodes(arrays.parent)[positions])
    parent, details = on_nodes(arrays.parent, Details(arrays.details.lengths, {}, {}), kept)
    subtree = build(parent, names, details, header)
    arrays_of(subtree).details.lengths[0] = np.nan
    return subtree


def restricted_nodes(tree: MulTree, positions: Array) -> Array:
    """For each node of the subtree that `restricted` gives, its node in ``tree``."""
    parent = arrays_of(tree).parent
    kept = with_ancestors(parent, leaf_nodes(parent)[positions])
    n_children = np.bincount(parent[kept] + 1, minlength=len(parent) + 1)[1:]
    return np.flatnonzero(kept & (n_children != 1))
