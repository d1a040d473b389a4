"""Which tree of one file ``biomul compare`` compares with which of the other."""

from __future__ import annotations

from typing import NamedTuple

from biomul._errors import OptionError, listing, warn
from biomul._trees.tree import MulTree

Places = list[MulTree | None]


class Row(NamedTuple):
    """Two places and their trees. A tree may be missing, and under --by-name a place too."""

    i: int | None
    j: int | None
    a: MulTree | None
    b: MulTree | None


def rows_of(first: Places, second: Places, files: list[str], by_name: bool) -> list[Row]:
    places = _by_name(first, second, files) if by_name else _in_order(first, second, files)
    rows = [
        Row(i, j, None if i is None else first[i], None if j is None else second[j])
        for i, j in places
    ]
    if gaps := [str(k) for k, row in enumerate(rows) if not (row.a and row.b)]:
        what = "a tree of that name" if by_name else "a tree"
        warn(
            f"{len(gaps)} of the rows are NaN, as one file lacks {what} "
            f"({listing(gaps)}, counted from 0)"
        )
    return rows


def _names(trees: Places) -> dict[str, int]:
    return {tree.name: i for i, tree in enumerate(trees) if tree and tree.name}


def _in_order(
    first: Places, second: Places, files: list[str]
) -> list[tuple[int | None, int | None]]:
    n, a, b = max(len(first), len(second)), _names(first), _names(second)
    if min(len(first), len(second)) not in (1, n):
        named = ", --by-name pairs the trees by their names" * bool(a.keys() & b.keys())
        raise OptionError(
            f"{files[0]} has {len(first)} trees and {files[1]} has {len(second)}; compare needs "
            f"equal numbers or a single tree{named}, and 'matrix --others' takes any"
        )
    if len(first) == len(second) and (moved := [repr(x) for x in a if b.get(x, a[x]) != a[x]]):
        warn(
            f"{files[0]} and {files[1]} have {listing(moved)} at different places, and are "
            "compared in order; pass --by-name to compare the trees of equal name"
        )
    return [(k % len(first), k % len(second)) for k in range(n)]


def _by_name(
    first: Places, second: Places, files: list[str]
) -> list[tuple[int | None, int | None]]:
    for file, trees in zip(files, (first, second), strict=True):
        place = _names(trees)
        for i, tree in enumerate(trees):
            if tree and place.get(tree.name or "") != i:
                fault = (
                    f"shares the name {tree.name!r} with another" if tree.name else "has no name"
                )
                raise OptionError(
                    f"--by-name needs distinct names, but {tree._header.source or file} {fault}"
                )
    a, b = _names(first), _names(second)
    if not a.keys() & b.keys():
        raise OptionError(
            f"no tree name occurs in both files: {files[0]} has {listing(map(repr, a), 3)} and "
            f"{files[1]} has {listing(map(repr, b), 3)}"
        )
    return [(a.get(name), b.get(name)) for name in a | b]
