"""What a scan reports, and where it writes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints

# Outcomes. The first four mean that the text or the buffers ended too early.
CUT, CUT_QUOTE, CUT_COMMENT, FULL, OK, UNCLOSED, OPEN_QUOTE, BAD_LENGTH = range(8)
DECIMAL_COMMA, UNEXPECTED = 8, 9

# Columns of ``Buffers.span``, and cells of ``Buffers.state``.
NAME, NAME_END, LENGTH, LENGTH_END, NODE_END = range(5)
OUTCOME, NODES, LEAVES, NAMES, TRAITS = range(5)

# Bits of TRAITS: what a tree has that needs a closer look.
UNARY, LOSS_TAG, LATE_FLAG, INNER_SUPPORT, LEAF_SUPPORT = 1, 2, 4, 8, 16
NETWORK_FIELDS = 32  # a probability, or an empty field of support


class Buffers(NamedTuple):
    """Where a scan writes. It serves all the trees of one text, which share their name codes."""

    parent: Array  # tree after tree
    span: Array  # per node of the last tree, where its fields lie in the text
    code: Array  # per leaf, the number of its name
    name_span: Array  # per distinct name, where it first stood
    name_key: Array  # per distinct name, its bytes if they are few, else their hash
    table: Array  # hash table of name numbers, plus 1
    state: Array


def new_buffers(nodes: int) -> Buffers:
    size = 1 << nodes.bit_length()
    parent, code = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    span, name_span = np.empty((nodes, 5), np.int32), np.empty((size, 2), np.int32)
    name_key, table = np.empty(size, np.int64), np.zeros(2 * size, np.int32)
    return Buffers(parent, span, code, name_span, name_key, table, ints(5))
