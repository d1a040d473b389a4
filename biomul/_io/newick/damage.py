"""Where a missing or damaged Newick tree ends, so that those after it keep their places."""

from __future__ import annotations

import re
import sys

import numpy as np

from biomul._io.cursor import Cursor, Fault

#: What programs write where they have no tree.
NO_TREE = rb"\#?N/?A|<NA>|n/?a|NaN|nan|None|none|NULL|null|(?i:no[ _]?tree|no[ _]?data)|\(\)"
# A name may come first, but it must not look like the start of a title such as "Outgroup: none".
_ROW_NAME = b"|".join(
    [
        rb"(?:'[^'\n]*')+[ =]+",
        rb"(?=tree |[^\s=\d]{0,200}\d)[^][(),;\n'#]{0,200}[=\t] {0,99}",
        rb"[^][()\s;'#\d]{0,200}\d[^][()\s;'#]{0,200}[ ,] {0,99}",
        rb"[^][()\s;'#]{0,200}[^][()\s;'#:=][ \t]+(?:[-\d.]+[ \t]+)*(?=N/?A|NaN|NoTree)",
    ]
)
MISSING = re.compile(
    rb"""(?P<name>%s)?(?:\[&.\] *)?"?(?:%s)"?[ \t]*(?:;|(?=\n)|\Z)""" % (_ROW_NAME, NO_TREE)
)

_NAME = rb"(?:(?:'[^'\n]*')+[ =]*|[^][(),;\s][^][(),;\n]*)?(?:\[[^]\n]*\] *)*"
_TREE_START = re.compile(_NAME + rb"(?=\()")
_TREE_END = re.compile(rb";[ \t]*(?:\n|\Z)")
_NEXT_ON_LINE = re.compile(rb";[ \t]*(?=[(['])")
_BETWEEN = re.compile(rb"\s*(?:[#>].*|//+\s*)?")
_NO_STRUCTURE = re.compile(rb"\[[^][]*\]|(?<![^(), ])'[^']*'")
_NEAR, _MOST_AHEAD, _MOST_LINES = 1 << 10, 1 << 26, 100


def confined(cursor: Cursor, fault: Fault, wrapped: bool) -> tuple[Fault, int]:
    """The fault of the tree at the cursor as it lies in that tree's own text, and where that ends.

    A tree that is cut off runs into the next, where the scanner then finds the fault. ``wrapped``
    says that the trees of this file are known to take several lines each.
    """
    near = _line_end(cursor.text, cursor.at, fault.at + _NEAR)  # a line may hold the whole file
    end = _end_within_line(cursor.text, cursor.at, fault.at, near)
    if end is None:
        end = _distant_end(cursor, fault, wrapped)
    text = cursor.text
    # A fault at the "(" that starts the next tree is explained well enough as it is.
    lies_in_next = fault.at > end if text.startswith(b"(", end) else fault.at >= end
    if lies_in_next and text[end : end + 100].strip():
        return Fault("unbalanced brackets, the tree breaks off before it is closed", end), end
    return fault, end


def _distant_end(cursor: Cursor, fault: Fault, wrapped: bool) -> int:
    fault.at -= cursor.at
    while not (cursor.final or _has_a_tree_after(cursor.text, cursor.at + fault.at)):
        cursor.more()
    fault.at += cursor.at
    text, start = cursor.text, cursor.at
    line_end = _line_end(text, start)
    if (end := _end_within_line(text, start, fault.at, line_end)) is not None:
        return end
    closed = _TREE_END.search(text, fault.at, line_end)
    if closed or (not wrapped and _trees_follow_by_line(text, line_end)):
        return line_end
    return _end_of_wrapped(text, start, fault.at)


def _has_a_tree_after(text: bytes, at: int) -> bool:
    found = _TREE_END.search(text, _line_end(text, at))
    return (found is not None and found.end() < len(text)) or len(text) - at > _MOST_AHEAD


def _line_end(text: bytes, at: int, stop: int = sys.maxsize) -> int:
    return end if (end := text.find(b"\n", at, stop)) >= 0 else min(len(text), stop)


def _depths(text: bytes) -> list[int]:
    """The depth after each round bracket, outside comments and quotes."""
    signs = np.frombuffer(_NO_STRUCTURE.sub(b"", text), np.uint8)
    brackets = signs[(signs == ord("(")) | (signs == ord(")"))]
    return np.cumsum(np.where(brackets == ord("("), 1, -1)).tolist()


def _is_whole(text: bytes) -> bool:
    """Do the brackets of this text make exactly one tree?"""
    depths = _depths(text)
    return bool(depths) and depths[-1] == 0 and min(depths[:-1]) > 0


def _end_within_line(text: bytes, start: int, at: int, line_end: int) -> int | None:
    """The end of a faulty tree that has another after it on its line."""
    stop = text.find(b";", at, line_end) + 1
    if stop and at > start and text.startswith(b"(", at) and _is_whole(text[at:stop]):
        return at  # a run that was started again wrote on where it had stopped
    for found in _NEXT_ON_LINE.finditer(text, at, line_end):
        following = text[found.end() : text.find(b";", found.end(), line_end) + 1 or line_end]
        if _is_whole(following) or MISSING.match(following):
            return found.start() + 1
    return None


def _trees_follow_by_line(text: bytes, at: int) -> bool:
    """Does a line with a whole tree come next, perhaps after more lines that break off?"""
    for _ in range(_MOST_LINES):
        if at >= len(text):
            break
        line = text[at + 1 : (at := _line_end(text, at + 1))]
        if MISSING.match(line):
            return True
        if not _BETWEEN.fullmatch(line):
            if not _TREE_START.match(line):
                break
            if _is_whole(line.partition(b");")[0] + b")" if b");" in line else line):
                return line.rstrip().endswith(b";") or text.find(b";") < 0
            if line.rstrip().endswith(b";") and min(_depths(line), default=0) < 0:
                break
    return False


def _end_of_wrapped(text: bytes, start: int, at: int) -> int:
    found = _TREE_END.search(text, at)
    stop = found.start() + 1 if found else len(text)
    line = text.rfind(b"\n", start, at) + 1
    if line and (name := _TREE_START.match(text, line)) and name.end() >= at:
        if _is_whole(text[name.end() : stop]):
            return line - 1
    return stop
