"""From text to preorder parent arrays and numbered leaf names."""

from __future__ import annotations

import numpy as np

from biomul._io.newick.kernels.buffers import (
    BAD_LENGTH,
    CUT,
    DECIMAL_COMMA,
    FULL,
    INNER_SUPPORT,
    LEAF_SUPPORT,
    LEAVES,
    LENGTH,
    LENGTH_END,
    NAME,
    NAME_END,
    NAMES,
    NODES,
    OK,
    OUTCOME,
    TRAITS,
    UNARY,
    UNCLOSED,
    UNEXPECTED,
    Buffers,
)
from biomul._io.newick.kernels.fields import (
    CLOSE,
    COLON,
    COMMA,
    LEFT,
    NINE,
    OPEN,
    RIGHT,
    SEMICOLON,
    ZERO,
    pass_filler,
    plain_fields,
    read_fields,
    tree_end,
)
from biomul._io.newick.kernels.numbers import INTEGER, NOT_A_NUMBER, number_kind
from biomul._io.newick.kernels.words import SCATTER, same_text, text_key
from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, kernel, routine, wide

_LONGEST_HEAD = 1000


@inlined
def _name_code(text: Array, first: int, last: int, buffers: Buffers) -> int:
    """Unlike ``find_slot``, this compares the text itself, since its keys are no fingerprints."""
    key, mask = text_key(text, first, last), len(buffers.table) - 1
    slot = np.uint64(((key * SCATTER) >> 38) & mask)
    while buffers.table[slot] > 0:
        code = np.uint64(buffers.table[slot] - 1)
        if buffers.name_key[code] == key:
            if key >= 0 or same_text(text, first, last, buffers.name_span[code]):
                return wide(code)
        slot = np.uint64((wide(slot) + 1) & mask)
    return _new_name(first, last, key, slot, buffers)


@inlined
def _new_name(first: int, last: int, key: int, slot: np.uint64, buffers: Buffers) -> int:
    code = buffers.state[NAMES]
    buffers.name_span[code, 0], buffers.name_span[code, 1] = first, last
    buffers.name_key[code] = key
    buffers.table[slot] = buffers.state[NAMES] = code + 1
    return code


@routine
def _splits_number(text: Array, left: Array, right: Array, left_is_support: bool) -> bool:
    """Is the leaf with the span ``right`` the decimals of a number, as in a:0,25 or (a,b)0,95?"""
    if left[LENGTH_END] + 1 != right[NAME]:
        return False
    if left[LENGTH] < left[LENGTH_END]:
        field, possible = LENGTH, right[LENGTH] == right[LENGTH_END]
    else:
        field, possible = NAME, left_is_support
    return (
        possible
        and number_kind(text[left[field] : left[field + 1]]) == INTEGER
        and number_kind(text[right[NAME] : right[NAME_END]]) != NOT_A_NUMBER
    )


