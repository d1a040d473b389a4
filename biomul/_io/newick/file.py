"""Newick and NHX files: finds the trees among titles, counts and separators."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biomul._errors import FormatWarning, TreeFormatError, message_of, warn
from biomul._io.cursor import Cursor, Fault, decoded
from biomul._io.gaps import Flaw, Gap, Place
from biomul._io.newick.damage import MISSING, NO_TREE, confined
from biomul._io.newick.kernels.fields import NEWLINE
from biomul._io.newick.logs import passed_log, without_repeats
from biomul._io.newick.names import unquoted
from biomul._io.newick.parser import NO_HEAD, Head, TreeParser, head_of
from biomul._io.newick.titles import Titles
from biomul._messages import Either, Message, Phrase
from biomul._trees.tree import MulTree
from biomul._words import quoted

_LINE = re.compile(rb"[^\n]*")
_WORD = re.compile(rb"[^][()'\":;\s]+\s*;")
_BRANCHING = re.compile(rb"\([^;]*,")
_SEPARATOR = re.compile(rb"//+|;(?:[ \t]*;)*")
_EMPTY_TREE = re.compile(rb";[ \t]*(?:\n|\Z)")
_FASTA = re.compile(rb">[^\n]*\n\s*(?!(?:%s)\s)[A-Za-z*?.-]+[ \t]*(?:\n|$)" % NO_TREE)
_ONE_LEAF = re.compile(
    rb"""(?!end;)(?:(?:'[^']*')+|"[^"]*"|[^][\s(),:;#>'"]+)"""
    rb"(?:\[[^]]*\])*(?::[^][(),:;\n]*(?:(?:\[[^]]*\])+[ \t]*)?|[ \t]*);"
    rb"(?![ \t]+[^\s(;[]+[ \t])",
    re.IGNORECASE,
)
# Text before a tree on its line: a count, or a name such as "tree gene1 =".
_PREFIX = re.compile(rb"(?:(?:'[^'\n]*')+[ \t=:]*|[^][(),;\n'][^][(),;\n]*)(?=[([])")
# Prose may have remarks in brackets, but does not nest them.
_PROSE = re.compile(rb"[^()]*(?:\([^()]*\)[^()]*)*")
# A bracket with a comma is a tree if it has a comma without a blank, a length, or a final ";".
_FLAT_TREE = re.compile(rb"\((?=[^()]*,)[^()]*?(?:,\S|:\s*[-.\d]|\)[^\s();]*\s*;\s*(?:$|[][(]))")
_NAMED_LEAF = re.compile(rb"[=\t]\s*\([^\s()]+\)\S*;")
_DOUBTFUL = re.compile(rb"\S+\s*\([^()]*,[^()]*\)\s*")
_REMARK = re.compile(rb"(?:\([^][(),:;'\n ]* [^][(),:;'\n]*\)|\d+;(?=\s*\())[ \t]*(?=\n)")
_NEXUS_COMMAND = re.compile(rb"(?i)#\s*nexus\b|translate\s*$|translate\s+\d|begin\s+trees\s*;")
_TNT = re.compile(rb"(?i)[tx]read\b\s*(?:['(\d]|$)")
_PLAIN_HEAD = re.compile(rb"\s*((?:'[^'\n]*')+[ \t=:]*|\w[^][(),;\n]*)?((?:\[[^][]*\][ \t]*)*)")
_SURE_TREE = re.compile(rb"\([^(),\n]*(?:,\S|\()")  # and so no title
_KEYWORD = re.compile(rb"(?i)^tree\s+(?=.*\S\s*=)")
_WITH_BRACKET = re.compile(
    rb"([^()\n;]{0,200})(\([^()\n;]{0,500}\))[^()\n;]{0,200}(?=\n|\Z)(?!\s{0,99}[;:])"
)
_SETTING, _WORDS = re.compile(rb": |\(\w+ ?= ?[-.\d]"), re.compile(rb"\w \w")
_ALE = re.compile(rb"#constructor_string\s")
_ALE_COUNT = re.compile(rb"\n#observations\s+(\S{1,20})")
_LINE_STEPS, _LONGEST_LAST_WORDS = 8, 200


