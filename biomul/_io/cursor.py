"""A position in a stream of text that knows its line and column."""

from __future__ import annotations

import bisect
import re
from collections.abc import Iterator

import numpy as np

from biomul._errors import BiomulWarning, FormatWarning, TreeFormatError, message_of, warn
from biomul._io.gaps import Gap, Reason
from biomul._io.limits import MAX_STEPS, Allowance
from biomul._messages import Message, Phrase, Text, as_message
from biomul._words import quoted

_AHEAD, _FEW_LINES = 1 << 16, 30
# Byte-order and end marks count as blanks.
_BLANKS = re.compile(rb"(?:\s+|\xef\xbb\xbf|\xc2\xa0|\x1a){0,999}")
_BRACKET = re.compile(rb"[][]")
_GAP_STEPS = {Reason.MISSING: 10, Reason.DAMAGED: 30, Reason.CUT_OFF: 0}


class Fault(Exception):
    """What is wrong with one tree, and where in ``Cursor.text``. Other trees may still be sound."""

    def __init__(self, cause: Message | Text, at: int, ends_early: bool = False) -> None:
        self.cause, self.at, self.ends_early = cause, at, ends_early


class Cursor:
    """Holds the part of the stream that is being read: ``text``, from ``at`` on.

    The files of one source share their ``allowance``, and the warnings that were ``said``. Networks
    in the text are refused, unless the cursor ``unfolds`` them.
    """

    def __init__(
        self,
        chunks: Iterator[bytes],
        file: str | None,
        allowance: Allowance | None = None,
        said: set[str] | None = None,
        unfolds: bool = False,
    ) -> None:
        self.unfolds = unfolds
        self.file, self.allowance = file, allowance or Allowance(file)
        self.said = set() if said is None else said
        self.text, self.at, self.final = b"", 0, False
        self.judged = 0  # up to here, the line is known to be no title
        self.n_places = 0  # trees and gaps so far
        self.name: str | None = None  # of the tree that is being read, once that is known
        self.on_new_line = False  # whether the last `skip` passed a line end
        self.has_semicolons = False  # in the text so far
        self.has_columns = True  # whether the text stands in the columns where the file has it
        self._chunks, self._coming = chunks, b""  # one chunk ahead, to know the last one
        self._unclosed: list[int] | None = None  # each "[" that nothing closes, once one was met
        self._first = self._known = 0, 1, 1  # position, line and column

    def more(self) -> None:
        """Drop the text before ``at`` and, as a rule, double the rest or reach the end."""
        self._first = self._known = 0, *self._place(self.at)
        parts = [self.text[self.at :]] if self.at < len(self.text) else []
        wanted = max(min(len(self.text) - self.at, self.allowance.bytes // 2), _AHEAD)
        while wanted > 0 and not self.final:
            if self._coming:
                parts.append(self._coming)
            wanted -= len(self._coming)
            coming = next(self._chunks, None)
            self._coming, self.final = coming or b"", coming is None
        self.text, self.at, self.judged = b"".join(parts), 0, 0
        self._unclosed = None
        self.has_semicolons = self.has_semicolons or b";" in self.text

    def match(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        """Match at the cursor, with a generous stretch of text ahead."""
        if len(self.text) - self.at < _AHEAD and not self.final:
            self.more()
        return pattern.match(self.text, self.at)

    def peek(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        """Match within the stretch that `match` or `skip` has made sure of, and no further."""
        return pattern.match(self.text, self.at, self.at + _AHEAD)

    def line_end(self) -> int:
        """Where the line at the cursor ends. This may call `more`."""
        while (end := self.text.find(b"\n", self.at)) < 0 and not self.final:
            self.more()
        return len(self.text) if end < 0 else end

    def skip(self) -> list[str]:
        """Pass blanks and comments, and return the comments."""
        comments: list[str] = []
        self.on_new_line = False
        self.allowance.step()
        while True:
            blanks = self.match(_BLANKS)
            if blanks and blanks.end() > self.at:
                self.at, self.on_new_line = blanks.end(), self.on_new_line or b"\n" in blanks[0]
            elif not self.text.startswith(b"[", self.at):
                return comments
            elif (end := self.comment_end(self.at)) > 0:
                self.allowance.step()
                comments.append(decoded(self.text[self.at + 1 : end - 1]))
                self.at = end
            elif self.final:
                raise Fault("a comment opened with '[' is never closed", self.at, ends_early=True)
            else:
                self.more()

    def comment_end(self, at: int) -> int:
        """`comment_end` in the text at hand."""
        end = 0 if self.reach(at) == at + 1 else comment_end(self.text, at)
        if not end and self.final:
            self.find_unclosed()
        return end

    def find_unclosed(self) -> None:
        """Call this on meeting an open comment, so that no other is followed to the end again."""
        if self._unclosed is None:
            signs = np.frombuffer(self.text, np.uint8)
            places = np.flatnonzero((signs == ord("[")) | (signs == ord("]")))
            opens = signs[places] == ord("[")
            depth = np.cumsum(np.where(opens, 1, -1))
            least_from_here = np.minimum.accumulate(depth[::-1])[::-1]
            self._unclosed = places[opens & (least_from_here == depth)][:MAX_STEPS].tolist()

    def reach(self, at: int) -> int:
        """How far a reader from ``at`` on need look: to just after a "[" that is never closed."""
        unclosed = self._unclosed or ()
        i = bisect.bisect_left(unclosed, at)
        return unclosed[i] + 1 if i < len(unclosed) else len(self.text)

    @property
    def ended(self) -> bool:
        return self.final and self.at == len(self.text)

    def _place(self, at: int) -> tuple[int, int]:
        start, line, column = self._known if self._known[0] <= at else self._first
        if line_start := self.text.rfind(b"\n", start, at) + 1:
            line += _line_ends(self.text, start, at)
            start, column = line_start, 1
        self._known = at, line, column + len(decoded(self.text[start:at]))
        return self._known[1:]

    def error(self, cause: Message | Text, at: int | None = None) -> TreeFormatError:
        """An error in the tree that is being read."""
        line, column = self._place(self.at if at is None else at)
        shown = column if self.has_columns else None
        return TreeFormatError(cause, self.file, self.n_places + 1, line, shown)

    def explained(self, fault: Fault) -> TreeFormatError:
        """A fault as an error that quotes the text around it."""
        before = self.text[max(fault.at - 24, 0) : fault.at].rpartition(b"\n")[2]
        after = self.text[fault.at : fault.at + 16].partition(b"\n")[0]
        near = (before + after).decode("utf-8", "ignore").strip()
        message = as_message(fault.cause)
        if near:
            message = message.with_problem(Phrase("{}, at {!r}", message.problem, near))
        return self.error(message, fault.at)

    def gap(self, reason: Reason, error: TreeFormatError, end: int) -> Gap:
        """Leave the place of the tree that is being read empty, and move to ``end``."""
        self.allowance.step(_GAP_STEPS[reason])
        gap = Gap(reason, error, self.name, self.n_places)
        self.at, self.n_places, self.name = end, self.n_places + 1, None
        return gap

    def missing(self, end: int) -> Gap:
        """The gap for text that stands in place of a tree, from the cursor to ``end``."""
        cause = "there is no tree"
        if self.has_columns:  # or else the text is not the file's own
            cause += f", only {quoted(decoded(self.text[self.at : end]).strip())}"
        return self.gap(Reason.MISSING, self.error(cause), end)

    def damaged(self, fault: Fault, end: int) -> Gap:
        """The gap for a faulty tree whose text goes up to ``end``."""
        if fault.ends_early:  # then so much text was searched for the end
            self.allowance.step((self.reach(self.at) - self.at) >> 10)
        is_last = self.final and not self.text[end : end + _AHEAD].strip()
        cut = is_last and fault.ends_early and self.text.find(b";", fault.at) < 0
        reason = Reason.CUT_OFF if cut and self.n_places else Reason.DAMAGED
        return self.gap(reason, self.explained(fault), end)

    def warn_once(
        self,
        kind: str,
        cause: Message | Text,
        at: int | None = None,
        category: type[BiomulWarning] = FormatWarning,
    ) -> None:
        """Warn about this place, unless the source has had a warning of this ``kind``."""
        if kind not in self.said:
            self.say_once(kind, message_of(self.error(cause, at)), category)

    def say_once(
        self, kind: str, message: Message, category: type[BiomulWarning] = FormatWarning
    ) -> None:
        """`warn_once` for a message that has its place already."""
        if kind not in self.said:
            self.said.add(kind)
            warn(message, category)


def _line_ends(text: bytes, start: int, stop: int) -> int:
    """``bytes.count`` is slow. A few long lines are best found singly, and many at once."""
    for count in range(_FEW_LINES):
        if not (start := text.find(b"\n", start, stop) + 1):
            return count
    rest = np.frombuffer(text, np.uint8, stop - start, start)
    return _FEW_LINES + int(np.count_nonzero(rest == ord("\n")))


def comment_end(text: bytes, at: int) -> int:
    """The position after the possibly nested comment that opens at ``at``, or 0 if it is open."""
    depth = 0
    for bracket in _BRACKET.finditer(text, at):
        depth += 1 if bracket[0] == b"[" else -1
        if depth == 0:
            return bracket.end()
    return 0


def decoded(text: bytes) -> str:
    return text.decode("utf-8", "replace")
