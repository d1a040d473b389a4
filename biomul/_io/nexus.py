"""NEXUS files: taxon lists, TRANSLATE tables, and the blocks of trees and networks.

All else is passed over.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from biomul._errors import TreeFormatError
from biomul._io.cursor import Cursor, Fault
from biomul._io.gaps import Place
from biomul._io.newick.damage import NO_TREE
from biomul._io.newick.names import UNFOLD, unquoted
from biomul._io.newick.parser import Head, TreeParser, head_of
from biomul._io.taxa import listed_taxa, matrix_taxa, translator
from biomul._messages import Message
from biomul._trees.tree import canonical
from biomul._words import quoted, shortened

HEADER = re.compile(rb"(?i)#\s*nexus\b|begin\s+(?:taxa|trees|networks|data|characters)\s*;")

# The standard knows no double quotes. Programs use them, but not around the end of a command.
_QUOTED = rb"""(?:'[^']*')+(?:\[%\])?(?!\w)|"[^";]*(?:;(?![ \t]*\n|\s*(?i:end|begin)\b)[^";]*)*\""""
_WORD = rb"(?:[^[\s;,=(\xc2]+|\xc2(?!\xa0))+"  # a no-break space is a blank
_TOKEN = re.compile(rb"%s|[;,=(]|%s" % (_QUOTED, _WORD))
_REST_OF_WORD = re.compile(rb"""[^][\s;,=('"][^[\s;,=(]*""")
_UNREMARKABLE = re.compile(rb"""[^;[('"]*(?:[\s,=]|\xc2\xa0)""")
_MISSING = re.compile(rb"(?:%s)?\s*;" % NO_TREE)
_TREE_NAME = rb"(?:'[^'\n]*'|(?=\S)[^][=;()\n']{1,200}(?![^][=;()\n']))"
_TREE_HEAD = rb"(?:u?tree|network)\s+%s\s*(?:\[[^][\n]*\]\s*)*=" % _TREE_NAME
_HIDDEN_TREE = re.compile(rb"(?i)[;\n][ \t]*" + _TREE_HEAD + rb"[^;(]{0,999}\(")
_BLOCK_COMMAND = rb"#nexus|translate\s|begin\s+\w+\s*;|end(?:block)?\s*;"
_NEXT_COMMAND = re.compile(rb"(?im)%s|(?:^|(?<=;))[ \t]*(?:%s)" % (_TREE_HEAD, _BLOCK_COMMAND))
_PLAIN_HEAD = re.compile(
    rb"""(?i)\s*tree\s+([^][\s;,=('"*]+)((?:\s*\[[^][]*\])*\s*=(?:\s*\[[^][]*\])*)\s*"""
)
_END = b";"
_TAXON_BLOCKS = b"", b"taxa", b"data", b"characters", b"unaligned", b"distances", b"trees"
_TREE_COMMANDS = b"tree", b"utree", b"network"
_MOST_MATRIX_WORDS = 1_000_000


def nexus_places(cursor: Cursor) -> Iterator[Place]:
    """The trees and gaps of every TREES block and, if the cursor unfolds, NETWORKS block."""
    nexus = _Nexus(cursor)
    while not cursor.ended:
        try:
            yield from nexus.places()
        except Fault as fault:
            yield cursor.damaged(*_confined(cursor, fault))
    if nexus.has_unread_networks and not cursor.n_places:
        problem = "there is no tree, but a NETWORKS block with a network"
        raise TreeFormatError(Message(problem, UNFOLD), cursor.file)


def _plain_head(text: bytes, start: int, end: int) -> Head | None:
    """A short cut for the usual TREE command after another."""
    found = _PLAIN_HEAD.fullmatch(text, start, end)
    return head_of(unquoted(found[1]), found[2]) if found else None


def _confined(cursor: Cursor, fault: Fault) -> tuple[Fault, int]:
    """A faulty command ends where the next begins, even if the fault showed only in that one."""
    fault.at -= cursor.at
    while not (found := _NEXT_COMMAND.search(cursor.text, cursor.at)) and not cursor.final:
        cursor.more()
    fault.at += cursor.at
    if found is None:
        return fault, len(cursor.text)
    end = found.start()
    if end <= fault.at:
        own = cursor.text[max(end - 1000, 0) : end]
        fault = Fault("the tree breaks off before it is closed", end - len(own) + len(own.rstrip()))
    return fault, end


