"""Frequencies that programs write before a tree, which only ``[&W ...]`` would make a weight."""

from __future__ import annotations

import re

from biomul._errors import WeightWarning
from biomul._io.cursor import Cursor, decoded
from biomul._messages import Message, Phrase
from biomul._words import quoted

_KEYS = rb"(?i:count|probability|frequency|freq|weight)|p"  # MrBayes's P is cumulative
_FIELD = re.compile(rb"""[\[&,] ?(%s) ?= ?["']?([\d.]+(?:[eE]-?\d+)?)""" % _KEYS)
_COMMENTS = rb"((?:\[[^][]{0,999}\][ \t=]{0,9}){1,4})"
_OWN_HEAD, _LATER_HEAD = re.compile(_COMMENTS + rb"\s*\Z"), re.compile(_COMMENTS + rb"\s*\(")
_LONGEST_HEAD = 1000


def warn_of_unused_weights(cursor: Cursor) -> None:
    """Warn if the tree at the cursor has such a field, and a later tree another value in it.

    Such a file lists each topology once, so its trees should not count alike.
    """
    before = cursor.text[max(cursor.at - _LONGEST_HEAD, 0) : cursor.at]
    if not cursor.file or b"]" not in before or not (head := _OWN_HEAD.search(before)):
        return
    fields = dict(_FIELD.findall(head[1]))
    if not fields:
        return
    for later in _LATER_HEAD.finditer(cursor.text, cursor.at):
        if any(fields.get(key, value) != value for key, value in _FIELD.findall(later[1])):
            names = " and ".join(quoted(decoded(key)) for key in fields)
            problem = Phrase(
                "{}: the values of {} before the trees are not used as weights, so all trees count "
                "alike",
                cursor.file,
                names,
            )
            remedy = "write each tree's weight before it as [&W 0.8], or read the full sample"
            cursor.say_once("weights", Message(problem, remedy), WeightWarning)
            return
