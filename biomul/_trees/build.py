"""Making a ``MulTree`` from raw arrays or from another one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.forest import child_counts, leaf_nodes
from biomul._trees.tree import Details, Header, MulTree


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
    # In preorder the only child of v is v + 1, which takes over v's parent and edge.
    above, lengths = parent.tolist(), details.lengths.tolist()
    for v in np.flatnonzero(unary).tolist():
        above[v + 1] = above[v]
        if not math.isnan(lengths[v]):
            lengths[v + 1] = lengths[v] + (0 if math.isnan(lengths[v + 1]) else lengths[v + 1])
    kept = ~unary
    new = np.append(np.cumsum(kept) - 1, -1)
    return new[above][kept].astype(np.int32), Details(
        np.array(lengths)[kept],
        {int(new[v]): name for v, name in details.inner_names.items() if kept[v]},
        {int(new[v]): note for v, note in details.notes.items() if kept[v]},
    )


def renamed(tree: MulTree, codes: Array, vocabulary: Sequence[str]) -> MulTree:
    """The same tree with other leaf names."""
    return MulTree(
        tree._parent, codes.astype(np.int32), vocabulary, tree._given_details, tree._header
    )


def restricted(tree: MulTree, positions: Array, names: Sequence[str], header: Header) -> MulTree:
    """The subtree on the leaves at these ascending positions, with new names and its lengths."""
    above = tree._parent.tolist()
    keep = [False] * len(above)
    for v in leaf_nodes(tree._parent)[positions].tolist():
        while v >= 0 and not keep[v]:
            keep[v], v = True, above[v]
    kept = np.array(keep)
    new = np.append(np.cumsum(kept) - 1, -1)
    details = Details(tree._details.lengths[kept], {}, {})
    subtree = build(new[tree._parent[kept]], names, details, header)
    subtree._details.lengths[0] = np.nan
    return subtree
