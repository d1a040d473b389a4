"""``read`` and ``iter_trees``."""

from __future__ import annotations

import contextlib
import itertools
import numbers
from collections.abc import Iterator
from typing import Any, Literal, cast, overload

from biomul._adapters import biopython, dendropy
from biomul._errors import OptionError, TreeFormatError
from biomul._io import nexus
from biomul._io.cursor import Cursor
from biomul._io.decode import Source, chunks, source_name
from biomul._io.newick.file import newick_trees
from biomul._io.xml import xml_trees
from biomul._trees.tree import MulTree

FORMATS = ("newick", "nhx", "nexus", "nexml", "phyloxml")


@overload
def read(
    source: Source, format: str | None = None, into: None = None, burnin: float = 0
) -> list[MulTree]: ...
@overload
def read(
    source: Source, format: str | None = None, *, into: Literal["biopython"], burnin: float = 0
) -> list[biopython.BiopythonTree]: ...
@overload
def read(
    source: Source, format: str | None, into: Literal["biopython"], burnin: float = 0
) -> list[biopython.BiopythonTree]: ...
@overload
def read(
    source: Source, format: str | None = None, *, into: Literal["dendropy"], burnin: float = 0
) -> dendropy.DendropyList: ...
@overload
def read(
    source: Source, format: str | None, into: Literal["dendropy"], burnin: float = 0
) -> dendropy.DendropyList: ...
def read(
    source: Source,
    format: str | None = None,
    into: Literal["biopython", "dendropy"] | None = None,
    burnin: float = 0,
) -> Any:
    """Read all the trees of a file, keeping repeated labels.

    Parameters
    ----------
    source : path or open file
        Gzipped or not, in any common encoding. ``"-"`` is standard input.
    format : {"newick", "nhx", "nexus", "nexml", "phyloxml"}, optional
        Detected from the content by default.
    into : {"biopython", "dendropy"}, optional
        The kind of tree to make; :class:`MulTree` by default.
    burnin : int or float
        How many trees to drop from the start: a count, or a fraction below 1 (rounded down).

    Returns
    -------
    list or dendropy.TreeList

    Raises
    ------
    TreeFormatError
        If the file is broken or ambiguous, or holds no tree.

    See Also
    --------
    iter_trees

    Examples
    --------
    >>> import io
    >>> biomul.read(io.StringIO("((a,b),a); (a,a,b);"))
    [<MulTree: 3 leaves, 2 labels>, <MulTree: 3 leaves, 2 labels>]
    """
    trees = list(iter_trees(source, format, cast(Any, into), burnin))
    return dendropy.tree_list(trees) if into == "dendropy" else trees


@overload
def iter_trees(
    source: Source, format: str | None = None, into: None = None, burnin: float = 0
) -> Iterator[MulTree]: ...
@overload
def iter_trees(
    source: Source, format: str | None = None, *, into: Literal["biopython"], burnin: float = 0
) -> Iterator[biopython.BiopythonTree]: ...
@overload
def iter_trees(
    source: Source, format: str | None, into: Literal["biopython"], burnin: float = 0
) -> Iterator[biopython.BiopythonTree]: ...
@overload
def iter_trees(
    source: Source, format: str | None = None, *, into: Literal["dendropy"], burnin: float = 0
) -> Iterator[dendropy.DendropyTree]: ...
@overload
def iter_trees(
    source: Source, format: str | None, into: Literal["dendropy"], burnin: float = 0
) -> Iterator[dendropy.DendropyTree]: ...
def iter_trees(
    source: Source,
    format: str | None = None,
    into: Literal["biopython", "dendropy"] | None = None,
    burnin: float = 0,
) -> Iterator[Any]:
    """Yield the trees of a file one at a time. The arguments are those of :func:`read`.

    Newick and NEXUS are streamed. XML is read whole, and so is any file when ``burnin`` is a
    fraction. DendroPy trees of one call share a taxon namespace.
    """
    if format is not None and str(format).lower() not in FORMATS:
        raise OptionError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if into not in (None, "biopython", "dendropy"):
        raise OptionError(f"into must be None, 'biopython' or 'dendropy', not {into!r}")
    check_burnin(burnin)
    trees = after_burnin(_trees(source, format and format.lower()), burnin, source_name(source))
    if into is None:
        return trees
    return map(biopython.to_host if into == "biopython" else dendropy.Builder().to_host, trees)


def check_burnin(burnin: Any) -> None:
    valid = isinstance(burnin, numbers.Real) and (
        0 <= float(burnin) < 1 or (float(burnin) > 1 and burnin % 1 == 0)
    )
    if not (valid or (isinstance(burnin, numbers.Integral) and burnin == 1)):  # 1.0 could be "all"
        raise OptionError(f"burnin must be a count or a fraction below 1, not {burnin!r}")


def after_burnin(trees: Iterator[MulTree], burnin: float, name: str) -> Iterator[MulTree]:
    if 0 < burnin < 1:
        every = list(trees)
        yield from every[int(round(burnin * len(every), 6)) :]
        return
    dropped = sum(1 for _ in itertools.islice(trees, int(burnin)))
    first = next(trees, None)
    if first is None:
        raise OptionError(f"burnin={burnin} leaves none of the {dropped} trees of {name}")
    yield first
    yield from trees


def _trees(source: Source, format: str | None) -> Iterator[MulTree]:
    text = chunks(source)
    with contextlib.closing(text):  # type: ignore[type-var]
        cursor = Cursor(text, source_name(source))
        found = _detect(cursor)
        if format is not None and found != {"nhx": "newick"}.get(format, format):
            if not (found == "xml" and format.endswith("xml")):
                raise TreeFormatError(f"the content is {found}, not {format}", cursor.file)
        if found == "xml":
            yield from xml_trees(cursor, format)
        else:
            yield from nexus.nexus_trees(cursor) if found == "nexus" else newick_trees(cursor)
        if not cursor.n_trees:
            raise TreeFormatError(f"no tree found (read as {found})", cursor.file)


def _detect(cursor: Cursor) -> str:
    cursor.more()
    ahead = Cursor(iter([cursor.text]), cursor.file)
    try:
        comments = ahead.skip()
    except TreeFormatError:  # a first comment that is open, or longer than the text at hand
        return "newick"
    if ahead.ended and cursor.final and not comments:
        raise TreeFormatError("the file is empty", cursor.file)
    if ahead.text.startswith(b"<", ahead.at):
        return "xml"
    if header := nexus.HEADER.search(ahead.text, ahead.at, ahead.at + 1024):
        title = ahead.text[ahead.at : header.start()]
        if not title or (title.rstrip(b" \t").endswith(b"\n") and b");" not in title):
            cursor.at = len(cursor.text) - len(ahead.text) + header.start()
            return "nexus"
    return "newick"
