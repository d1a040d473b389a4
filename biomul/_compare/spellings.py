"""Labels that found no partner, and look like one: ``mint.0`` and ``mint``, or ``Oak`` and ``oak``.

Every comparison that leaves labels out asks this, so it must cost little more than reading them.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from biomul._errors import LabelWarning, warn
from biomul._inputs.inputs import Inputs
from biomul._messages import Message, Option, Phrase, Text
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.names import alike_between, alike_phrase, folded
from biomul._trees.rules import remedy_for_alike
from biomul._words import listing

Twins = tuple[str, str]

_SAME_LABEL = Phrase(
    "if they are the same, spell them alike or give them one label with {}", Option("labels")
)

_MOST_BEGINNINGS, _MOST_SUSPECTS = 4, 100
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
    own, other = set(ours), set(theirs)
    labels = sorted(own | other)
    keys = list(map(_folded, labels))
    candidates = set()
    for direction in keys, [key[::-1] for key in keys]:
        for i, j in _beginning_alike(direction):
            x, y = labels[i], labels[j]
            if x in own and y in other:
                candidates.add((x, y))
            if y in own and x in other:
                candidates.add((y, x))
    return sorted(pair for pair in candidates if _look_alike(pair))


def _beginning_alike(keys: list[str]) -> Iterator[tuple[int, int]]:
    """The indices of neighbours in the alphabet, and of each key and those that it begins with."""
    open_keys: list[int] = []  # the previous key and those that begin it, the shortest first
    for j in sorted(range(len(keys)), key=keys.__getitem__):
        key = keys[j]
        if open_keys and not key.startswith(keys[open_keys[-1]]):
            previous = open_keys.pop()
            if key[:2] == keys[previous][:2]:
                yield previous, j
            while open_keys and not key.startswith(keys[open_keys[-1]]):
                open_keys.pop()
        for i in open_keys[-_MOST_BEGINNINGS:]:
            yield i, j
        open_keys.append(j)


@functools.lru_cache(_REMEMBERED)
def _look_alike(pair: Twins) -> bool:
    return bool(alike_between([pair[0]], [pair[1]]))


def warn_of_twins(forest: Forest, labels: Sequence[str], names_are_labels: bool) -> None:
    """For an analysis of all these trees together: name the labels that may be one.

    Related species often have similar names. So two labels that some tree has both of are taken
    to be distinct, unless they differ only in form.
    """
    number = {label: x for x, label in enumerate(labels)}

    @functools.cache
    def holders(label: str) -> Array:
        return np.logical_or.reduceat(forest.label == number[label], forest.start[:-1])

    suspects = [(x, y) for x, y in twins_between(labels, labels) if x < y][:_MOST_SUSPECTS]
    pairs = [
        (x, y)
        for x, y in suspects
        if not (holders(x).all() or holders(y).all())
        and (differ_only_in_form((x, y)) or not (holders(x) & holders(y)).any())
    ]
    if pairs:
        problem = Phrase("{} look alike, but count as different labels", in_words(pairs))
        rule = remedy_for_alike(pairs, labels) if names_are_labels else None
        warn(Message(problem, rule or _SAME_LABEL), LabelWarning)


def differ_only_in_form(pair: Twins) -> bool:
    """Whether they are equal but for their case, accents or punctuation."""
    return _folded(pair[0]) == _folded(pair[1])


def in_words(pairs: Iterable[Twins], most: int = 6) -> str:
    return listing((alike_phrase(*pair) for pair in pairs), most)


def remedy_for(pairs: Sequence[Twins], inputs: Inputs) -> Text:
    """A rule that joins these labels, if the caller gave none and a simple one does so."""
    rule = remedy_for_alike(pairs, inputs.labels) if inputs.names_are_labels else None
    return rule or _SAME_LABEL
