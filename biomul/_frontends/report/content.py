"""What a section of the page is made of. All its text is plain, and is escaped by the page."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from biomul._errors import BiomulWarning
from biomul._frontends.report.embedding import Picture
from biomul._messages import Message, Text

#: A table shows so many rows, and leaves the others to a download.
MOST_ROWS = 10


class Run(NamedTuple):
    """What only the command knows. No path in it leads out of the input's folder."""

    files: Sequence[tuple[str, str]]  # the content and the name of each
    warnings: Sequence[BiomulWarning]
    command: str
    worded: Callable[[Message | Text], str]  # a message as the page shows it


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Detail(NamedTuple):
    """A picture that opens on a click."""

    summary: str
    picture: Picture
    is_open: bool = False


class Section(NamedTuple):
    """The answer to one question. The fields are in the order in which the page shows them."""

    finding: str
    points: Sequence[str] = ()  # a list that spells the finding out
    notes: Sequence[str] = ()
    picture: Picture | None = None
    tables: Sequence[Table] = ()
    details: Sequence[Detail] = ()
    brief: str = ""  # for the first screen, where the finding itself would not do
    brief_points: Sequence[str] = ()  # a short list below it there


def skipped(what: str, reason: str) -> Section:
    return Section(f"{what} was skipped: {reason}.")


def in_words(items: Sequence[str], most: int = 6) -> str:
    """Such as "a", "a and b", "a, b and c" or "a, b and 7 more"."""
    if len(items) > most + 1:
        items = [*items[:most], f"{len(items) - most:,} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def sentence(text: str) -> str:
    """A clause with a full stop. Its first word may be a name, so that is left as it is."""
    return text if text.endswith((".", "?")) else f"{text}."


def percent(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.0995 else f"{share:.0%}"
