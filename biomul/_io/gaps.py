"""Places in a source that hold no usable tree, and how they are reported."""

from __future__ import annotations

import enum
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from biomul._errors import FormatWarning, TreeFormatError, message_of, warn
from biomul._messages import Message, Phrase, Text
from biomul._trees.tree import MulTree, arrays_of

_MOST_LISTED = 20


class Flaw(enum.Enum):
    """Those faults of a whole file that are not handled as plain damage."""

    NO_TREE = enum.auto()  # among other files, it stands for a missing tree
    OTHER_CONTENT = enum.auto()  # such as sequences or a spreadsheet
    CUT_OFF = enum.auto()  # compressed data ends early, and what came before is sound

    def error(self, cause: Message | Text, *place: Any) -> TreeFormatError:
        """A `TreeFormatError` of these arguments, in which `flaw_of` finds this flaw."""
        error = TreeFormatError(cause, *place)
        vars(error)["_flaw"] = self
        return error


def flaw_of(error: TreeFormatError) -> Flaw | None:
    return getattr(error, "_flaw", None)


class Reason(enum.Enum):
    MISSING = "missing"  # the source itself says that there is no tree, as with NA
    DAMAGED = "damaged"
    CUT_OFF = "cut off"  # the last tree of a file that may still be growing


class Gap(NamedTuple):
    """A place without a usable tree. ``name`` and ``index`` are those that the tree would have."""

    reason: Reason
    error: TreeFormatError  # where it is, and what is wrong
    name: str | None = None
    index: int | None = None  # type: ignore[assignment]


Place = MulTree | Gap


def named_by_file(places: Iterator[Place], file: str, start: int | None = None) -> Iterator[Place]:
    """A lone tree is called as its file is, and others as ``file:name`` or ``file:number``.

    The trees, which were just read, are changed. They are counted anew from ``start``, if given.
    """
    first = list(itertools.islice(places, 2))
    for i, place in enumerate(itertools.chain(first, places)):
        name = f"{file}:{place.name or i}" if len(first) > 1 else file
        index = place.index if start is None else start + i
        if isinstance(place, Gap):
            place = place._replace(name=name, index=index)
        else:
            arrays_of(place).header = arrays_of(place).header._replace(name=name, position=index)
        yield place


class GapReport:
    """Collects the gaps of one source, for one warning on each reason."""

    def __init__(self) -> None:
        self.first: dict[Reason, list[TreeFormatError]] = {}
        self._counts = dict.fromkeys(Reason, 0)

    def add(self, gap: Gap) -> None:
        self._counts[gap.reason] += 1
        if self._counts[gap.reason] <= _MOST_LISTED:
            self.first.setdefault(gap.reason, []).append(gap.error)

    def warn(self, source: str) -> None:
        for reason, errors in self.first.items():
            count = self._counts[reason]
            if count == 1:
                which = "last tree" if reason is Reason.CUT_OFF else "tree"
                outcome = f"the {which} is {reason.value} and was skipped"
                warn(Phrase("{}; {}", message_of(errors[0]), outcome), FormatWarning)
                continue
            places = ", ".join(_place(error, source) for error in errors)
            rest = f" and {count - len(errors):,} more" if count > len(errors) else ""
            problem = f"{source}: {count:,} trees are {reason.value} and were skipped"
            first = Phrase("{}: {}{}. The first: {}", problem, places, rest, errors[0]._cause)
            warn(Message(first), FormatWarning)


def _place(error: TreeFormatError, source: str) -> str:
    file = str(error.file).removeprefix(source).lstrip("/\\")
    tree = f"tree {error.tree} (line {error.line})" if error.tree else ""
    return f"{file} {tree}".strip()
