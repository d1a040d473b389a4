"""The name, length and comments of one node. Lengths are checked here but converted later."""

from __future__ import annotations

import numpy as np

from biomul._io.newick.kernels.buffers import (
    BAD_LENGTH,
    CUT,
    CUT_COMMENT,
    CUT_QUOTE,
    LATE_FLAG,
    LENGTH,
    LENGTH_END,
    LOSS_TAG,
    NAME,
    NAME_END,
    NETWORK_FIELDS,
    NODE_END,
    OK,
    OPEN_QUOTE,
    OUTCOME,
    TRAITS,
)
from biomul._io.newick.kernels.numbers import NOT_A_NUMBER, number_kind
from biomul._io.newick.kernels.words import all_digits, word_at
from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, routine

OPEN, CLOSE, COMMA, COLON, SEMICOLON, LEFT, RIGHT, NEWLINE, SINGLE, DOUBLE = b"(),:;[]\n'\""
POINT, ZERO, NINE, PERCENT, SPACE, HASH, DOLLAR, AMPERSAND, BRACE, CLOSING_BRACE = b".09% #$&{}"

EQUALS, SMALL_L, SMALL_O, SMALL_S = b"=los"

WORD, BLANK, STOP = range(3)
KIND = np.full(256, WORD, np.uint8)
KIND[[*range(32), *b"(),:;[]"]] = STOP
KIND[list(b" \t\n\f\v")] = BLANK
PLAIN = KIND == WORD  # what can be in a name that needs no second look
PLAIN[list(b"'\"{")] = False
NOTABLE = np.isin(np.arange(256), list(b"[]lL"))  # within a comment


@inlined
def _may_say_loss(text: Array, at: int) -> bool:
    """Is the "L" at ``at`` a whole value, or does a word end in its "los", "loss" or "lost"?"""
    if at + 3 < len(text) and text[at + 1] | SPACE == SMALL_O and text[at + 2] | SPACE == SMALL_S:
        return not (PLAIN[text[at + 3]] and at + 4 < len(text) and PLAIN[text[at + 4]])
    is_first = text[at - 1] == EQUALS or text[at - 1] == DOUBLE or text[at - 1] == SINGLE
    return is_first and at + 1 < len(text) and not PLAIN[text[at + 1]]


@routine
def _skip(text: Array, at: int, state: Array) -> int:
    """Pass blanks and comments, which may nest. Those that need a closer look become traits."""
    while at < len(text) and (text[at] == LEFT or KIND[text[at]] == BLANK):
        opened, depth, at = at, int(text[at] == LEFT), at + 1
        while depth > 0:
            while at < len(text) and not NOTABLE[text[np.uint64(at)]]:
                at += 1
            if at == len(text):
                state[OUTCOME] = CUT_COMMENT
                return opened
            if text[at] | SPACE == SMALL_L and _may_say_loss(text, at):
                state[TRAITS] |= LOSS_TAG
            depth, at = depth + int(text[at] == LEFT) - int(text[at] == RIGHT), at + 1
        if at == opened + 4 and text[opened + 1] == AMPERSAND:
            state[TRAITS] |= LATE_FLAG
    return at


@routine
def pass_filler(text: Array, at: int, state: Array) -> int:
    if at < len(text) and (text[np.uint64(at)] <= SPACE or text[np.uint64(at)] == LEFT):
        return _skip(text, at, state)
    return at


@routine
def _mark_end(text: Array, first: int) -> int:
    """The end of PAML's #1, $1 or '#1', or of HyPhy's {name}; ``first`` if none starts there."""
    at, n = first, len(text)
    if at < n and text[at] == BRACE:
        at += 1
        while at < n and text[at] != CLOSING_BRACE:
            if text[at] == BRACE or (KIND[text[at]] == STOP and text[at] != COMMA):
                return first
            at += 1
        at += 1
    else:
        at += at < n and text[at] == SINGLE
        if at + 1 >= n or (text[at] != HASH and text[at] != DOLLAR):
            return first
        at = digits = at + 1 + (text[at + 1] == SPACE)
        while at < n and (ZERO <= text[at] <= NINE or text[at] == POINT):
            at += 1
        if at == digits:
            return first
        at += at < n and text[at] == SINGLE
    return at if at == n or (at < n and KIND[text[at]] != WORD) else first


