"""``read`` and ``iter_trees``."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, Literal, overload

from biomul._adapters import biopython, dendropy
from biomul._adapters.kinds import check_into
from biomul._errors import OptionError
from biomul._io.burnin import after_burnin, check_burnin
from biomul._io.places import Reading, held, source_places
from biomul._io.sources import Source, source_name
from biomul._messages import Either, Keyword, Phrase
from biomul._runtime import memory
from biomul._trees.tree import MulTree, arrays_of

Errors = Literal["raise", "skip"]
Networks = Literal["error", "unfold"]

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
    networks: Networks = "error",
) -> list[MulTree]: ...
@overload
def read(
    source: Source,
    format: str | None = None,
    into: Literal["biopython"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
    networks: Networks = "error",
) -> list[biopython.BiopythonTree]: ...
@overload
def read(
    source: Source,
    format: str | None = None,
    into: Literal["dendropy"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
    networks: Networks = "error",
) -> dendropy.DendropyList: ...
def read(
    source: Source,
    format: str | None = None,
    into: Literal["biopython", "dendropy"] | None = None,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
    networks: Networks = "error",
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
    networks : {"error", "unfold"}
        With ``"unfold"``, a network in extended Newick is read as the MUL-tree that has a copy of
        each hybrid below each of its parents. This takes every hybrid for a polyploid; see
        :doc:`/networks`.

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
    check_into(into)
    found = _trees(source, format, burnin, errors, networks, stream=False)
    trees = held(found, source, int(burnin))
    if into is None:
        return trees
    needed = _HOST_NODE_BYTES[into] * sum(len(arrays_of(tree).parent) + 2 for tree in trees)
    what = f"reading {source_name(source)} into {into}"
    memory.require(needed, what, Either("leave out into=, or use iter_trees", None))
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
    networks: Networks = "error",
) -> Iterator[MulTree]: ...
@overload
def iter_trees(
    source: Source,
    format: str | None = None,
    into: Literal["biopython"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
    networks: Networks = "error",
) -> Iterator[biopython.BiopythonTree]: ...
@overload
def iter_trees(
    source: Source,
    format: str | None = None,
    into: Literal["dendropy"] = ...,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
    networks: Networks = "error",
) -> Iterator[dendropy.DendropyTree]: ...
def iter_trees(
    source: Source,
    format: str | None = None,
    into: Literal["biopython", "dendropy"] | None = None,
    burnin: float = 0,
    *,
    errors: Errors = "raise",
    networks: Networks = "error",
) -> Iterator[Any]:
    """Yield the trees of a file one at a time. The arguments are those of :func:`read`.

    Newick and NEXUS are streamed. XML is read whole, and so is any file when ``burnin`` is a
    fraction. DendroPy trees of one call share a taxon namespace.
    """
    check_into(into)
    trees = _trees(source, format, burnin, errors, networks, stream=True)
    return trees if into is None else _into(into, trees)


def _trees(
    source: Source,
    format: str | None,
    burnin: float,
    errors: Errors,
    networks: Networks,
    stream: bool,
) -> Iterator[MulTree]:
    if format is not None and str(format).lower() not in FORMATS:
        raise OptionError(f"format must be one of {', '.join(FORMATS)}, not {format!r}")
    if errors not in ("raise", "skip"):
        raise OptionError(f"errors must be 'raise' or 'skip', not {errors!r}")
    check_burnin(burnin)
    reading = Reading(
        format=format and format.lower(),
        skip=errors == "skip",
        unfold=unfolds(networks),
        has_burnin=burnin > 0,
        stream=stream,
    )
    places = source_places(source, reading)
    kept = after_burnin(places, burnin, source) if burnin else places
    return (place for place in kept if isinstance(place, MulTree))


def unfolds(networks: Networks) -> bool:
    """Whether this value of the option asks for networks to be unfolded. Raises for a wrong one."""
    if not isinstance(networks, str) or networks not in ("error", "unfold"):
        problem = "{} must be 'error' or 'unfold', not {!r}"
        raise OptionError(Phrase(problem, Keyword("networks"), networks))
    return networks == "unfold"


def _into(host: str, trees: Iterable[MulTree]) -> Iterator[Any]:
    return map(biopython.to_host if host == "biopython" else dendropy.Builder().to_host, trees)
