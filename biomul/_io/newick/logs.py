"""What the programs for networks write around their results: scores, trials and repeats."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biomul._io.cursor import Cursor
from biomul._io.gaps import Place
from biomul._trees.network import fold
from biomul._trees.tree import MulTree

_FOR_DENDROSCOPE = re.compile(r"(?:Visualize in )?Dendroscope")  # by PhyloNet and SNaQ
# PhyloNet's echo of its command, whose list of gene trees looks like a tree, and SNaQ's score.
_REMARK = re.compile(rb"(?i)(?:InferNetwork\w*|MCMC_GT) \([^()]*(?:\) |\Z)|, with -loglik ")
# PhyloNet lists the best networks so far after each run, each behind its score.
_RUN, _TRIAL = re.compile(rb"Results after run #\d"), re.compile(rb"\n-?\d[-\d.E]*: ?\(")


def passed_log(cursor: Cursor) -> bool:
    """If text that holds no result is at the cursor, move to its end and return True."""
    is_run = bool(cursor.peek(_RUN))
    if not (is_run or cursor.peek(_REMARK)):
        return False
    cursor.at = cursor.line_end()
    while is_run and cursor.match(_TRIAL):
        cursor.allowance.step()
        cursor.at += 1
        cursor.at = cursor.line_end()
    return True


def without_repeats(places: Iterator[Place], cursor: Cursor) -> Iterator[Place]:
    """The places that come from this cursor, but for networks that repeat the one before."""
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
