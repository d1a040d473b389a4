"""Lines below a tree that name its leaves, as PANTHER writes them: ``AN2:HUMAN|HGNC=1;``."""

from __future__ import annotations

import re

import numpy as np

from biomul._io.cursor import Cursor, decoded
from biomul._io.gaps import Place, Reason
from biomul._trees.build import renamed
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import quoted

_KEY = rb"\s{1,99}([^][\s(),:;=]{1,200})"
# A number after the colon would be the length of a tree of one leaf.
_ENTRY = re.compile(_KEY + rb":[ \t]*(?![-+.\deE]*[ \t]*[;[])([^\s;(][^;\n]*);(?![ \t]*\S)")
_OTHER_FORM = re.compile((_KEY + rb"[:=\t ][^(\n]{1,999}(?=\n|\Z)") * 2)


def has_legend(cursor: Cursor, tree: MulTree) -> bool:
    """Does one follow at the cursor? Lines that only look like one get a warning."""
    found = cursor.match(_ENTRY) or cursor.peek(_OTHER_FORM)
    if not found or decoded(found[1]) not in arrays_of(tree).names:
        return False
    if found.re is _OTHER_FORM and decoded(found[2]) in arrays_of(tree).names:
        cause = "the lines below the tree start with its leaves, and were passed over"
        cursor.warn_once("legend", f"{cause}; if they name the leaves, make a map file of them")
    return found.re is _ENTRY


def with_legend(cursor: Cursor, tree: MulTree) -> Place:
    """Read the legend, and so complete the tree's place."""
    name_of: dict[str, str | None] = {}
    while entry := cursor.match(_ENTRY):
        key, name = decoded(entry[1]), decoded(entry[2]).strip()
        if name_of.setdefault(key, name) != name:
            name_of[key] = None
        cursor.at = entry.end()
        cursor.allowance.step()
    names = [name_of.get(key) or "" for key in arrays_of(tree).names]
    if not all(names):
        leaf = arrays_of(tree).names[names.index("")]
        cause = f"the lines below the tree give {quoted(leaf)} no name, or two"
        return cursor.gap(Reason.DAMAGED, cursor.error(cause), cursor.at)
    cursor.allowance.earn(0, sum(map(len, names)))
    cursor.n_places += 1
    return renamed(tree, np.arange(len(names)), names)
