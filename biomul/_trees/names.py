"""Names that must differ, and names that were perhaps meant to be the same."""

from __future__ import annotations

import contextlib
import difflib
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from biomul._words import quoted

_PUNCTUATION, _NUMBER = re.compile(r"[\W_]+"), re.compile(r"\d+")
# Where the mark of a copy may begin: at punctuation, or at one or two last letters after a digit.
_MARK = re.compile(r"(?<=[^\W_])[\W_]|(?<=\d)[^\W\d_]{1,2}$")
_MOST_MARKS = 3
_LEAST_SIMILAR = 0.85  # the share of their letters that two spellings have in common
_MAIN_COPY = ".main"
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
    plain = label if label.isascii() else unicodedata.normalize("NFKD", _repaired(label))
    return _PUNCTUATION.sub("", plain).casefold()


def composed(label: str) -> str:
    """The label with each accent and its letter as one character."""
    return unicodedata.normalize("NFC", label)


def alike_phrase(a: str, b: str) -> str:
    """Such as ``'4711' and '4711A'``. If they differ only in their encoding, it says how."""
    if composed(a) == composed(b):
        first, second = ("NFC" if x == composed(x) else "NFD" for x in (a, b))
        return f"{quoted(a)} and {quoted(b)} (accents encoded as Unicode {first} and {second})"
    if _repaired(a) == _repaired(b):
        return f"{quoted(a)} and {quoted(b)} (one is UTF-8 that was read as Latin-1)"
    return f"{quoted(a)} and {quoted(b)}"


def _repaired(label: str) -> str:
    """The label that was meant, if it is UTF-8 that some program has read byte by byte."""
    for encoding in () if label.isascii() else ("cp1252", "latin-1"):
        with contextlib.suppress(UnicodeError):
            return composed(label.encode(encoding).decode())
    return composed(label)


def _stems(label: str) -> list[str]:
    """What is left without the marks that the label may end in, folded and from the longest."""
    cuts = [mark.start() for mark in _MARK.finditer(label)][-_MOST_MARKS:]
    return [folded(label[:cut]) for cut in reversed(cuts)]


def look_alikes(ours: Iterable[str], theirs: Iterable[str]) -> list[str]:
    """An `alike_phrase` for each of our labels that may be one of theirs."""
    return [alike_phrase(a, b) for a, b in alike_between(ours, theirs)]


def alike_between(ours: Iterable[str], theirs: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs of one of our labels and one of theirs, among labels that found no partner.

    Two are alike if they are equal once folded, or if one is the other with the mark of a copy, as
    ``mint.0`` is of ``mint`` and ``oak_1A`` of ``oak_1``. HybPiper's ``mint.main`` also stands for
    ``mint``. They are alike too if one begins or ends the other, or if they differ by a slip of the
    pen, but not if they are merely numbered differently. That last search takes quadratic time, so
    among very many labels only the first get it.
    """
    own, other = sorted(ours), sorted(theirs, reverse=True)
    by_key = {folded(label): label for label in other}
    by_stem: dict[str, str] = {}
    for label in other:
        by_stem |= dict.fromkeys(_stems(label), label)
    pairs = []
    for k, label in enumerate(own):
        key, stems = folded(label), _stems(label)
        found = next((by_key[x] for x in (key, *stems) if x in by_key), by_stem.get(key))
        if found is None and stems and (mate := by_stem.get(stems[0])):
            found = mate if label.endswith(_MAIN_COPY) or mate.endswith(_MAIN_COPY) else None
        if found is None and k * len(by_key) < _MOST_COMPARED:
            found = min((by_key[x] for x in by_key if _alike(key, x)), default=None)
        if found is not None:
            pairs.append((label, found))
    return pairs


def _alike(a: str, b: str) -> bool:
    short, long = sorted((a, b), key=len)
    if len(short) < 3 or not set(_NUMBER.findall(short)) <= set(_NUMBER.findall(long)):
        return False
    if long.startswith(short) or long.endswith(short):
        return True
    if len(set(a) ^ set(b)) > (1 - _LEAST_SIMILAR) * (len(a) + len(b)):  # this spares difflib
        return False
    return bool(difflib.get_close_matches(a, [b], 1, _LEAST_SIMILAR))