@routine
def _pass_marks(text: Array, at: int, state: Array) -> int:
    """Pass blanks, comments and marks."""
    while True:
        at = pass_filler(text, at, state)
        end = at if at == len(text) or KIND[text[at]] == STOP else _mark_end(text, at)
        if end == at:
            return at
        at = end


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
                if at < n and KIND[text[at]] == WORD and _mark_end(text, at) == at:
                    state[OUTCOME] = OPEN_QUOTE
                    return first
                marked = at + 2 < n and text[at] == LEFT and text[at + 1] == PERCENT
                return at + 3 if marked and text[at + 2] == RIGHT else at
        at += 1
    state[OUTCOME] = CUT_QUOTE
    return first


@routine
def _bare_end(text: Array, first: int, with_marks: bool) -> int:
    """The end of the bare name or number at ``first``. Blanks inside it belong to it."""
    at = first
    while at < len(text) and KIND[text[np.uint64(at)]] != STOP:
        byte = text[np.uint64(at)]
        end = _mark_end(text, at) if byte == BRACE or HASH <= byte <= SINGLE else at
        if end > at and not with_marks:
            break
        at = end if end > at else at + 1
    while at > first and KIND[text[at - 1]] == BLANK:
        at -= 1
    return at


@routine
def _name_end(text: Array, first: int, state: Array) -> int:
    """The end of a bare name. NEXUS lets a comment stand in the middle of one, but not a tag."""
    at = _bare_end(text, first, True)
    while first < at < len(text) - 1 and text[at] == LEFT and text[at + 1] != AMPERSAND:
        rest = _skip(text, at, state)
        if rest == len(text) or text[rest - 1] != RIGHT or not PLAIN[text[rest]]:
            break
        at = _bare_end(text, rest, True)
    return at


@inlined
def _digits_end(text: Array, at: int) -> int:
    while at < len(text) and ZERO <= text[np.uint64(at)] <= NINE:
        at += 1
    return at


@inlined
def plain_fields(text: Array, at: int, span: Array) -> int:
    """A short cut for the usual node: a word, digits with a point, then "," or ")". Else -1."""
    n, byte, span[NAME] = len(text), 0, at
    while at < n:
        byte = text[np.uint64(at)]
        if not PLAIN[np.uint8(byte)]:
            break
        at += 1
    span[NAME_END] = span[LENGTH] = at
    if byte == COLON:
        span[LENGTH] = at + 1
        at = _digits_end(text, at + 1)
        if at == span[LENGTH] or at == n:
            return -1
        if text[np.uint64(at)] == POINT:
            at += 1
            while at + 8 <= n and all_digits(word_at(text, at)):
                at += 8
            at = _digits_end(text, at)
        byte = text[np.uint64(at)] if at < n else 0
    span[LENGTH_END] = span[NODE_END] = at
    return at if byte == COMMA or byte == CLOSE else -1


@routine
def _pass_network_fields(text: Array, at: int, most: int, state: Array) -> int:
    """Pass what is left of a network's ``:length:support:probability``. Any may be empty."""
    for _ in range(most):
        if at == len(text) or text[at] != COLON:
            break
        first = pass_filler(text, at + 1, state)
        end = _bare_end(text, first, False)
        if end > first and number_kind(text[first:end]) == NOT_A_NUMBER:
            break
        state[TRAITS] |= NETWORK_FIELDS
        at = _pass_marks(text, end, state)
    return at


@routine
def read_fields(text: Array, at: int, span: Array, state: Array) -> int:
    """Read one node's name, length and comments. The marks after a bare name stay in its span."""
    span[NAME] = at = pass_filler(text, at, state)
    if at < len(text) and (text[at] == SINGLE or text[at] == DOUBLE):
        at = _quoted_end(text, at, state)
    else:
        at = _name_end(text, at, state)
    span[NAME_END] = span[LENGTH] = span[LENGTH_END] = at
    at = _pass_marks(text, at, state)
    if at < len(text) and text[at] == COLON:
        span[LENGTH] = first = pass_filler(text, at + 1, state)
        span[LENGTH_END] = at = _bare_end(text, first, False)
        if at > first and number_kind(text[first:at]) == NOT_A_NUMBER:
            state[OUTCOME] = CUT if _skip(text, at, state) == len(text) else BAD_LENGTH
            return first
        n_more = 2
        if at < len(text) and text[at] == COLON:  # support may follow, as in ":0.1:95"
            end = _bare_end(text, at + 1, False)
            if end > at + 1 and number_kind(text[at + 1 : end]) != NOT_A_NUMBER:
                at, n_more = end, 1
        at = _pass_marks(text, at, state)
        if at < len(text) and text[at] == COLON:
            at = _pass_network_fields(text, at, n_more, state)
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
            if at == first and KIND[text[at]] == BLANK:
                first += 1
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
