"""From the words of a Newick text to names."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable
from urllib.parse import unquote

import numpy as np

from biomul._io.cursor import Cursor
from biomul._io.newick.kernels.scan import join
from biomul._runtime.arrays import Array
from biomul._trees.conventions import HYBRID, LOST, NETWORK, without_marks

_UNUSUAL = re.compile(r"[#${*[\uff0c]")
_PLAIN = bytes(set(range(32, 127)) - set(b"#${*['\""))  # in names that spell themselves
_NUMBERED = re.compile(r"(.*\S) +#(\d+)")
_LOSS = re.compile(rb";((?:[Ll]os[st]|LOS[ST])(?:[_|][^;]*|\d*));")


def unquoted(token: bytes) -> str:
    """The name that a token spells. Line breaks in it come from wrapping, and are dropped."""
    name = token.decode("utf-8", "replace").replace("\n", "")
    quote = name[:1]
    if quote != "'" and quote != '"':
        return name.replace("\t", " ").strip()
    if name.endswith("[%]"):
        return unquote(name[1:-4].replace(quote * 2, quote), errors="surrogatepass")
    return name[1:-1].replace(quote * 2, quote)


def inner_label(token: bytes) -> str:
    return unquoted(token) if token[0] in b"'\"" else without_marks(unquoted(token))


class Vocabulary:
    """The distinct leaf names of one stretch of text, by code. A quoted name is taken as it is.

    In NEXUS, ``translate`` renames leaves, and raises ``KeyError`` for an unknown one.
    """

    def __init__(self, cursor: Cursor, translate: Callable[[str], str] | None) -> None:
        self._cursor, self._translate = cursor, translate
        self.names: list[str] = []
        self.refused: dict[int, tuple[bytes, str]] = {}  # the word, and why no tree may have it
        self.lost: set[int] = set()  # leaves that stand for gene losses
        self.tagged: set[int] = set()  # "x#1" is a hybrid only if an inner node bears it too
        self.unusual = False  # whether any of those three has an entry
        self._marks: dict[str, str] = {}
        self._at_once, self._room = True, np.empty(1024, np.uint8)

    def learn(self, text: bytes, spans: Array, needed: int, scanned: int) -> None:
        """Add the first ``needed`` names that these spans of the text spell.

        It takes all ``scanned`` at once, until one may draw a warning, which must name its tree.
        """
        new = spans[len(self.names) : scanned if self._at_once else needed]
        while (size := join(np.frombuffer(text, np.uint8), new, self._room)) > len(self._room):
            self._room = np.empty(size, np.uint8)
        together = self._room[:size].tobytes()
        loss = _LOSS.search(together) if b"os" in together.lower() else None
        if not (loss or together.translate(None, _PLAIN)):
            with contextlib.suppress(KeyError):
                names = together.decode().split(";")[1:-1]
                self.names += list(map(self._translate, names)) if self._translate else names
                return
        unusual = _UNUSUAL.search(together.decode("utf-8", "replace"))
        if self._at_once and (loss or unusual):
            self._at_once = False
            return self.learn(text, spans, needed, scanned)
        if loss:
            cause = f"the leaf {unquoted(loss[1])!r} was read as a gene"
            self._cursor.warn_once("loss", f"{cause}; remove such leaves if they stand for losses")
        for first, last in new.tolist():
            name = unquoted(token := text[first:last])
            if unusual and token[:1] not in b"'\"" and _UNUSUAL.search(name):
                name = self._bare(name, token, first)
            try:
                self.names.append(self._translate(name) if self._translate else name)
            except KeyError:
                why = f"leaf {name} is not in TRANSLATE, and no list of NTAX taxa says which it is"
                self.refused[len(self.names)] = token, why
                self.names.append(name)
        self.unusual = bool(self.refused or self.lost or self.tagged)

    def translated(self, label: str) -> str:
        """The name of an inner node that is a taxon."""
        try:
            return self._translate(label) if self._translate else label
        except KeyError:
            return label

    def _bare(self, name: str, token: bytes, at: int) -> str:
        code = len(self.names)
        if "[" in name:
            if not self._translate:
                why = "a comment stands inside a name; quote the name, or is a ',' missing?"
                self.refused[code] = token, why
            name = name.partition("[")[0] + name.rpartition("]")[2]
        if "\uff0c" in name:
            cause = f"{name!r} was read as one name, though it holds a full-width comma"
            self._cursor.warn_once("comma", f"{cause}; write ',' to part two leaves", at)
        if marked := _NUMBERED.fullmatch(name):
            other = self._marks.setdefault(marked[1], name)
            if other != name or len(marked[2]) > 1:  # a model seldom has ten kinds of branch
                which = f"{name!r} was" if other == name else f"{other!r} and {name!r} were both"
                advice = "quote the names if the numbers are not PAML's branch marks"
                self._cursor.warn_once("marks", f"{which} read as {marked[1]!r}; {advice}", at)
        name = without_marks(name)
        if tag := HYBRID.search(name):
            if tag[1] or tag.start() == 0:
                self.refused[code] = token, network(name)
            self.tagged.add(code)
        if name.endswith(LOST):
            self.lost.add(code)
        return name


def network(name: str) -> str:
    return f"{name!r} {NETWORK} (quote it if it is a name)"
