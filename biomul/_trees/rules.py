"""Proposing a ``labels`` rule for names that have a gene's or a copy's mark on them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from biomul._messages import Either, Keyword, Phrase, Text
from biomul._trees.names import composed
from biomul._trees.tree import canonical

_SEPARATORS = "._|-@/:#"
_MOST_FIELDS = 3
_MOST_TRIED = 300  # names


def rule_to_known(names: Iterable[str], known: Collection[str]) -> re.Pattern[str] | None:
    """The pattern that turns most of the unknown ``names`` into ``known`` labels.

    It must do so for more than half of them, fit every name, and leave the known ones as they are.
    Of equally good ones the simplest is taken.
    """
    every, labels = sorted(set(map(canonical, names))), set(known)
    unknown = [name for name in every if name not in labels]
    tried = unknown[:: max(1, len(unknown) // _MOST_TRIED)]
    best, most = None, len(tried) // 2
    for rule in _candidates(tried):
        count = sum(_label(rule, name) in labels for name in tried)
        if count > most and all(_is_harmless(rule, name, labels) for name in every):
            best, most = rule, count
    return best


def _is_harmless(rule: re.Pattern[str], name: str, known: set[str]) -> bool:
    label = _label(rule, name)
    return label == name if name in known else bool(label)


def rule_to_join(pairs: Sequence[tuple[str, str]], labels: Iterable[str]) -> re.Pattern[str] | None:
    """The simplest pattern that gives both labels of each pair one label, and joins no others."""
    paired = {label for pair in pairs for label in pair}
    others = set(labels) - paired
    best, most = None, 0
    for rule in _candidates(sorted(paired)[:_MOST_TRIED]):
        if all(_label(rule, a) == _label(rule, b) != "" for a, b in pairs):
            joined = {_label(rule, label) for label in paired}
            apart = {_label(rule, label) for label in others} - joined - {""}
            if len(apart) == len(others) and len(joined) > most:
                best, most = rule, len(joined)
    return best


def remedy_for_unknown(names: Iterable[str], known: Collection[str]) -> Text | None:
    """What would make these leaves' names known, as a remedy; None if nothing simple does."""
    every, labels = sorted(set(map(canonical, names))), set(known)
    unknown = [name for name in every if name not in labels]
    if unknown and set(map(composed, unknown)) <= set(map(composed, labels)):
        return _ONE_ENCODING
    if (rule := rule_to_known(every, labels)) is None:
        return None
    return _remedy(rule, next(name for name in unknown if _label(rule, name) in labels))


def remedy_for_alike(pairs: Sequence[tuple[str, str]], labels: Iterable[str]) -> Text | None:
    """What would join these pairs among the labels, as a remedy; None if nothing simple does."""
    if not pairs:
        return None
    if all(composed(a) == composed(b) for a, b in pairs):
        return _ONE_ENCODING
    rule = rule_to_join(pairs, labels)
    return None if rule is None else _remedy(rule, max(pairs[0], key=len))


_ONE_ENCODING = "write the accents in one way in all trees, as Unicode normalisation to NFC does"


def _remedy(rule: re.Pattern[str], example: str) -> Phrase:
    python = Phrase("{}=re.compile({!r})", Keyword("labels"), rule.pattern)
    option = Either(python, f"--labels '{rule.pattern}'")
    return Phrase("pass {} to take {!r} for {!r}", option, example, _label(rule, example))


def _label(rule: re.Pattern[str], name: str) -> str:
    match = rule.search(name)
    return match[min(rule.groups, 1)] if match else ""


def _candidates(names: Sequence[str]) -> Iterator[re.Pattern[str]]:
    """The usual ways to cut a name, from the simplest. None has a backslash or a quote."""
    text = "".join(names)
    present = [sign for sign in _SEPARATORS if sign in text]
    cuts = [*present, "".join(sorted(present))] if len(present) > 1 else present
    patterns = [f"^[^{cut}]+" for cut in cuts]
    patterns += [f"[^{cut}]+$" for cut in cuts]
    for cut in cuts:
        field, sign = f"[^{cut}]+", f"[{cut}]"
        patterns += [f"^{field}{f'{sign}{field}' * n}" for n in range(1, _MOST_FIELDS)]
        patterns.append(f"^(.+?)(?:{sign}+{field})?$")  # all but the last field
        patterns.append(f"^(?:{field}{sign}+)?(.+)")  # all but the first
        patterns.append(f"^(?:{field}{sign}+)?({field})")  # the second
        patterns.append(f"^(.+?)(?:{sign}+[0-9]+)?$")  # without a serial number
    patterns += ["^[^*+]+", "^[A-Za-z]+", "^(.+?)(?:(?<=[0-9])[A-Za-z]{1,2})?$"]
    return map(re.compile, patterns)
