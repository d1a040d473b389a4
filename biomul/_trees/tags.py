"""Tags of a node, and their spelling in NHX and BEAST comments."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from biomul._trees.tree import Note

_BEAST_FIELD = re.compile(r"""([^=,]+)=\s*("[^"]*"|'[^']*'|\{.*?\}+|[^,]*)""")
_ROUND = str.maketrans("[]", "()")  # a square bracket could end the comment


def tags_of(note: Note | None) -> Mapping[str, str]:
    """The ``key=value`` fields of a note. Several comments on one node are joined by ``][``."""
    if not isinstance(note, str):
        return note or {}
    tags = {}
    for comment in map(str.strip, note.split("][")):
        if comment[:5].upper() == "&&NHX":
            fields = [field.split("=", 1) for field in comment[5:].split(":") if "=" in field]
        else:
            fields = _BEAST_FIELD.findall(comment[1:]) if comment.startswith("&") else []
        tags.update({key.strip(): value.strip().strip("\"'") for key, value in fields})
    return tags


def with_tags(note: Note | None, tags: Mapping[str, str]) -> Note:
    """The note with these tags too."""
    if note and isinstance(note, str):
        return f"{note}][{comment_of(tags)}"
    return {**tags_of(note), **tags}


def without_tags(note: Note, keys: Collection[str]) -> Note:
    """The note without these tags."""
    if not isinstance(note, str):
        return {key: value for key, value in note.items() if key not in keys}
    comments = []
    for comment in note.split("]["):
        if tags_of(comment).keys().isdisjoint(keys):
            comments.append(comment)
        elif rest := without_tags(tags_of(comment), keys):
            comments.append(comment_of(rest))
    return "][".join(comments)


def comment_of(note: Note) -> str:
    """A note as the text of a single comment."""
    if not isinstance(note, str):
        return "&" + ",".join(f'{key}="{value}"' for key, value in note.items()).translate(_ROUND)
    if "][" not in note:
        return note
    comments = [comment.strip().translate(_ROUND) for comment in note.split("][")]
    if all(comment[:5].upper() == "&&NHX" for comment in comments):
        return "&&NHX" + "".join(comment[5:] for comment in comments)
    remarks = "; ".join(comment for comment in comments if not tags_of(comment))
    tags = tags_of(note)
    return comment_of({"comment": remarks, **tags} if remarks else tags) if tags else remarks
