"""``read`` and ``iter_trees``."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable, Iterator
from typing import Any, Literal, overload

from biomul._adapters import biopython, dendropy
from biomul._errors import OptionError
from biomul._io.gaps import Gap, Place, Reason
from biomul._io.places import held, source_places
from biomul._io.sources import Source, source_name
from biomul._runtime import memory
from biomul._trees.tree import MulTree, arrays_of

Errors = Literal["raise", "skip"]

FORMATS = ("newick", "nhx", "nexus", "nexml", "phyloxml")
_HOST_NODE_BYTES = {"biopython": 300, "dendropy": 800}


@overload
def read(
    source: Source,
    format: str | None = None,
    into: None = None,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> list[MulTree]: ...
@overload
def read(
    source: Source,
    format: str | None = None,
    into: Literal["biopython"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> list[biopython.BiopythonTree]: ...
@overload
def read(
    source: Source,
    format: str | None = None,
    into: Literal["dendropy"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> dendropy.DendropyList: ...
def read(
    source: Source,
    format: str | None = None,
    into: Literal["biopython", "dendropy"] | None = None,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> Any:
    """Read all the trees of a file, keeping repeated labels.

    Parameters
    ----------
    source : path or open file
        A file, a folder, or a zip or tar archive; compressed or not, and in any common encoding.
        ``"-"`` is standard input. Trees from a folder or archive are named by their files.
    format : {"newick", "nhx", "nexus", "nexml", "phyloxml"}, optional
        Detected from the content by default.
    into : {"biopython", "dendropy"}, optional
        The kind of tree to make; :class:`MulTree` by default.
    burnin : int or float
        How many trees to drop from the start: a count, or a fraction below 1 (rounded down).
    errors : {"raise", "skip"}
        With ``"skip"``, damaged trees are left out with one warning that lists them, as missing
        ones (``NA``) always are. :attr:`MulTree.index` tells where the others stood.

    Returns
    -------
    list or dendropy.TreeList

    Raises
    ------
    TreeFormatError
        If the file is broken or ambiguous, holds no tree, or is over the
        :ref:`limits <input-limits>`.
    TooLargeError
        If the trees do not fit in memory.

    See Also
    --------
    iter_trees

    Examples
    --------
    >>> import io
    >>> biomul.read(io.StringIO("((a,b),a); (a,a,b);"))
    [<MulTree: 3 leaves, 2 labels>, <MulTree: 3 leaves, 2 labels>]
    """
    _check_into(into)
    trees = held(_trees(source, format, burnin, errors, stream=False), source, int(burnin))
    if into is None:
        return trees
    needed = _HOST_NODE_BYTES[into] * sum(len(arrays_of(tree).parent) + 2 for tree in trees)
    what = f"reading {source_name(source)} into {into}"
    memory.require(needed, what, "leave out into=, or use iter_trees")
    hosts = list(_into(into, trees))
    return dendropy.tree_list(hosts) if into == "dendropy" else hosts


@overload
def iter_trees(
    source: Source,
    format: str | None = None,
    into: None = None,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> Iterator[MulTree]: ...
@overload
def iter_trees(
    source: Source,
    format: str | None = None,
    into: Literal["biopython"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> Iterator[biopython.BiopythonTree]: ...
@overload
def iter_trees(
    source: Source,
    format: str | None = None,
    into: Literal["dendropy"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> Iterator[dendropy.DendropyTree]: ...
def iter_trees(
    source: Source,
    format: str | None = None,
    into: Literal["biopython", "dendropy"] | None = None,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
) -> Iterator[Any]:
    """Yield the trees of a file one at a time. The arguments are those of :func:`read`.

    Newick and NEXUS are streamed. XML is read whole, and so is any file when ``burnin`` is a
    fraction. DendroPy trees of one call share a taxon namespace.
    """
    _check_into(into)
    trees = _trees(source, format, burnin, errors, stream=True)
    return trees if into is None else _into(into, trees)


def _trees(
    source: Source, format: str | None, burnin: float, errors: Errors, stream: bool
) -> Iterator[MulTree]:
    if format is not None and str(format).lower() not in FORMATS:
        raise OptionError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if errors not in ("raise", "skip"):
        raise OptionError(f"errors must be 'raise' or 'skip', not {errors!r}")
    check_burnin(burnin)
    places = source_places(source, format and format.lower(), errors == "skip", burnin > 0, stream)
    kept = after_burnin(places, burnin, source) if burnin else places
    return (place for place in kept if isinstance(place, MulTree))


def _check_into(into: Any) -> None:
    if into not in (None, "biopython", "dendropy"):
        raise OptionError(f"into must be None, 'biopython' or 'dendropy', not {into!r}")


def _into(host: str, trees: Iterable[MulTree]) -> Iterator[Any]:
    return map(biopython.to_host if host == "biopython" else dendropy.Builder().to_host, trees)


def check_burnin(burnin: Any) -> None:
    valid = isinstance(burnin, numbers.Real) and (
        0 <= float(burnin) < 1 or (float(burnin) > 1 and burnin % 1 == 0)
    )
    if not (valid or (isinstance(burnin, numbers.Integral) and burnin == 1)):  # 1.0 could be "all"
        raise OptionError(f"burnin must be a count or a fraction below 1, not {burnin!r}")


def after_burnin(places: Iterator[Place], burnin: float, source: Source) -> Iterator[Place]:
    """Gaps count, so that two files stay in step; a last tree that is cut off does not."""
    if 0 < burnin < 1:
        every = held(places, source)
        growing = isinstance(every[-1], Gap) and every[-1].reason is Reason.CUT_OFF
        places, count = iter(every), int(round(burnin * (len(every) - growing), 6))
    else:
        count = int(burnin)
    dropped = sum(1 for _ in itertools.islice(places, count))
    for place in places:
        yield place
        if isinstance(place, MulTree):
            break
    else:
        name = source_name(source)
        raise OptionError(f"burnin={burnin} leaves none of the {dropped} trees of {name}")
    yield from places
