"""What a tree's text holds besides its topology and leaf names. It is read only when asked for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from biomul._io.cursor import comment_end, decoded
from biomul._io.newick.kernels.buffers import (
    INNER_SUPPORT,
    LENGTH,
    LENGTH_END,
    NODE_END,
    NODES,
    TRAITS,
    Buffers,
    new_buffers,
)
from biomul._io.newick.kernels.decimals import UNUSUAL, read_lengths
from biomul._io.newick.kernels.scan import scan
from biomul._io.newick.names import inner_label
from biomul._runtime.arrays import Array, ints
from biomul._trees.build import length_array
from biomul._trees.tags import with_tags
from biomul._trees.tree import Details, MulTree, Note, arrays_of

_SUPPORT = re.compile(rb":\s*([^\s[:]+)")  # after the length
_NODES_AT_ONCE, _FEW_TREES = 1 << 15, 4  # a few trees are scanned singly, and keep what was found


class Text(NamedTuple):
    """Where a tree is written. It works out the tree's details when called."""

    text: bytes
    start: int
    size: int
    n_nodes: int

    def own(self) -> bytes:
        return self.text[self.start : self.start + self.size]

    def __call__(self) -> Details:
        return _details_of(self.own(), self.n_nodes)


def branch_lengths(trees: Sequence[MulTree]) -> Array:
    """Those of all the nodes, tree after tree. Trees that are still text are scanned together."""
    step = max(1, _NODES_AT_ONCE // max(len(arrays_of(tree).parent) for tree in trees))
    runs = (trees[i : i + step] for i in range(0, len(trees), step))
    return np.concatenate(list(map(_lengths_together, runs)))


def _lengths_together(trees: Sequence[MulTree]) -> Array:
    """Scan the trees as the children of one root. A few, such as lone leaves, cannot be that."""
    texts = [x for tree in trees if type(x := arrays_of(tree).given_details) is Text]
    if len(texts) == len(trees) > _FEW_TREES:
        text = b"(%s);" % b",".join(x.own().removesuffix(b";") for x in texts)
        if found := _scanned(text, 1 + sum(x.n_nodes for x in texts)):
            return found[1][1:]
    return np.concatenate([arrays_of(tree).details.lengths for tree in trees])


def _scanned(text: bytes, n_nodes: int) -> tuple[Buffers, Array] | None:
    """The spans and branch lengths, if the text is a tree of so many nodes."""
    buffers, data, lengths = new_buffers(n_nodes), np.frombuffer(text, np.uint8), np.empty(n_nodes)
    if not scan(data, 0, True, buffers, ints(1, 7)) or buffers.state[NODES] != n_nodes:
        return None
    if read_lengths(data, buffers.span, lengths):
        rest = np.flatnonzero(lengths == UNUSUAL)
        spans = buffers.span[rest, LENGTH : LENGTH_END + 1].tolist()
        lengths[rest] = length_array([float(text[i:j].replace(b"\n", b"")) for i, j in spans])
    return buffers, lengths


def written_spans(tree: Text) -> list[list[int]]:
    """Per node, its row of ``Buffers.span`` within the tree's own text."""
    found = _scanned(tree.own(), tree.n_nodes)
    assert found  # it was scanned before
    return found[0].span.tolist()


def support_field(text: bytes, span: Sequence[int] | Array) -> str | None:
    """The support of a node that is written as in ``:0.1:95``."""
    found = _SUPPORT.match(text, span[LENGTH_END], span[NODE_END])
    return decoded(found[1]) if found else None


def _details_of(text: bytes, n_nodes: int) -> Details:
    """Scan a tree's text again, this time for its lengths, inner names and comments."""
    found = _scanned(text, n_nodes)
    assert found  # it was scanned before
    buffers, lengths = found
    name, name_end, _, _, node_end = buffers.span.T
    inner = buffers.parent[1:]
    named = np.unique(inner[(name_end > name)[inner]]).tolist()
    inner_names = {v: inner_label(text[name[v] : name_end[v]]) for v in named}
    notes: dict[int, Note] = {}
    if b"[" in text:
        for v in range(n_nodes):
            # A node without a name has its comments before the place where the name would be.
            first = _comments_start(text, int(name[v])) if name[v] == name_end[v] else name_end[v]
            if comments := _comments(text[first : node_end[v]]):
                notes[v] = "][".join(comments)
    if buffers.state[TRAITS] & INNER_SUPPORT:
        for v in np.unique(inner).tolist():
            if support := support_field(text, buffers.span[v]):
                if v in inner_names:
                    notes[v] = with_tags(notes.get(v), {"support": support})
                else:
                    inner_names[v] = support
    return Details(lengths, inner_names, notes)


def _comments_start(text: bytes, at: int) -> int:
    depth = 0
    while at > 0 and (depth > 0 or text[at - 1] in b"] \t\n"):
        at -= 1
        if text[at] == ord("]"):
            depth += 1
        elif text[at] == ord("["):
            depth -= 1
    return at


def _comments(text: bytes) -> list[str]:
    comments, at = [], text.find(b"[")
    while at >= 0 and (end := comment_end(text, at)):
        comments.append(decoded(text[at + 1 : end - 1]).replace("\n", ""))
        at = text.find(b"[", end)
    return comments
