"""NEXUS files: taxon lists, TRANSLATE tables and TREE commands. All else is passed over."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

from biomul._io.cursor import Cursor, CutOff
from biomul._io.newick.parser import TreeParser, unquoted
from biomul._io.taxa import listed_taxa, matrix_taxa, translator
from biomul._trees.tree import MulTree, canonical

HEADER = re.compile(rb"(?i)#\s*nexus\b|begin\s+(?:taxa|trees|data|characters)\s*;")

_TOKEN = re.compile(rb"""(?:'[^']*')+(?:\[%\])?|"[^"]*"|[;,=(]|[^[\s;,=(]+""")
_END = b";"


def nexus_trees(cursor: Cursor) -> Iterator[MulTree]:
    """The trees of every TREES block."""
    try:
        yield from _Nexus(cursor).trees()
    except CutOff as error:
        cursor.forgive(error)


class _Nexus:
    def __init__(self, cursor: Cursor) -> None:
        self.cursor = cursor
        self._start_file()

    def _start_file(self) -> None:
        self.block, self.title = b"", ""
        self.taxa: list[str] | None = []  # the list that numbers refer to; None if it is unclear
        self.titled: dict[str, list[str] | None] = {}
        self.table: dict[str, str] = {}
        self.dimensions: dict[bytes, int] = {}

    def trees(self) -> Iterator[MulTree]:
        parser = None
        while token := self._token():
            command = token.lower()
            if command in (b"tree", b"utree") and self.block in (b"trees", b""):
                parser = parser or TreeParser(self.cursor, translator(self.table, self.taxa))
                name, comments = self._tree_head()
                yield from parser.trees(name, ["&U"] * (command == b"utree") + comments, most=1)
            elif command == b"(" and self.block in (b"trees", b""):
                raise self.cursor.error("a tree must follow 'TREE name ='", self.cursor.at - 1)
            elif command != _END:
                self._command(command)
                parser = None

    def _token(self) -> bytes:
        self.cursor.skip()
        token = self.cursor.match(_TOKEN)
        if token is None:
            return b""
        self.cursor.at = token.end()
        return token[0]

    def _arguments(self, command: bytes) -> Iterator[bytes]:
        while (token := self._token()) not in (_END, b""):
            if token == b"(" and self.block == b"trees":
                cause = f"a tree follows {unquoted(command)!r} instead of 'TREE name ='"
                raise self.cursor.error(f"{cause}; is a ';' missing?", self.cursor.at - 1)
            yield token

    def _command(self, command: bytes) -> None:
        if command in (b"#nexus", b"#", b"nexus"):
            self._start_file()
        elif command == b"translate":
            self._translate()
        elif command == b"taxlabels" or (
            command == b"matrix" and self.block == b"data" and not self.taxa
        ):
            self.taxa = self.titled[self.title] = self._taxa(command)
        else:
            words = self._arguments(command)
            self._note(command, list(itertools.islice(words, 20)))
            for _ in words:
                pass

    def _note(self, command: bytes, words: list[bytes]) -> None:
        if command in (b"begin", b"end", b"endblock"):
            self.block = b"".join(words).lower()
            self.title = ""
            self.table = {}
            self.dimensions = {}
            self.taxa = [] if self.block == b"data" else self.taxa
        elif command == b"dimensions":
            found = re.findall(rb"(\w+) = (\d{1,12})\b", b" ".join(words).lower())
            self.dimensions = {key: int(value) for key, value in found}
        elif command == b"title":
            self.title = _title(b" ".join(words))
        elif command == b"link" and self.block == b"trees" and words:
            self.taxa = self.titled.get(_title(words[-1]), self.taxa)

    def _taxa(self, command: bytes) -> list[str] | None:
        tokens, n_taxa = self._arguments(command), self.dimensions.get(b"ntax")
        words = ((unquoted(token), self.cursor.on_new_line) for token in tokens if token != b",")
        if command == b"matrix":
            return matrix_taxa(words, n_taxa, self.dimensions.get(b"nchar"))
        lines: list[list[str]] = []
        for word, starts_line in words:
            lines += [[]] * (starts_line or not lines)
            lines[-1].append(word)
        return listed_taxa(lines, n_taxa)

    def _translate(self) -> None:
        entry: list[bytes] = []
        while token := self._token():
            if token not in (b",", _END):
                if len(entry) > 1 and (
                    token == b"=" or (token.isdigit() and self.cursor.on_new_line)
                ):
                    cause = f"a ',' or ';' is missing after TRANSLATE entry {unquoted(entry[0])}"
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
        if len(entry) == 1:
            raise self.cursor.error(f"TRANSLATE gives {key} no name")
        if entry[1][:1] in b"'\"" and (len(entry) > 2 or entry[1].count(entry[1][:1]) % 2):
            raise self.cursor.error(f"unclosed quote or missing ',' in TRANSLATE entry {key}")
        if self.table.setdefault(key, name) != name:
            raise self.cursor.error(f"TRANSLATE gives {key} two names")

    def _tree_head(self) -> tuple[str | None, list[str]]:
        """Read up to the tree itself, and return its name and flags."""
        words, comments = [], self.cursor.skip()
        while (token := self._token()) != b"=":
            if token in (b"(", _END):
                raise self.cursor.error("'=' is missing after TREE", self.cursor.at - 1)
            if not token:
                break
            words.append(unquoted(token))
            comments += self.cursor.skip()
        comments += self.cursor.skip()
        if self.cursor.ended:
            raise self.cursor.unfinished("the text ends after TREE", self.cursor.at)
        return " ".join(words).removeprefix("*").strip() or None, comments


def _title(token: bytes) -> str:
    return canonical(unquoted(token)).lower()
