"""Lines in which a program writes its last network again, in another form."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biomul._io.cursor import Cursor
from biomul._io.gaps import Place
from biomul._trees.network import fold
from biomul._trees.tree import MulTree

_FOR_DENDROSCOPE = re.compile(r"(?:Visualize in )?Dendroscope")  # by PhyloNet and SNaQ


def without_repeats(places: Iterator[Place], cursor: Cursor) -> Iterator[Place]:
    """The places that come from this cursor, without such lines. Those are not counted either."""
    previous = None
    for place in places:
        if isinstance(previous, MulTree) and _repeats(place, previous):
            cursor.n_places -= 1
            previous = None
        else:
            previous = place
            yield place


def _repeats(place: Place, previous: MulTree) -> bool:
    if not (isinstance(place, MulTree) and place.name) or place.name == previous.name:
        return False
    if (previous.name, place.name) == ("multree", "network"):
        return True  # Polyphest also folds subtrees that are only nearly equal
    if not _FOR_DENDROSCOPE.fullmatch(place.name):
        return False
    ours, theirs = fold(place), fold(previous)
    return (ours.children, ours.names) == (theirs.children, theirs.names)
