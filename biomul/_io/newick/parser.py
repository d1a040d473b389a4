"""Newick trees at a cursor: runs the scanner, and turns its output into trees or errors."""

from __future__ import annotations

import contextlib
import functools
import re
import threading
from collections.abc import Callable, Iterator
from urllib.parse import unquote

import numpy as np

from biomul._errors import TreeFormatError
from biomul._io.cursor import Cursor, comment_end, decoded
from biomul._io.newick.kernels import buffers as outcomes
from biomul._io.newick.kernels.buffers import new_buffers
from biomul._io.newick.kernels.scan import scan
from biomul._runtime.arrays import Array, ints
from biomul._trees.build import build, length_array
from biomul._trees.forest import child_counts
from biomul._trees.tree import Details, Header, MulTree, Note

#: The most nodes that one tree may have. Depth has no limit of its own.
MAX_NODES = 1 << 24

_NEXT_TREE = re.compile(rb"\s*(?=\()")
_HYBRID = re.compile(r"#(H|LGT|R)?\d+$")
_UNFINISHED = {
    outcomes.CUT: "unbalanced brackets, the text ends before every '(' is closed",
    outcomes.CUT_QUOTE: "unclosed quote",
    outcomes.CUT_COMMENT: "unbalanced brackets, a comment opened with '[' is never closed",
}
_FAULTS = {
    outcomes.UNCLOSED: "unbalanced brackets, ';' comes before every '(' is closed",
    outcomes.OPEN_QUOTE: "unclosed quote (inside a quoted name, write a quote twice)",
    outcomes.BAD_LENGTH: "the branch length is not a number (quote a name that holds ':')",
    outcomes.DECIMAL_COMMA: "this looks like a decimal comma; write numbers with a point, or quote "
    "the number after it if that is a leaf's name",
}
_UNEXPECTED = {
    ")": "unbalanced brackets, this ')' closes nothing",
    "]": "unbalanced brackets, this ']' closes nothing",
    "(": "unexpected '(': unbalanced brackets, a missing ',' or ';', or a name that needs quotes",
    ",": "unbalanced brackets, this ',' lies outside the outermost '(' and ')'",
    ":": "a second ':' on one branch, as in a network; only trees can be read",
}


class TreeParser:
    """Reads tree after tree. ``translate`` renames leaves, and raises ``KeyError`` to refuse."""

    def __init__(self, cursor: Cursor, translate: Callable[[str], str] = str) -> None:
        self._cursor, self._translate = cursor, translate
        self._reset(min(len(cursor.text) + 1, 1 << 16, MAX_NODES))

    def _reset(self, capacity: int) -> None:
        self._text = self._cursor.text
        self._view = memoryview(self._text)
        self._bytes = np.frombuffer(self._text, np.uint8)
        self._buffers = new_buffers(capacity)
        self._vocabulary: list[str] = []
        self._maybe_hybrid = False

    def trees(self, name: str | None, comments: list[str], most: int) -> Iterator[MulTree]:
        """The tree at the cursor, which had this name and these comments before it.

        Trees that follow with nothing in between come too, ``most`` at a time, unless that is 1.
        """
        cursor, (rooted, weight) = self._cursor, _flags(comments)
        for (start, end, _, n_nodes, _, n_names, unary), parent, codes in self._scanned(most):
            # A view keeps its whole buffer alive, so only the last of a stream gives views.
            cursor.at, text = start, self._view if cursor.final else self._text
            if n_names > len(self._vocabulary):
                self._learn_names(n_names)
            source = cursor.file and f"tree {cursor.n_trees + 1} of {cursor.file}"
            details = functools.partial(_details, text[start:end], n_nodes)
            tree = MulTree(
                parent, codes, self._vocabulary, details, Header(name, rooted, weight, source)
            )
            if self._maybe_hybrid:
                self._refuse_hybrids(tree)
            cursor.at, cursor.n_trees = end, cursor.n_trees + 1
            yield build(parent, tree._names, tree._details, tree._header) if unary else tree
            name = rooted = weight = None

    def _scanned(self, most: int) -> Iterator[tuple[list[int], Array, Array]]:
        """Each tree's row, parents and codes. A thread scans on while the caller works."""
        found = self._scan(min(most, 8))  # few, so that the thread soon has the rest
        while found:
            parents = self._buffers.parent[: sum(row[3] for row in found)].copy()
            codes = self._buffers.code[: sum(row[4] for row in found)].copy()
            following = _NEXT_TREE.match(self._text, found[-1][1])
            ahead = ints(most, 7)
            thread = None
            if following and most > 1:
                work = self._bytes, following.end(), self._cursor.final, self._buffers, ahead
                thread = threading.Thread(target=scan, args=work)
                thread.start()
            node = leaf = 0
            for row in found:
                yield row, parents[node : node + row[3]], codes[leaf : leaf + row[4]]
                node, leaf = node + row[3], leaf + row[4]
            if thread:
                thread.join()
            # A fault ahead is left for `_scan`, which will meet it again and can explain it.
            found = ahead[ahead[:, 2] == outcomes.OK].tolist()

    def _scan(self, most: int) -> list[list[int]]:
        cursor, found = self._cursor, ints(most, 7)
        while True:
            capacity = len(self._buffers.parent)
            if cursor.text is not self._text:
                self._reset(capacity)
            if n := scan(self._bytes, cursor.at, cursor.final, self._buffers, found):
                return found[:n].tolist()
            _, at, outcome, n_nodes = found[0, :4].tolist()
            if outcome == outcomes.FULL:
                if n_nodes == MAX_NODES:
                    raise cursor.error(f"the tree has more than {MAX_NODES:,} nodes", at)
                self._reset(min(8 * capacity, MAX_NODES) if n_nodes == capacity else capacity)
            elif outcome not in _UNFINISHED:
                seen = decoded(cursor.text[at : at + 4])[:1]
                unexpected = _UNEXPECTED.get(seen, f"unexpected {seen!r}; is a ',' missing?")
                raise cursor.error(_FAULTS.get(outcome, unexpected), at)
            elif cursor.final:
                raise cursor.unfinished(_UNFINISHED[outcome], at)
            else:
                cursor.more()

    def _refuse_hybrids(self, tree: MulTree) -> None:
        for name in set(tree._names) & set(tree._details.inner_names.values()):
            if _HYBRID.search(name):
                raise self._network(name, self._text.find(name.encode(), self._cursor.at))

    def _learn_names(self, n_names: int) -> None:
        for first, last in self._buffers.name_span[len(self._vocabulary) : n_names].tolist():
            name = unquoted(self._text[first:last])
            if "#" in name and self._text[first] not in b"'\"" and (tag := _HYBRID.search(name)):
                if tag[1] or tag.start() == 0:
                    raise self._network(name, first)
                self._maybe_hybrid = True  # "x#1" is a hybrid only if an inner node bears it too
            try:
                self._vocabulary.append(self._translate(name))
            except KeyError:
                cause = (
                    f"leaf {name} is not in TRANSLATE, and no list of NTAX taxa says which it is"
                )
                raise self._cursor.error(cause, first) from None

    def _network(self, name: str, at: int) -> TreeFormatError:
        cause = f"{name!r} is a hybrid node of a network, and only trees can be read"
        return self._cursor.error(f"{cause} (quote it if it is a name)", max(at, self._cursor.at))


