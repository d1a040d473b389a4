"""Branch support, wherever a program has put it: in an inner label, a tag or a comment."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.forest import child_counts
from biomul._trees.tags import tags_of, with_tags, without_tags
from biomul._trees.tree import MulTree, Note

#: The tag that holds the support of a node whose label is taken by a name.
CONFIDENCE = "confidence"

_TAGS = CONFIDENCE, "posterior", "prob", "pp1", "B", "support"
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_VALUE = re.compile(rf"\s*{_NUMBER}%?\s*")
_LAST_VALUE = re.compile(rf"(?:.*/)?\s*{_NUMBER}%?\s*")
_ASTRAL_LABEL = re.compile(rf"[\[;]pp1={_NUMBER}[\];]")


def supports(tree: MulTree) -> Array:
    """Per node, the support of the edge above it as written; NaN at leaves and if there is none."""
    _, labels, notes = tree._details
    values = np.full(len(tree._parent), np.nan)
    inner = (child_counts(tree._parent) > 0).tolist()
    for v in labels.keys() | notes.keys():
        if inner[v] and (text := written_support(labels.get(v), notes.get(v))):
            values[v] = float(text)
    return values


def written_support(label: str | None, note: Note | None) -> str | None:
    """The support of an inner node with this label and note."""
    tags = tags_of(note)
    if label and CONFIDENCE not in tags:
        if found := _LAST_VALUE.fullmatch(label) or _ASTRAL_LABEL.search(label):
            return found[1]
    texts = [tags[tag] for tag in _TAGS if tag in tags]
    texts += note.split("][") if isinstance(note, str) else []  # RAxML's "(a,b):0.1[95]"
    return next((found[1] for found in map(_VALUE.fullmatch, texts) if found), None)


class Written(NamedTuple):
    """A node's support in the form in which it was written, so that another node can take it."""

    label: str | None
    tags: dict[str, str]


def take_support(labels: dict[int, str], notes: dict[int, Note], v: int) -> Written:
    """Remove the support from node ``v``. Its name and other tags stay."""
    label = labels.pop(v) if written_support(labels.get(v), None) else None
    note = notes.pop(v, "")
    tags = {key: x for key, x in tags_of(note).items() if key in _TAGS or key.startswith("prob")}
    if isinstance(note, str):
        comments = note.split("][")
        label = label or next(filter(_VALUE.fullmatch, comments), None)
        note = "][".join(text for text in comments if not _VALUE.fullmatch(text))
    if rest := without_tags(note, tags):
        notes[v] = rest
    return Written(label, tags)


def give_support(labels: dict[int, str], notes: dict[int, Note], v: int, support: Written) -> None:
    """Put support on node ``v``, which has none."""
    label, tags = support
    if label and v in labels:
        tags = {CONFIDENCE: written_support(label, None) or label, **tags}
    elif label:
        labels[v] = label
    if tags:
        notes[v] = with_tags(notes.get(v), tags)
