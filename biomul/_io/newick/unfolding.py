"""Unfolding a network: what lies below a hybrid node is copied to each of its parents.

The size of the result is counted first, on the network. Then each node of the network is laid out
once, and its further copies are copies of that stretch of the arrays. So the work in Python is
linear in the network, and that in NumPy linear in the tree.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from biomul._io import limits
from biomul._io.newick.hybrids import WrittenNetwork
from biomul._runtime import memory
from biomul._runtime.arrays import Array
from biomul._trees.support import written_support
from biomul._trees.tree import Details, Header, MulTree

T = TypeVar("T")

_NODE_BYTES = 200  # at the peak, if the nodes have labels


class TooManyCopies(Exception):
    """The tree would have more nodes than one tree may."""


class _Branch(NamedTuple):
    """What a written node becomes, once the nodes with one child below it are passed."""

    end: int  # the definition that gives it its children or name
    labelled: int  # the node that gives it its label and note
    length: float
    size: int  # of its subtree, up to just over the limit


def unfolded(network: WrittenNetwork, header: Header) -> MulTree:
    """The network's tree. Its root, and nodes with support or a taxon, may still have one child."""
    branches = _branches(network)
    if branches[0].size > limits.MAX_NODES:
        raise TooManyCopies
    memory.require(_NODE_BYTES * branches[0].size, "unfolding the network")
    parent, origin = _laid_out(network.children, branches)

    code_of = {v: code for code, v in enumerate(network.names)}
    codes = np.array([code_of.get(x.end, -1) for x in branches], np.int32)[origin]
    _, labels, notes = network.details
    labelled = np.array([x.labelled for x in branches], np.int32)[origin]
    details = Details(
        np.array([x.length for x in branches])[origin],
        _copied(labels, np.where(codes < 0, labelled, -1)),
        _copied(notes, labelled),
    )
    return MulTree(parent, codes[codes >= 0], list(network.names.values()), details, header)


def _branches(network: WrittenNetwork) -> list[_Branch]:
    children, lengths = network.children, network.details.lengths.tolist()
    branch: dict[int, _Branch] = {}
    sizes: dict[int, int] = {}  # by definition
    for v in network.order:
        own = network.definition[v]
        if own == v:
            sizes[v] = min(1 + sum(branch[x].size for x in children[v]), limits.MAX_NODES + 1)
        if len(children[own]) == 1 and not _must_stay(v, network.details):
            below = branch[children[own][0]]
            known = [x for x in (lengths[v], below.length) if not math.isnan(x)]
            branch[v] = below._replace(length=sum(known) if known else math.nan)
        else:
            branch[v] = _Branch(own, v, lengths[v], sizes[own])
    return [branch[v] for v in range(len(children))]


def _must_stay(v: int, details: Details) -> bool:
    """Could this node with one child mean something? The rules for trees then decide on it."""
    label, note = details.inner_names.get(v), details.notes.get(v)
    if v == 0 or "sampled_ancestor" in str(note).lower():
        return True
    return bool((label or note) and written_support(label, note))


def _laid_out(children: list[list[int]], branches: list[_Branch]) -> tuple[Array, Array]:
    """The parents of the tree in preorder, and the written node that each of its nodes copies."""
    parent, origin = np.empty((2, branches[0].size), np.int32)
    first_copy: dict[int, int] = {}
    todo, at = [(0, -1)], 0
    while todo:
        v, above = todo.pop()
        end, _, _, size = branches[v]
        parent[at], origin[at] = above, v
        first = first_copy.setdefault(end, at)
        if first == at:
            todo += [(child, at) for child in reversed(children[end])]
            at += 1
        else:  # without cycles, the first copy is complete before a second begins
            old, new = slice(first + 1, first + size), slice(at + 1, at + size)
            parent[new], origin[new] = parent[old] + (at - first), origin[old]
            at += size
    return parent.copy(), origin


def _copied(values: Mapping[int, T], origin: Array) -> dict[int, T]:
    """For each node of the tree, the value of its origin if that has one."""
    nodes = np.flatnonzero(np.isin(origin, list(values)))
    return {v: values[old] for v, old in zip(nodes.tolist(), origin[nodes].tolist(), strict=True)}
