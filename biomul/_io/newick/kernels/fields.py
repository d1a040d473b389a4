"""The name, length and comments of one node. Lengths are checked here but converted later."""

from __future__ import annotations

import numpy as np

from biomul._io.newick.kernels.buffers import (
    BAD_LENGTH,
    CUT,
    CUT_COMMENT,
    CUT_QUOTE,
    LENGTH,
    LENGTH_END,
    NAME,
    NAME_END,
    NODE_END,
    OK,
    OPEN_QUOTE,
    OUTCOME,
)
from biomul._io.newick.kernels.numbers import NOT_A_NUMBER, number_kind
from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, routine

OPEN, CLOSE, COMMA, COLON, SEMICOLON, LEFT, RIGHT, NEWLINE, SINGLE, DOUBLE = b"(),:;[]\n'\""
POINT, SLASH, ZERO, NINE, PERCENT, SPACE = b"./09% "

WORD, BLANK, STOP = range(3)
KIND = np.full(256, WORD, np.uint8)
KIND[[*range(32), *b"(),:;[]"]] = STOP
KIND[list(b" \t\n\f\v")] = BLANK


@routine
def _skip(text: Array, at: int, state: Array) -> int:
    """Pass blanks and comments, which may nest."""
    depth, opened = 0, at
    while at < len(text) and (depth > 0 or text[at] == LEFT or KIND[text[at]] == BLANK):
        if depth == 0:
            opened = at
        depth += int(text[at] == LEFT) - int(text[at] == RIGHT)
        at += 1
    if depth > 0:
        state[OUTCOME] = CUT_COMMENT
        return opened
    return at


@routine
def pass_filler(text: Array, at: int, state: Array) -> int:
    if at < len(text) and (text[np.uint64(at)] <= SPACE or text[np.uint64(at)] == LEFT):
        return _skip(text, at, state)
    return at


@routine
def _quoted_end(text: Array, first: int, state: Array) -> int:
    """The end of the quoted name at ``first``, including the mark of an escaped one."""
    quote, at, n = text[first], first + 1, len(text)
    while at < n:
        if text[at] == NEWLINE and text[at - 1] == SEMICOLON:
            state[OUTCOME] = OPEN_QUOTE
            return first
        if text[at] == quote:
            at += 1
            if at == n or text[at] != quote:
                if at < n and KIND[text[at]] == WORD:
                    state[OUTCOME] = OPEN_QUOTE
                    return first
                marked = at + 2 < n and text[at] == LEFT and text[at + 1] == PERCENT
                return at + 3 if marked and text[at + 2] == RIGHT else at
        at += 1
    state[OUTCOME] = CUT_QUOTE
    return first


@inlined
def _bare_end(text: Array, first: int) -> int:
    """The end of the bare name or number at ``first``. Blanks inside it belong to it."""
    at = first
    while at < len(text) and KIND[text[np.uint64(at)]] != STOP:
        at += 1
    while at > first and KIND[text[at - 1]] == BLANK:
        at -= 1
    return at


@inlined
def plain_fields(text: Array, at: int, span: Array) -> int:
    """A short cut for the usual node: a word, digits with a point, then "," or ")". Else -1."""
    n, byte, span[NAME] = len(text), 0, at
    while at < n:
        byte = text[np.uint64(at)]
        if KIND[np.uint8(byte)] != WORD or byte == SINGLE or byte == DOUBLE:
            break
        at += 1
    span[NAME_END] = span[LENGTH] = at
    if byte == COLON:
        at, points = at + 1, 0
        span[LENGTH] = first = at
        while at < n:
            byte = text[np.uint64(at)]
            if not POINT <= byte <= NINE:
                break
            points, at = points + (byte == POINT) + 2 * (byte == SLASH), at + 1
        if points >= min(2, at - first):
            return -1
    span[LENGTH_END] = span[NODE_END] = at
    return at if byte == COMMA or byte == CLOSE else -1


@routine
def read_fields(text: Array, at: int, span: Array, state: Array) -> int:
    """Read one node's name, length and comments."""
    span[NAME] = at = pass_filler(text, at, state)
    if at < len(text) and (text[at] == SINGLE or text[at] == DOUBLE):
        at = _quoted_end(text, at, state)
    else:
        at = _bare_end(text, at)
    span[NAME_END] = span[LENGTH] = span[LENGTH_END] = at
    at = pass_filler(text, at, state)
    if at < len(text) and text[at] == COLON:
        span[LENGTH] = first = pass_filler(text, at + 1, state)
        span[LENGTH_END] = at = _bare_end(text, first)
        if at > first and number_kind(text[first:at]) == NOT_A_NUMBER:
            state[OUTCOME] = CUT if _skip(text, at, state) == len(text) else BAD_LENGTH
            return first
        at = pass_filler(text, at, state)
    span[NODE_END] = at
    return at


@routine
def tree_end(text: Array, at: int, final: bool, state: Array) -> int:
    """Where the root's fields end: at the semicolon or, if there is none, with the line."""
    first, line_end = at, -1
    while at < len(text) and text[at] != SEMICOLON and text[at] != OPEN:
        if text[at] == LEFT:
            at = _skip(text, at, state)
            while state[OUTCOME] == OK and KIND[text[at - 1]] == BLANK:
                at -= 1
        elif at == first and (text[at] == SINGLE or text[at] == DOUBLE):
            at = _quoted_end(text, at, state)
        else:
            if text[at] == NEWLINE and line_end < 0:
                line_end = at
            first += at == first and KIND[text[at]] == BLANK
            at += 1
        if state[OUTCOME] != OK:
            if final and line_end >= 0:  # the fault belongs to what follows this tree
                state[OUTCOME] = OK
                return line_end
            return at
    if at == len(text) and not final:
        state[OUTCOME] = CUT
    if at < len(text) and text[at] == SEMICOLON:
        return at
    return line_end if line_end >= 0 else at