def newick_places(cursor: Cursor) -> Iterator[Place]:
    """The trees and gaps from the cursor to the end of the text."""
    _warn_of_ale_summary(cursor)
    return without_repeats(_places(cursor), cursor) if cursor.unfolds else _places(cursor)


def _warn_of_ale_summary(cursor: Cursor) -> None:
    """ALEobserve writes one tree of a sample, and then the counts of the sample's clades."""
    if not _ALE.match(cursor.text, cursor.at):
        return
    count = _ALE_COUNT.search(cursor.text)
    if count and count[1] == b"1":
        return
    sample = f"{decoded(count[1])} trees" if count else "trees"
    name = cursor.file
    problem = Phrase(
        "{}: this is an ALE summary of {}, and only one of them was read", name, sample
    )
    remedy = "use the trees that ALEobserve was given, or their consensus"
    cursor.say_once("ale", Message(problem, remedy))


def _places(cursor: Cursor) -> Iterator[Place]:
    parser, titles = TreeParser(cursor), Titles(cursor)
    lone_word = None  # the warning about the first word that was read as a tree
    has_larger_trees = is_wrapped = False
    while True:
        try:
            found = _next_tree(cursor, titles)
            if found is None:
                break
            if isinstance(found, Gap):
                yield found
                continue
            titles.end_of_heading()
            if (is_word := cursor.peek(_WORD)) and lone_word is None:
                problem = Phrase("{} was read as a tree of one leaf", quoted(decoded(is_word[0])))
                lone_word = cursor.error(
                    Message(problem, "quote it if it is one, or else remove it")
                )
            has_larger_trees = has_larger_trees or bool(cursor.peek(_BRANCHING))
            text, start, is_first = cursor.text, cursor.at, not cursor.n_places
            places = parser.trees(found, None if is_word else _plain_head)
            if is_first:
                yield next(places)
                is_wrapped = b"\n" in text[start : cursor.at].strip()
            yield from places
        except Fault as fault:
            yield cursor.damaged(*confined(cursor, fault, is_wrapped))
    titles.warn_of_suspects()
    if lone_word and has_larger_trees:
        warn(message_of(lone_word), FormatWarning)


def _next_tree(cursor: Cursor, titles: Titles) -> Head | Gap | None:
    """Move to the start of the next tree, or past a missing one."""
    name, comments = None, []
    while True:
        for comment in cursor.skip():
            comments.append(comment)
            titles.add_heading(comment.encode())
        if cursor.ended:
            return None
        if remark := cursor.peek(_REMARK):
            titles.add(remark[0].removesuffix(b";"))
            cursor.at = remark.end()
            continue
        if cursor.unfolds and passed_log(cursor):
            continue
        if cursor.text.startswith(b"(", cursor.at) and not _remark(cursor, titles):
            return head_of(name, comments)
        if cursor.file and (missing := cursor.peek(MISSING)):
            titles.end_of_heading()
            cursor.name = name or tree_name((missing["name"] or b"").rstrip(b", "))
            return cursor.missing(missing.end())
        if not name and cursor.peek(_ONE_LEAF):
            return head_of(name, comments)
        if separator := cursor.peek(_SEPARATOR):
            if cursor.peek(_EMPTY_TREE):
                titles.add(b";")
            cursor.at = separator.end()
        elif line := _title(cursor) or _remark(cursor, titles):
            cursor.allowance.step(_LINE_STEPS)
            if not line.startswith((b"#", b">")) and _DOUBTFUL.fullmatch(line):
                titles.doubt(line)
            else:
                titles.add(line)
            name, comments = None, []
            cursor.at = cursor.line_end()
        elif prefix := cursor.peek(_PREFIX):
            titles.add_heading(prefix[0])
            name, cursor.at = tree_name(prefix[0]), prefix.end()
        else:
            titles.end_of_heading()
            raise Fault("unbalanced brackets or stray text that starts no tree", cursor.at)