@inlined
def _scan_tree(
    text: Array, at: int, final: bool, buffers: Buffers, parent: Array, code: Array
) -> int:
    """Read the tree that starts at ``at``; return the position after it, or that of the fault."""
    state = buffers.state
    state[OUTCOME], state[NODES], state[LEAVES], state[TRAITS] = OK, 0, 0, 0
    above = node = -1  # the innermost open node, and the node last completed
    named = False  # whether the first leaf's name is more than a number
    while True:
        new, before = state[NODES], node
        if new == len(parent) or state[NAMES] == len(buffers.name_span):
            state[OUTCOME] = FULL
            return at
        parent[new], state[NODES] = above, new + 1
        at = pass_filler(text, at, state)
        if at < len(text) and text[np.uint64(at)] == OPEN:
            above, node, at = new, -1, at + 1
            continue
        node = new
        while True:  # complete the leaf, then every node that closes with it
            span, limit = buffers.span[np.uint64(node)], len(text)
            plain = plain_fields(text, at, span) if above >= 0 else -1
            if plain >= 0:
                at = plain
            else:
                limit = limit if above >= 0 else tree_end(text, at, final, state)
                if state[OUTCOME] != OK:
                    return at if above >= 0 else limit
                at = read_fields(text[:limit], at, span, state)
                if state[OUTCOME] != OK:
                    if above < 0 and limit < len(text) and state[OUTCOME] == CUT:
                        state[OUTCOME] = BAD_LENGTH
                    return at
                if span[LENGTH_END] < at and text[span[LENGTH_END]] == COLON:
                    state[TRAITS] |= LEAF_SUPPORT if node == new else INNER_SUPPORT
            if node == new:
                code[state[LEAVES]] = _name_code(text, span[NAME], span[NAME_END], buffers)
                state[LEAVES] += 1
                if at < limit and not ZERO <= text[span[NAME]] <= NINE:
                    named = named or state[LEAVES] == 1
                elif at < limit and before >= 0:
                    # Where leaves go by numbers, (1,2)0,3 is a fair label and then a leaf.
                    is_support = named and parent[before + 1] == before
                    if _splits_number(text, buffers.span[before], span, is_support):
                        state[OUTCOME] = DECIMAL_COMMA
                        return span[NAME] - 1
            if above < 0:
                if at < limit or (at < len(text) and text[at] == OPEN):
                    state[OUTCOME] = UNEXPECTED
                    return at
                return at + (at < len(text) and text[at] == SEMICOLON)
            if at == limit or text[np.uint64(at)] != CLOSE:
                break
            state[TRAITS] |= UNARY * (node == above + 1)
            node, above, at = above, parent[above], at + 1
        if at == limit or text[np.uint64(at)] != COMMA:
            state[OUTCOME] = (
                CUT if at == limit else UNCLOSED if text[at] == SEMICOLON else UNEXPECTED
            )
            return at
        at += 1


@routine
def _next_open(text: Array, at: int) -> int:
    """The next "(" or ";" outside a comment, or else the end of a short stretch."""
    stop, depth = min(at + _LONGEST_HEAD, len(text)), 0
    while at < stop and (depth > 0 or (text[at] != OPEN and text[at] != SEMICOLON)):
        depth += int(text[at] == LEFT) - int(text[at] == RIGHT)
        at += 1
    return at


@kernel
def scan(text: Array, at: int, final: bool, buffers: Buffers, found: Array) -> int:
    """Read trees from ``at`` while there is room, each from the next "(".

    Whether the text between them is only a tree's name and flags is for the caller to check.
    ``final`` says that no more text follows. Each tree gets a row of ``found``: the start and end
    of its text, then the cells of ``buffers.state``. Returns the number of good trees; if that is
    0, the first row tells the outcome and the place of the fault.
    """
    nodes = leaves = 0
    for n in range(len(found)):
        found[n, 0] = at
        found[n, 1] = at = _scan_tree(
            text, at, final, buffers, buffers.parent[nodes:], buffers.code[leaves:]
        )
        for i in range(len(buffers.state)):
            found[n, 2 + i] = buffers.state[i]
        if buffers.state[OUTCOME] != OK:
            return n
        nodes, leaves = nodes + buffers.state[NODES], leaves + buffers.state[LEAVES]
        at = _next_open(text, at)
        if at == len(text) or text[at] != OPEN:
            return n + 1
    return len(found)


@kernel
def join(text: Array, spans: Array, room: Array) -> int:
    """Write these spans, each between semicolons, if they fit. Returns the size that they take."""
    size, at = 1, 0
    for i in range(len(spans)):
        size += wide(spans[i, 1]) - wide(spans[i, 0]) + 1
    if size <= len(room):
        room[0] = SEMICOLON
        for i in range(len(spans)):
            for j in range(wide(spans[i, 0]), wide(spans[i, 1])):
                at += 1
                room[at] = text[j]
            at += 1
            room[at] = SEMICOLON
    return size
