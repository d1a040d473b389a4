"""From the words of a Newick text to names."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable
from urllib.parse import unquote

import numpy as np

from biomul._errors import LabelWarning
from biomul._io.cursor import Cursor
from biomul._io.newick.kernels.scan import join
from biomul._messages import Either, Message, Option, Phrase, Text
from biomul._runtime.arrays import Array
from biomul._trees.conventions import HYBRID, LOST, without_marks
from biomul._words import quoted, shortened

#: The tag of a hybrid node, at the end of a bare label. Group 1 tells hybrids apart.
TAG = re.compile(r"##?([A-Za-z]*[0-9]+)\Z")
_UNFOLD = Option("networks", "unfold")
#: The remedy for a network that was not expected.
UNFOLD = Phrase(
    "{} to unfold it into a MUL-tree, which takes every hybrid for a polyploid",
    Either(
        Phrase("pass {} to read, iter_trees or as_multree", _UNFOLD), Phrase("pass {}", _UNFOLD)
    ),
)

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
        self.refused: dict[int, tuple[bytes, Message | Text]] = {}  # the word, and the cause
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
            problem = Phrase("the leaf {} was read as a gene", quoted(unquoted(loss[1])))
            message = Message(problem, "remove such leaves if they stand for losses")
            self._cursor.warn_once("loss", message, category=LabelWarning)
        for first, last in new.tolist():
            name = unquoted(token := text[first:last])
            if unusual and token[:1] not in b"'\"" and _UNUSUAL.search(name):
                name = self._bare(name, token, first)
            try:
                self.names.append(self._translate(name) if self._translate else name)
            except KeyError:
                why = "leaf {} is not in TRANSLATE, and no list of NTAX taxa says which it is"
                self.refused[len(self.names)] = token, Phrase(why, shortened(name))
                self.names.append(name)
        self.unusual = bool(self.refused or self.lost or self.tagged)

    def translated(self, label: str) -> str:
        """The name of an inner node that is a taxon."""
        try:
            return self._translate(label) if self._translate else label
        except KeyError:
            return label

    def _bare(self, name: str, token: bytes, at: int) -> str:
        """An unquoted name without its comments and marks. Notes what is unusual about it."""
        code = len(self.names)
        if "[" in name:
            if not self._translate:
                why = "a comment stands inside a name; quote the name, or is a ',' missing?"
                self.refused[code] = token, why
            name = name.partition("[")[0] + name.rpartition("]")[2]
        if "\uff0c" in name:
            problem = "{} was read as one name, though it holds a full-width comma"
            message = Message(Phrase(problem, quoted(name)), "write ',' to part two leaves")
            self._cursor.warn_once("comma", message, at, LabelWarning)
        if marked := _NUMBERED.fullmatch(name):
            other = self._marks.setdefault(marked[1], name)
            if other != name or len(marked[2]) > 1:  # a model seldom has ten kinds of branch
                which = f"{quoted(name)} was"
                if other != name:
                    which = f"{quoted(other)} and {quoted(name)} were both"
                advice = "quote the names if the numbers are not PAML's branch marks"
                message = Message(Phrase("{} read as {}", which, quoted(marked[1])), advice)
                self._cursor.warn_once("marks", message, at, LabelWarning)
        name = without_marks(name)
        if not self._cursor.unfolds and TAG.search(name):
            tag = HYBRID.search(name)
            if tag and (tag[1] or tag.start() == 0):
                self.refused[code] = token, network(name)
            self.tagged.add(code)
        if name.endswith(LOST):
            self.lost.add(code)
        return name


def network(name: str) -> Message:
    """The refusal of a leaf that stands for a hybrid."""
    problem = Phrase("{} is a hybrid node of a network", quoted(name))
    return Message(problem, UNFOLD, "quote it if it is a name")