def unquoted(token: bytes) -> str:
    """The name that a token spells. Line breaks in it come from wrapping, and are dropped."""
    name = token.decode("utf-8", "replace").replace("\n", "")
    quote = name[:1]
    if quote != "'" and quote != '"':
        return name.replace("\t", " ").strip()
    if name.endswith("[%]"):
        return unquote(name[1:-4].replace(quote * 2, quote), errors="surrogatepass")
    return name[1:-1].replace(quote * 2, quote)


def _flags(comments: list[str]) -> tuple[bool | None, float | None]:
    """The rooting and the weight that comments before a tree declare."""
    rooted = weight = None
    for flag in (comment.strip().upper() for comment in comments):
        if flag in ("&R", "&U"):
            rooted = flag == "&R"
        elif flag.startswith("&W"):
            with contextlib.suppress(ValueError, ZeroDivisionError, OverflowError):
                top, _, bottom = flag[2:].partition("/")
                weight = float(top) / float(bottom or 1)
    return rooted, weight


def _details(source: bytes | memoryview, n_nodes: int) -> Details:
    """Scan a tree's text again, this time for its lengths, inner names and comments."""
    text, buffers = bytes(source), new_buffers(n_nodes)
    scan(np.frombuffer(text, np.uint8), 0, True, buffers, ints(1, 7))
    name, name_end, length, length_end, node_end = buffers.span.T
    numbers = [text[i:j] for i, j in zip(length.tolist(), length_end.tolist(), strict=True)]
    lengths = length_array([float(x.replace(b"\n", b"")) if x else None for x in numbers])
    named = np.flatnonzero((child_counts(buffers.parent) > 0) & (name_end > name)).tolist()
    inner_names = {v: unquoted(text[name[v] : name_end[v]]) for v in named}
    notes: dict[int, Note] = {}
    for v in range(n_nodes if b"[" in text else 0):
        # A node without a name has its comments before the place where the name would be.
        first = _comments_start(text, int(name[v])) if name[v] == name_end[v] else name_end[v]
        if comments := _comments(text[first : node_end[v]]):
            notes[v] = "][".join(comments)
    return Details(lengths, inner_names, notes)


def _comments_start(text: bytes, at: int) -> int:
    depth = 0
    while at > 0 and (depth > 0 or text[at - 1] in b"] \t\n"):
        at -= 1
        depth += (text[at] == ord("]")) - (text[at] == ord("["))
    return at


def _comments(text: bytes) -> list[str]:
    comments, at = [], text.find(b"[")
    while at >= 0 and (end := comment_end(text, at)):
        comments.append(decoded(text[at + 1 : end - 1]).replace("\n", ""))
        at = text.find(b"[", end)
    return comments
