"""Names that must differ, and names that were perhaps meant to be the same."""

from __future__ import annotations

import difflib
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

_PUNCTUATION, _NUMBER = re.compile(r"[\W_]+"), re.compile(r"\d+")
_MOST_COMPARED = 50_000  # pairs of labels, one by one


def unique_names(labels: Sequence[str]) -> list[str]:
    """Copies of ``x`` become ``x_1``, ``x_2`` and so on, passing over names that are taken."""
    copies = Counter(labels)
    taken = {label for label, count in copies.items() if count == 1 and label}
    serials = {label: itertools.count(1) for label in copies.keys() - taken}
    names = []
    for label in labels:
        name = label
        if label in serials:
            candidates = (f"{label or 'leaf'}_{serial}" for serial in serials[label])
            name = next(name for name in candidates if name not in taken)
            taken.add(name)
        names.append(name)
    return names


def folded(label: str) -> str:
    """The label without its case, accents and punctuation."""
    return _PUNCTUATION.sub("", unicodedata.normalize("NFKD", label)).casefold()


def look_alikes(ours: Iterable[str], theirs: Iterable[str]) -> list[str]:
    """Phrases such as ``'4711' and '4711A'``, for labels that found no partner on either side.

    Two are alike if they are equal once folded, if one begins or ends the other, or if they differ
    by a slip of the pen. Labels that are merely numbered differently are not.
    """
    others = {folded(label): label for label in sorted(theirs, reverse=True)}
    pairs = []
    for k, label in enumerate(sorted(ours)):
        own = folded(label)
        rivals = others if k * len(others) < _MOST_COMPARED else ()
        found = own if own in others else min((x for x in rivals if _alike(own, x)), default=None)
        if found is not None:
            pairs.append(f"{label!r} and {others[found]!r}")
    return pairs


def _alike(a: str, b: str) -> bool:
    short, long = sorted((a, b), key=len)
    if len(short) < 3 or not set(_NUMBER.findall(short)) <= set(_NUMBER.findall(long)):
        return False
    if long.startswith(short) or long.endswith(short):
        return True
    return bool(difflib.get_close_matches(a, [b], 1, 0.85))