class _Nexus:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self.parser: TreeParser | None = None  # until a command changes what the leaves stand for
        self.has_unread_networks = False
        self._start_file()

    def _start_file(self) -> None:
        self.block, self.title = b"", ""
        self.taxa: list[str] | None = []  # the list that numbers refer to; None if it is unclear
        self.titled: dict[str, list[str] | None] = {}
        self.table: dict[str, str] = {}
        self.dimensions: dict[bytes, int] = {}

    def places(self) -> Iterator[Place]:
        cursor = self.cursor
        while token := self._token():
            command = token.lower()
            if command.startswith(b"tree*"):  # the default tree
                command, cursor.at = b"tree", cursor.at - len(token) + len(b"tree")
            if self._starts_tree(command):
                self.parser = self.parser or TreeParser(cursor, translator(self.table, self.taxa))
                name, comments = self._tree_head()
                if missing := cursor.peek(_MISSING):
                    cursor.name = name
                    yield cursor.missing(missing.end())
                else:
                    if command == b"utree":
                        comments.insert(0, "&U")
                    yield from self.parser.trees(head_of(name, comments), _plain_head)
            elif command == b"(" and self.block in (b"trees", b""):
                raise Fault("a tree must follow 'TREE name ='", cursor.at - 1)
            elif command in (b"t", b"tr", b"tre") and self.block == b"trees":
                raise self._misspelt(command)
            elif command != _END:
                if command in _TREE_COMMANDS and self.block == b"networks":
                    self.has_unread_networks = True
                self._command(command)
                self.parser = None

    def _starts_tree(self, command: bytes) -> bool:
        if command == b"network" and not self.cursor.unfolds:
            return False
        return command in _TREE_COMMANDS and self.block in (b"trees", b"")

    def _misspelt(self, command: bytes) -> Fault:
        """The fault of a tree that breaks off within the word TREE, or lacks the end of it."""
        cursor = self.cursor
        cursor.skip()
        if not (cursor.ended or cursor.peek(_NEXT_COMMAND)):
            list(self._arguments(command))
        return Fault(f"{unquoted(command)!r} is no command", cursor.at, cursor.ended)

    def _token(self) -> bytes:
        cursor = self.cursor
        cursor.skip()
        found = cursor.match(_TOKEN)
        if found is None:
            return b""
        token, text, cursor.at = found[0], cursor.text, found.end()
        if token[0] in b"'\"" and _HIDDEN_TREE.search(token):
            cause = "a TREE command stands between quotes, and was passed over"
            cursor.warn_once("quotes", f"{cause}; is a quote left open?", found.start())
        while text.startswith(b"[", cursor.at) and token[-1] not in b";,=('\"":
            # A comment does not end a word.
            end = cursor.comment_end(cursor.at)
            if not (end and (rest := _REST_OF_WORD.match(text, end))):
                break
            token, cursor.at = token + rest[0], rest.end()
        return token

    def _arguments(self, command: bytes, wanted: bool = True) -> Iterator[bytes]:
        """The words up to the ';'. If they are not ``wanted``, most are passed in bulk."""
        cursor = self.cursor
        while True:
            if not wanted and (words := cursor.peek(_UNREMARKABLE)):
                cursor.at = words.end()
            if (token := self._token()) in (_END, b""):
                return
            if token == b"(" and self.block == b"trees":
                cause = f"a tree follows {quoted(unquoted(command))} instead of 'TREE name ='"
                raise Fault(f"{cause}; is a ';' missing?", cursor.at - 1)
            yield token

    def _command(self, command: bytes) -> None:
        if command in (b"#nexus", b"#", b"nexus"):
            self._start_file()
        elif command == b"translate" and self.block in (b"trees", b""):
            self._translate()
        elif command == b"taxlabels" and self.block in _TAXON_BLOCKS:
            self.taxa = self.titled[self.title] = self._taxa(command)
        else:
            words = self._arguments(command)
            if command == b"matrix" and self.block == b"data" and not self.taxa:
                self.taxa = self.titled[self.title] = self._matrix_taxa(words)
            else:
                self._note(command, list(itertools.islice(words, 20)))
            if next(words, None):
                for _ in self._arguments(command, wanted=False):
                    pass

    def _note(self, command: bytes, words: list[bytes]) -> None:
        if command in (b"begin", b"end", b"endblock"):
            self.block = b"".join(words).lower()
            if self.block == b"networks" and self.cursor.unfolds:
                self.block = b"trees"
            self.title = ""
            self.table = {}
            self.dimensions = {}
            self.taxa = [] if self.block == b"data" else self.taxa
        elif command == b"dimensions":
            found = re.findall(rb"(\w+) = (\d{1,12})\b", b" ".join(words).lower())
            self.dimensions = {key: int(value) for key, value in found}
            if self.block == b"characters" and b"newtaxa" in map(bytes.lower, words):
                self.block, self.taxa = b"data", []  # as the standard defines DATA
        elif command == b"title":
            self.title = _title(b" ".join(words))
        elif command == b"link" and self.block == b"trees":
            for kind, sign, title in zip(words, words[1:], words[2:], strict=False):
                if kind.lower() == b"taxa" and sign == b"=":
                    only = self.taxa if len(self.titled) < 2 else None
                    self.taxa = self.titled.get(_title(title), only)

    def _words(self, tokens: Iterator[bytes]) -> Iterator[tuple[str, bool]]:
        """Each word, and whether it starts a line."""
        return ((unquoted(token), self.cursor.on_new_line) for token in tokens if token != b",")

    def _matrix_taxa(self, tokens: Iterator[bytes]) -> list[str] | None:
        words = self._words(itertools.islice(tokens, _MOST_MATRIX_WORDS))
        return matrix_taxa(words, self.dimensions.get(b"ntax"), self.dimensions.get(b"nchar"))

    def _taxa(self, command: bytes) -> list[str] | None:
        words, n_taxa = self._words(self._arguments(command)), self.dimensions.get(b"ntax")
        lines: list[list[str]] = []
        for word, starts_line in words:
            if starts_line or not lines:
                lines.append([])
            lines[-1].append(word)
        return listed_taxa(lines, n_taxa)

    def _translate(self) -> None:
        entry: list[bytes] = []
        while token := self._token():
            if token not in (b",", _END):
                if len(entry) > 1 and (
                    token == b"=" or (token.isdigit() and self.cursor.on_new_line)
                ):
                    key = shortened(unquoted(entry[0]))
                    cause = f"a ',' or ';' is missing after TRANSLATE entry {key}"
                    raise self.cursor.error(cause, self.cursor.at - len(token))
                entry.append(token)
                continue
            if entry:
                self._add_entry(entry)
            entry = []
            if token == _END:
                return

    def _add_entry(self, entry: list[bytes]) -> None:
        key, name = unquoted(entry[0]), " ".join(map(unquoted, entry[1:]))
        shown = shortened(key)
        if len(entry) == 1:
            raise self.cursor.error(f"TRANSLATE gives {shown} no name")
        if entry[1][:1] in b"'\"" and (len(entry) > 2 or entry[1].count(entry[1][:1]) % 2):
            raise self.cursor.error(f"unclosed quote or missing ',' in TRANSLATE entry {shown}")
        if self.table.setdefault(key, name) != name:
            raise self.cursor.error(f"TRANSLATE gives {shown} two names")

    def _tree_head(self) -> tuple[str | None, list[str]]:
        """Read up to the tree itself, and return its name and flags."""
        cursor = self.cursor
        words, comments = [], cursor.skip()
        while True:
            if cursor.on_new_line and cursor.peek(_NEXT_COMMAND):
                raise Fault("'=' is missing after TREE", cursor.at)
            if (token := self._token()) in (b"=", b""):
                break
            if token in (b"(", _END):
                raise Fault("'=' is missing after TREE", cursor.at - 1)
            words.append(unquoted(token))
            comments += cursor.skip()
        comments += cursor.skip()
        if cursor.ended:
            raise Fault("the text ends after TREE", cursor.at, ends_early=True)
        return " ".join(words).removeprefix("*").strip() or None, comments


def _title(token: bytes) -> str:
    return canonical(unquoted(token)).lower()
