"""What a tree's text holds besides its topology and leaf names. It is read only when asked for."""

from __future__ import annotations

import numpy as np

from biomul._io.cursor import comment_end, decoded
from biomul._io.newick.kernels.buffers import new_buffers
from biomul._io.newick.kernels.decimals import UNUSUAL, read_lengths
from biomul._io.newick.kernels.scan import scan
from biomul._io.newick.names import inner_label
from biomul._runtime.arrays import ints
from biomul._trees.build import length_array
from biomul._trees.tree import Details, Note


def details_of(text: bytes, n_nodes: int) -> Details:
    """Scan a tree's text again, this time for its lengths, inner names and comments."""
    buffers = new_buffers(n_nodes)
    data, lengths = np.frombuffer(text, np.uint8), np.empty(n_nodes)
    scan(data, 0, True, buffers, ints(1, 7))
    name, name_end, length, length_end, node_end = buffers.span.T
    if read_lengths(data, buffers.span, lengths):
        rest = np.flatnonzero(lengths == UNUSUAL).tolist()
        numbers = [float(text[length[v] : length_end[v]].replace(b"\n", b"")) for v in rest]
        lengths[rest] = length_array(numbers)
    inner = buffers.parent[1:]
    named = np.unique(inner[(name_end > name)[inner]]).tolist()
    inner_names = {v: inner_label(text[name[v] : name_end[v]]) for v in named}
    notes: dict[int, Note] = {}
    for v in range(n_nodes if b"[" in text else 0):
        # A node without a name has its comments before the place where the name would be.
        first = _comments_start(text, int(name[v])) if name[v] == name_end[v] else name_end[v]
        if comments := _comments(text[first : node_end[v]]):
            notes[v] = "][".join(comments)
    return Details(lengths, inner_names, notes)


def _comments_start(text: bytes, at: int) -> int:
    depth = 0
    while at > 0 and (depth > 0 or text[at - 1] in b"] \t\n"):
        at -= 1
        depth += (text[at] == ord("]")) - (text[at] == ord("["))
    return at


def _comments(text: bytes) -> list[str]:
    comments, at = [], text.find(b"[")
    while at >= 0 and (end := comment_end(text, at)):
        comments.append(decoded(text[at + 1 : end - 1]).replace("\n", ""))
        at = text.find(b"[", end)
    return comments
