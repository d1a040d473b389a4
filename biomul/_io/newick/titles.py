"""Watching the lines between trees, since one may stand where a tree has failed."""

from __future__ import annotations

import math
import re

from biomul._errors import FormatWarning, TreeFormatError, message_of, warn
from biomul._io.cursor import Cursor, decoded
from biomul._messages import Message
from biomul._words import quoted

# ALE heads its species tree with "S:".
_SPECIES_TREE = re.compile(rb"S:|(?i:[-#>=*/ ']{0,80}(?:\w{1,20} ){0,2}species[ _-]?tree\b.{0,60})")


def among_gene_trees(tree: str) -> Message:
    """The warning about a tree whose name or heading calls it a species tree."""
    problem = f"{tree} seems to be a species tree, and counts like the others"
    return Message(problem, "remove it if it is one")


def passed_over(line: bytes) -> Message:
    """The warning about a line that may stand for a tree."""
    problem = f"{decoded(line[:60])!r} is no tree, and was passed over"
    return Message(problem, "if it stands for one, write NA")


def _shape(line: bytes) -> bytes:
    return line[:200].translate(None, b"0123456789").strip()


class Titles:
    """A line is suspect if its tree has more lines before it than another tree has.

    Lines that repeat the first tree's heading but for their digits are not. Those after the last
    tree count as the first one's, for a file may have its lines after each tree. A numbered
    heading is suspect too if the next one follows it at once, as in ``# gene 2`` and ``# gene 3``.
    """

    def __init__(self, cursor: Cursor) -> None:
        self._cursor, self._next_place = cursor, 0
        self._lines: list[bytes] = []  # since the last tree, without their digits
        self._first: list[bytes] | None = None
        self._fewest, self._most = math.inf, 0
        self._suspect: TreeFormatError | None = None
        # What those two become if another tree follows.
        self._latest: tuple[int, TreeFormatError | None] = 0, None
        self._heading = b""  # the last line, comment or name since the last tree
        self._words = b""  # the last that is no rule or flag
        self._doubled: TreeFormatError | None = None  # the one before it, if they are alike
        self._lone: TreeFormatError | None = None  # the first heading that had no tree
        self._species_tree: TreeFormatError | None = None  # the first that is headed so
        self._n_species_trees = 0

    def add_heading(self, text: bytes) -> None:
        """Note a line, comment or name that may stand for the next tree."""
        before, self._heading, self._doubled = self._heading, text.strip(), None
        shape = _shape(text)
        has_letters = shape != shape.swapcase()
        if has_letters and not shape.startswith(b"&"):
            self._words = self._heading
        if has_letters and before != self._heading and _shape(before) == shape:
            self._doubled = self._cursor.error(passed_over(before))

    def add(self, line: bytes) -> None:
        """Note the line at the cursor, which is being passed over."""
        shape = _shape(line)
        if not shape or (self._first is not None and not self._cursor.on_new_line):
            return
        self.add_heading(line)
        if shape == b";" and not self._lone:  # an empty tree
            self._lone = self._cursor.error(passed_over(line))
        if line.startswith((b"#", b"```")):
            return
        self._lines.append(shape)
        n = len(self._lines)
        if self._first is not None and n > self._most and self._lines != self._first[:n]:
            self._latest = n, self._cursor.error(passed_over(line))

    def doubt(self, line: bytes) -> None:
        """Warn of a title that may be a tree, but not of those that differ only in their digits."""
        cause = "this line was taken for a title; if it is a tree, add ';'"
        self._cursor.warn_once(f"title {_shape(line)!r}", cause)

    def end_of_heading(self) -> None:
        """A tree or gap is at the cursor."""
        self._note_batch()
        if _SPECIES_TREE.fullmatch(self._words) and b"gene" not in self._words.lower():
            self._n_species_trees += 1
            cause = among_gene_trees(f"the tree headed {quoted(decoded(self._words))}")
            self._species_tree = self._species_tree or self._cursor.error(cause)
        if self._first is None:
            self._first = self._lines
        else:
            self._fewest = min(self._fewest, len(self._lines))
        self._most, self._suspect = self._latest
        self._lone, self._doubled = self._lone or self._doubled, None
        self._heading = self._words = b""
        self._lines, self._next_place = [], self._cursor.n_places + 1

    def warn_of_suspects(self) -> None:
        """Call this at the end of the text."""
        self._note_batch()
        around_first = len(self._first or []) + len(self._lines)
        if self._species_tree and self._n_species_trees < self._cursor.n_places:
            self._cursor.say_once("species tree", message_of(self._species_tree))
        elif self._lone:
            warn(message_of(self._lone), FormatWarning)
        elif self._suspect and self._most > min(self._fewest, around_first):
            warn(message_of(self._suspect), FormatWarning)

    def _note_batch(self) -> None:
        if self._cursor.n_places > self._next_place:  # those trees had no lines before them
            self._fewest = 0
