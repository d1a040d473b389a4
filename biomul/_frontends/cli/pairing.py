"""Which tree of one file ``biomul compare`` compares with which of the other."""

from __future__ import annotations

import unicodedata
from typing import NamedTuple

from biomul._errors import OptionError, warn
from biomul._io.gaps import Place
from biomul._messages import Message, Phrase
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import listing, quoted

Places = list[Place]


class Row(NamedTuple):
    """Two places and their trees. A tree may be missing, and under --by-name a place too."""

    i: int | None
    j: int | None
    a: MulTree | None
    b: MulTree | None
    names: list[str | None]  # a missing tree may have one too


def rows_of(first: Places, second: Places, files: list[str], by_name: bool) -> list[Row]:
    places = _by_name(first, second, files) if by_name else _in_order(first, second, files)
    rows = []
    for i, j in places:
        both = None if i is None else first[i], None if j is None else second[j]
        a, b = (x if isinstance(x, MulTree) else None for x in both)
        rows.append(Row(i, j, a, b, [None if x is None else x.name for x in both]))
    if gaps := [str(k) for k, row in enumerate(rows) if not (row.a and row.b)]:
        what = "a tree of that name" if by_name else "a tree"
        warn(
            f"{len(gaps)} of the rows are NaN, as one file lacks {what} "
            f"(rows {listing(gaps)}, counted from 0)"
        )
    return rows


def _names(trees: Places) -> dict[str, int]:
    """The place of each name, in order. If a tree and a gap share a name, it is the tree's."""
    found = sorted(enumerate(trees), key=lambda place: isinstance(place[1], MulTree))
    places = {_key(tree): i for i, tree in found if tree.name}
    return dict(sorted(places.items(), key=lambda item: item[1]))


def _key(tree: Place) -> str:
    """Systems differ in how they store the accents of a file's name."""
    return unicodedata.normalize("NFC", tree.name or "")


def _in_order(
    first: Places, second: Places, files: list[str]
) -> list[tuple[int | None, int | None]]:
    n, a, b = max(len(first), len(second)), _names(first), _names(second)
    if min(len(first), len(second)) not in (1, n):
        named = ", --by-name pairs the trees by their names" if a.keys() & b.keys() else ""
        raise OptionError(
            f"{files[0]} has {len(first)} trees and {files[1]} has {len(second)}; compare needs "
            f"equal numbers or a single tree{named}, and 'matrix --others' takes any"
        )
    moved = [quoted(name) for name in a if name in b and a[name] != b[name]]
    if moved and len(first) == len(second):
        warn(
            Message(
                Phrase(
                    "{} and {} are compared in order, but names stand at different places", *files
                ),
                "pass --by-name to compare the trees of equal name",
                details=f"these are {listing(moved)}",
            )
        )
    return [(k % len(first), k % len(second)) for k in range(n)]


def _by_name(
    first: Places, second: Places, files: list[str]
) -> list[tuple[int | None, int | None]]:
    for file, trees in zip(files, (first, second), strict=True):
        place = _names(trees)
        for i, tree in enumerate(trees):
            if isinstance(tree, MulTree) and place.get(_key(tree)) != i:
                source = arrays_of(tree).header.source or file
                fault = "has no name"
                if tree.name:
                    fault = f"shares the name {quoted(tree.name)} with another"
                raise OptionError(f"--by-name needs distinct names, but {source} {fault}")
    a, b = _names(first), _names(second)
    if not a.keys() & b.keys():
        raise OptionError(
            f"no tree name occurs in both files: {files[0]} has {listing(map(quoted, a), 3)} and "
            f"{files[1]} has {listing(map(quoted, b), 3)}"
        )
    return [(a.get(name), b.get(name)) for name in a | b]