def _title(cursor: Cursor) -> bytes | None:
    """The rest of the line, if it is a title. A long line of trees is judged only once."""
    if cursor.at < cursor.judged:
        return None
    line = cursor.peek(_LINE)[0]  # type: ignore[index]
    _refuse_other_formats(cursor, line)
    if is_title(line):
        return line
    cursor.judged = cursor.at + len(line) - _LONGEST_LAST_WORDS
    return None


def _remark(cursor: Cursor, titles: Titles) -> bytes | None:
    """The line, if it is like ``cost 5 (Losses: 3, Gains: 1)``, and trees here end with ";"."""
    found = cursor.peek(_WITH_BRACKET)
    if not (found and b"," in found[2] and cursor.file and cursor.has_semicolons):
        return None
    before, bracket = found[1], found[2]
    is_prose = len(before.split()) > 1 and not re.search(rb"[=\t']|^tree ", before)
    is_spaced = b", " in bracket
    if is_prose and is_spaced:
        return found[0]
    if is_prose or _SETTING.search(bracket) or (is_spaced and (before or _WORDS.search(bracket))):
        titles.doubt(found[0])
        return found[0]
    if is_spaced:
        cursor.warn_once("flat", "this line was read as a tree; add ';' if it is one, or remove it")
    return None


def _plain_head(text: bytes, start: int, end: int) -> Head | None:
    """A short cut for `_next_tree`, where only a name and comments stand between two trees."""
    if end == start + 1 and text[start] == NEWLINE:
        return NO_HEAD
    found = _PLAIN_HEAD.fullmatch(text, start, end)
    if found is None or b"pecies" in found[2] or (found[1] and not _SURE_TREE.match(text, end)):
        return None
    return head_of(tree_name(found[1]) if found[1] else None, found[2])


def _refuse_other_formats(cursor: Cursor, line: bytes) -> None:
    if cursor.peek(_FASTA):
        place = cursor.error("this is FASTA, which holds sequences and not trees")
        raise Flaw.OTHER_CONTENT.error(
            place._cause, place.file, place.tree, place.line, place.column
        )
    if _NEXUS_COMMAND.match(line):
        raise cursor.error("NEXUS in the middle of Newick; give each format a file of its own")
    if _TNT.match(line):
        way = "in TNT, 'taxname=; export - trees.nex;' writes the trees as Newick in a NEXUS file"
        raise cursor.error(f"this is TNT's own format, which is not read; {way}")


def is_title(line: bytes) -> bool:
    if line.startswith(b"#") or (line.startswith(b">") and not line.rstrip().endswith(b");")):
        return True
    if b"(" not in line:  # but "a,b;" is what is left of a tree
        return b")" not in line and not (b"," in line and line.rstrip().endswith(b";"))
    return bool(_PROSE.fullmatch(line)) and not (
        _FLAT_TREE.search(line) or _NAMED_LEAF.search(line)
    )


def tree_name(prefix: bytes) -> str | None:
    name = unquoted(_KEYWORD.sub(b"", prefix).lstrip(b" \t=:>").rstrip(b" \t=:"))
    return name if name and not name.isdigit() else None


def parse_newick(text: str, unfold: bool = False) -> MulTree:
    """The one tree in a Newick string. A network is refused, unless it is to ``unfold`` it."""
    data = text.replace("\r\n", "\n").replace("\r", "\n").encode("utf-8", "surrogatepass")
    cursor = Cursor(iter([data]), None, unfolds=unfold)
    titles = Titles(cursor)
    try:
        found = _next_tree(cursor, titles)
        if found is None or isinstance(found, Gap):
            shown = text if len(text) < 60 else text[:57] + "..."
            remedy = Either("for a file, use biomul.read", None)
            raise TreeFormatError(Message(f"{shown!r} is not a Newick tree", remedy))
        (tree,) = TreeParser(cursor).trees(found)
        if _next_tree(cursor, titles):
            remedy = Either("use biomul.read", None)
            raise cursor.error(Message("the string holds more than one tree", remedy))
    except Fault as fault:
        raise cursor.explained(fault) from None
    assert isinstance(tree, MulTree)  # only files have gaps
    return tree
