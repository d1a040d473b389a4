"""Newick and NHX files: finds the trees among titles, counts and separators."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biomul._errors import TreeFormatError, warn
from biomul._io.cursor import Cursor, CutOff, decoded
from biomul._io.newick.parser import TreeParser, unquoted
from biomul._trees.tree import MulTree

_LINE = re.compile(rb"[^\n]*")
_WORD = re.compile(rb"[^][()'\":;\s]+\s*;")
_BRANCHING = re.compile(rb"\([^;]*,")
_SEPARATOR = re.compile(rb"//+|;")
_FASTA = re.compile(rb">[^\n]*\n\s*[A-Za-z*?.-]+[ \t]*(?:\n|$)")
_ONE_LEAF = re.compile(
    rb"""(?!end;)(?:(?:'[^']*')+|"[^"]*"|[^][\s(),:;#>'"]+)"""
    rb"(?:\[[^]]*\])*(?::[^][(),:;\n]*)?(?:\[[^]]*\])*[ \t]*;(?![ \t]+[^\s(;[]+[ \t])",
    re.IGNORECASE,
)
# Text before a tree on its line: a count, or a name such as "tree gene1 =".
_PREFIX = re.compile(rb"(?:(?:'[^'\n]*')+|[^][(),;\n'][^][(),;\n]*)[ \t=:]*(?=[([])")
# Prose may have remarks in brackets, but does not nest them.
_PROSE = re.compile(rb"(?:[^()]|\([^()]*\))*")
# A bracket with a comma is a tree if it has a comma without a blank, a length, or a final ";".
_FLAT_TREE = re.compile(rb"\((?=[^()]*,)[^()]*?(?:,\S|:\s*[-.\d]|\)[^\s();]*\s*;\s*(?:$|[][(]))")
_DOUBTFUL = re.compile(rb"\S+\s*\([^()]*,[^()]*\)\s*")
_REMARK = re.compile(rb"(?:\([^][(),:;'\n]* [^][(),:;'\n]*\)|\d+;(?=\s*\())[ \t]*(?=\n)")
_NEXUS_COMMAND = re.compile(rb"(?i)#\s*nexus\b|translate\s*$|translate\s+\d|begin\s+trees\s*;")


def newick_trees(cursor: Cursor) -> Iterator[MulTree]:
    """The trees from the cursor to the end of the text."""
    parser, doubt, larger = TreeParser(cursor), None, False
    try:
        while found := _next_tree(cursor):
            if (is_word := cursor.match(_WORD)) and doubt is None:
                doubt = cursor.error(f"{decoded(is_word[0])!r} was read as a tree of one leaf")
            larger = larger or bool(cursor.match(_BRANCHING))
            yield from parser.trees(*found, most=1 if is_word else 512)
    except CutOff as error:
        cursor.forgive(error)
    if doubt and larger:
        warn(f"{doubt}; quote it if it is one, or else remove it")


def _next_tree(cursor: Cursor) -> tuple[str | None, list[str]] | None:
    """Move to the start of the next tree, and return its name and the comments before it."""
    name, comments = None, []
    while True:
        comments += cursor.skip()
        if cursor.ended:
            return None
        if remark := cursor.match(_REMARK):
            cursor.at = remark.end()
            continue
        if cursor.text.startswith(b"(", cursor.at) or (not name and cursor.match(_ONE_LEAF)):
            return name, comments
        if cursor.match(_FASTA):
            raise cursor.error("this is FASTA, which holds sequences and not trees")
        line = cursor.match(_LINE)
        assert line is not None
        if _NEXUS_COMMAND.match(line[0]):
            raise cursor.error("NEXUS in the middle of Newick; give each format a file of its own")
        if separator := cursor.match(_SEPARATOR):
            cursor.at = separator.end()
        elif _is_title(line[0]):
            if not line[0].startswith((b"#", b">")) and _DOUBTFUL.fullmatch(line[0]):
                warn(str(cursor.error("this line was taken for a title; if it is a tree, add ';'")))
            name, comments, cursor.at = None, [], line.end()
        elif prefix := cursor.match(_PREFIX):
            name, cursor.at = _tree_name(prefix[0]), prefix.end()
        else:
            start = decoded(line[0][:30])
            raise cursor.error(f"unbalanced brackets or stray text, {start!r} starts no tree")


def _is_title(line: bytes) -> bool:
    if line.startswith(b"#") or (line.startswith(b">") and not line.rstrip().endswith(b");")):
        return True
    if b"(" not in line:  # but "a,b;" is what is left of a tree
        return b")" not in line and not (b"," in line and line.rstrip().endswith(b";"))
    named_leaf = re.search(rb"[=\t]\s*\([^\s()]+\)\S*;", line)
    return bool(_PROSE.fullmatch(line)) and not _FLAT_TREE.search(line) and not named_leaf


def _tree_name(prefix: bytes) -> str | None:
    name = unquoted(re.sub(rb"(?i)^tree\s+(?=.*\S\s*=)", b"", prefix).strip(b" \t=:>"))
    return name if name and not name.isdigit() else None


def parse_newick(text: str) -> MulTree:
    """The one tree in a Newick string."""
    data = text.replace("\r\n", "\n").replace("\r", "\n").encode("utf-8", "surrogatepass")
    cursor = Cursor(iter([data]), None)
    try:
        found = _next_tree(cursor)
        if found is None:
            shown = text if len(text) < 60 else text[:57] + "..."
            raise TreeFormatError(f"{shown!r} is not a Newick tree; for a file, use biomul.read")
        (tree,) = TreeParser(cursor).trees(*found, most=1)
        if _next_tree(cursor):
            raise cursor.error("the string holds more than one tree; use biomul.read")
    except CutOff as error:
        raise error.fatal() from None
    return tree
