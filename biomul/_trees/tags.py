"""Tags of a node, and their spelling in NHX and BEAST comments."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from biomul._trees.tree import Note

_NHX = "&&NHX"  # starts such a comment; as a key, it marks tags that are to be written as one
_BEAST_FIELD = re.compile(r"""([^=,]+)(?:(=)\s*("[^"]*"|'[^']*'|\{[^}]*\}*|[^,]*))?""")
_ROUND = str.maketrans("[]", "()")  # a square bracket could end the comment
# NHX has no quotes, so what some reader takes for structure is percent-encoded.
_SIGN = r"[][():;,='\"\\\x00-\x1f]"
_CODE = r"%([01][\dA-F]|2[025789C]|3[ABD]|5[BCD])"
_UNSAFE, _ENCODED = re.compile(rf"{_SIGN}|\A | \Z|(?={_CODE})%"), re.compile(_CODE)
_PLAIN_NUMBER = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?%?")


def escaped(text: str) -> str:
    """A key or value as it can stand in an NHX comment."""
    return _UNSAFE.sub(lambda sign: f"%{ord(sign[0]):02X}", text)


def unescaped(text: str) -> str:
    return _ENCODED.sub(lambda code: chr(int(code[1], 16)), text) if "%" in text else text


def tags_of(note: Note | None) -> Mapping[str, str]:
    """The ``key=value`` fields of a note. Several comments on one node are joined by ``][``."""
    if not isinstance(note, str):
        return {key: x for key, x in note.items() if key != _NHX} if note else {}
    tags = {}
    for comment in map(str.strip, note.split("][")):
        if comment[:5].upper() == _NHX:
            fields = [field.partition("=") for field in comment[5:].split(":")]
        else:
            fields = _BEAST_FIELD.findall(comment[1:]) if comment.startswith("&") else []
        tags.update({key.strip(): x.strip().strip("\"'") for key, sign, x in fields if sign})
    return {unescaped(key): unescaped(x) for key, x in tags.items()} if "%" in note else tags


def with_tags(note: Note | None, tags: Mapping[str, str]) -> Note:
    """The note with these tags too."""
    if isinstance(note, str):
        return f"{note}][{comment_of(tags)}" if note else dict(tags)
    return {**(note or {}), **tags}


def with_nhx(note: Note | None, tags: Mapping[str, str | None]) -> Note:
    """The note with these tags first, as one that Newick and the hosts write out as NHX.

    They replace the old tags of their keys, and None only removes one. A comment that is no tag
    becomes one: ``support`` if it is a number, and otherwise ``comment``.
    """
    old = dict(tags_of(note))
    for text in map(str.strip, note.split("][")) if isinstance(note, str) else ():
        if not text.startswith("&"):
            old.setdefault("support" if _PLAIN_NUMBER.fullmatch(text) else "comment", text)
    return {_NHX: "", **{key: x for key, x in {**tags, **old, **tags}.items() if key and x}}


def is_nhx(note: Note | None) -> bool:
    """Whether this note comes from `with_nhx`."""
    return note is not None and not isinstance(note, str) and _NHX in note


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
    if is_nhx(note):
        fields = "".join(f":{escaped(key)}={escaped(x)}" for key, x in tags_of(note).items())
        return fields and _NHX + fields
    if not isinstance(note, str):
        return "&" + ",".join(f'{key}="{value}"' for key, value in note.items()).translate(_ROUND)
    if "][" not in note:
        return note
    comments = [comment.strip().translate(_ROUND) for comment in note.split("][")]
    if all(comment[:5].upper() == _NHX for comment in comments):
        return _NHX + "".join(comment[5:] for comment in comments)
    remarks = "; ".join(comment for comment in comments if not tags_of(comment))
    tags = tags_of(note)
    return comment_of({"comment": remarks, **tags} if remarks else tags) if tags else remarks
