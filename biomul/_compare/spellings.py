"""Labels that found no partner, and look like one: ``mint.0`` and ``mint``, or ``Oak`` and ``oak``.

Every comparison that leaves labels out asks this, so it must cost little more than reading them.
"""

from __future__ import annotations

import bisect
import functools
from collections.abc import Iterable, Iterator, Sequence

from biomul._inputs.inputs import Inputs
from biomul._messages import Option, Phrase, Text
from biomul._trees.names import alike_between, alike_phrase, folded
from biomul._trees.rules import remedy_for_alike
from biomul._words import listing

Twins = tuple[str, str]
_Keyed = tuple[str, str]  # what a label is sorted by, and the label

_SAME_LABEL = Phrase(
    "if they are the same, spell them alike or give them one label with {}", Option("labels")
)

_MOST_EXTENSIONS = 12  # of one label, such as the copies of a gene
_REMEMBERED = 1 << 14

_folded = functools.lru_cache(_REMEMBERED)(folded)


def unshared_labels(inputs: Inputs, i: int, j: int) -> tuple[list[str], list[str]]:
    """The labels that only tree ``i`` has, and those that only tree ``j`` has."""
    start, label = inputs.forest.start, inputs.forest.label
    a, b = ({-1, *label[start[k] : start[k + 1]].tolist()} for k in (i, j))  # -1 is no label
    return [inputs.labels[x] for x in sorted(a - b)], [inputs.labels[x] for x in sorted(b - a)]


def twins_between(ours: Sequence[str], theirs: Sequence[str]) -> list[Twins]:
    """The pairs of one of our labels and a different one of theirs that look alike.

    Such labels nearly always begin or end alike. So only a few candidates are compared, which are
    found once from the labels' beginnings and once from their ends.
    """
    if not (ours and theirs):
        return []
    candidates = set()
    for direction in 1, -1:
        own, other = (
            sorted((_folded(label)[::direction], label) for label in side)
            for side in (ours, theirs)
        )
        candidates.update(_beginning_alike(own, other))
        candidates.update((x, y) for y, x in _beginning_alike(other, own))
    return sorted(filter(_look_alike, candidates))


def _beginning_alike(own: list[_Keyed], other: list[_Keyed]) -> Iterator[Twins]:
    """Each label with the next other one in the alphabet, and with all those that it begins."""
    for key, label in own:
        first = bisect.bisect_left(other, (key, ""))
        for other_key, other_label in other[first : first + _MOST_EXTENSIONS]:
            if other_label != label and other_key[:2] == key[:2]:
                yield label, other_label
            if not other_key.startswith(key):
                break


@functools.lru_cache(_REMEMBERED)
def _look_alike(pair: Twins) -> bool:
    return bool(alike_between([pair[0]], [pair[1]]))


def differ_only_in_form(pair: Twins) -> bool:
    """Whether they are equal but for their case, accents or punctuation."""
    return _folded(pair[0]) == _folded(pair[1])


def in_words(pairs: Iterable[Twins], most: int = 6) -> str:
    return listing((alike_phrase(*pair) for pair in pairs), most)


def remedy_for(pairs: Sequence[Twins], inputs: Inputs) -> Text:
    """A rule that joins these labels, if the caller gave none and a simple one does so."""
    rule = remedy_for_alike(pairs, inputs.labels) if inputs.names_are_labels else None
    return rule or _SAME_LABEL
