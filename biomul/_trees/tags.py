"""Tags of a node, and their spelling in NHX and BEAST comments."""

from __future__ import annotations

import re
from collections.abc import Mapping

from biomul._trees.tree import Note

_BEAST_FIELD = re.compile(r"""([^=,]+)=\s*("[^"]*"|'[^']*'|\{.*?\}+|[^,]*)""")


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


def comment_of(note: Note) -> str:
    """A note as the text of a comment."""
    if isinstance(note, str):
        return note
    return "&" + ",".join(f'{key}="{value}"' for key, value in note.items())
