"""Newick trees at a cursor: runs the scanner, and turns its output into trees or errors."""

from __future__ import annotations

import contextlib
import re
import threading
from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

import numpy as np

from biomul._io import limits
from biomul._io.cursor import Cursor, Fault, decoded
from biomul._io.gaps import Place
from biomul._io.newick.details import Text
from biomul._io.newick.hybrids import WrittenNetwork, written_network
from biomul._io.newick.kernels import buffers as outcomes
from biomul._io.newick.kernels.buffers import Buffers, new_buffers
from biomul._io.newick.kernels.scan import scan
from biomul._io.newick.legend import has_legend, with_legend
from biomul._io.newick.names import UNFOLD, Vocabulary, network
from biomul._io.newick.unfolding import TooManyCopies, unfolded
from biomul._io.newick.weights import warn_of_unused_weights
from biomul._messages import Message, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._trees.build import build
from biomul._trees.conventions import LOSSES_DROPPED, as_meant, hybrid_among, tagged_losses
from biomul._trees.forest import child_counts
from biomul._trees.tree import Header, MulTree, arrays_of
from biomul._words import quoted

_NEXT_TREE = re.compile(rb"(?:[^[(;]{0,999}\[[^]]{0,999}\]){0,9}[^[(;]{0,999}(?=\()")
_WITHOUT_COMMAS = re.compile(rb"\(+[\w.]+ [^,:;\n]*\) *[;*]")
_COMMENT = re.compile(rb"\[([^]]*)\]")
_USUAL_FLAGS = {b"": None, b"[&R]": True, b"[&U]": False}
_FLAG_AT_LINE_END = re.compile(rb"(?i)[ \t]*\[&[RU]\](?=[ \t]*(?:\n|\Z))")
_SECOND_COLON = re.compile(rb":[-+.\deE\s]*:")
_LONGEST_COMMENT = 1 << 20  # of those in a tree that hold the end of a statement
_LARGEST_BATCH = 1024  # trees
_USUAL_CAPACITY, _WORTH_A_THREAD = (1 << 17) - 1, 1 << 13  # nodes
_NODES, _LEAVES = itemgetter(3), itemgetter(4)  # of a row of `scan`
_LAST_WORD = re.compile(rb"[^][(),:;\n]*\Z")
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
    ":": "a second ':' on one branch, as in a network, or in a name that needs quotes",
}


#: The name, rooting and weight that stand before a tree.
Head = tuple[str | None, bool | None, float | None]
#: Given a text and the span between two trees, the second one's head; None unless it is plain.
HeadReader = Callable[[bytes, int, int], Head | None]

NO_HEAD: Head = None, None, None


# Makes a named tuple in a third of the time that its own constructor takes.
_filled: Callable[[type, tuple[Any, ...]], Any] = tuple.__new__


# The rows of `scan`, the heads, parents and codes, and whether no plain tree follows.
_Batch = tuple[list[list[int]], list[Head], Array, Array, bool]


class TreeParser:
    """Reads tree after tree. For ``translate``, see `Vocabulary`."""

    def __init__(self, cursor: Cursor, translate: Callable[[str], str] | None = None) -> None:
        self._cursor, self._translate = cursor, translate
        self._thread: threading.Thread | None = None
        self._run = 0  # the most trees in a batch since one last had to end early
        self._reset(0, None)

    def _reset(self, capacity: int, old: Buffers | None) -> None:
        self._text = self._cursor.text
        self._bytes = np.frombuffer(self._text, np.uint8)
        usual = min(len(self._text) + 1, _USUAL_CAPACITY, limits.MAX_NODES)
        if old and len(old.parent) >= max(capacity, usual):
            old.table[:] = old.state[:] = 0
        else:
            self._buffers: Buffers = new_buffers(max(capacity, usual))
        self._vocabulary = Vocabulary(self._cursor, self._translate)

    def trees(self, head: Head, read_head: HeadReader | None = None) -> Iterator[Place]:
        """The tree at the cursor, and those that follow for as long as ``read_head`` accepts them.

        On a `Fault`, the cursor is at the start of the faulty tree.
        """
        cursor = self._cursor
        cursor.name, _, weight = head
        if not cursor.n_places and weight is None:
            warn_of_unused_weights(cursor)
        for rows, heads, parents, codes, is_last in self._scanned(head, read_head):
            last = rows[-1] if is_last and self._translate is None else None
            text, vocabulary, node, leaf = self._text, self._vocabulary, 0, 0
            cursor.allowance.earn(len(rows), rows[-1][1] - rows[0][0])
            has_tags = cursor.unfolds and text.find(b"#", rows[0][0], rows[-1][1]) >= 0
            for row, head in zip(rows, heads, strict=True):
                start, end, _, n_nodes, n_leaves, n_names, traits = row
                if n_names > len(vocabulary.names):
                    vocabulary.learn(text, self._buffers.name_span, n_names, rows[-1][5])
                # A tree keeps its text alive, so only the last of a stream share theirs.
                own, first = (text, start) if cursor.final else (text[start:end], 0)
                source = cursor.file and f"tree {cursor.n_places + 1} of {cursor.file}"
                tree = MulTree(
                    parents[node : (node := node + n_nodes)],
                    codes[leaf : (leaf := leaf + n_leaves)],
                    vocabulary.names,
                    _filled(Text, (own, first, end - start, n_nodes)),
                    _filled(Header, (*head, source, source and cursor.n_places, False)),
                )
                if traits or vocabulary.unusual or has_tags:
                    cursor.at, cursor.name = start, head[0]
                    if source and n_nodes == 2 and arrays_of(tree).names == [""]:
                        yield cursor.missing(end)
                        continue
                    tree = self._as_meant(tree, traits, end)
                cursor.at = end
                if row is last and not (cursor.final and end + 1 >= len(text)):
                    if head[1] is None and (flag := cursor.peek(_FLAG_AT_LINE_END)):
                        _, rooted, _ = head_of(None, flag[0])
                        arrays_of(tree).header = arrays_of(tree).header._replace(rooted=rooted)
                        cursor.at = flag.end()
                    if has_legend(cursor, tree):
                        yield with_legend(cursor, tree)
                        continue
                cursor.n_places += 1
                yield tree
        cursor.name = None

    def _as_meant(self, tree: MulTree, traits: int, end: int) -> MulTree:
        """Refuse a tree for its names, unfold it, or mend what is no plain node in it."""
        cursor, vocabulary, codes = self._cursor, self._vocabulary, arrays_of(tree).codes.tolist()
        self._check_names(tree, codes, end)
        written = None
        if cursor.unfolds and self._text.find(b"#", cursor.at, end) >= 0:
            written = written_network(tree, cursor.at, self._translate)
        if written is None:
            self._check_fields(traits, end)
            lost = [x in vocabulary.lost for x in codes] if vocabulary.lost else []
        else:
            tree = self._unfolded(written, arrays_of(tree).header)
            if np.any(child_counts(arrays_of(tree).parent) == 1):
                traits |= outcomes.UNARY
            else:
                traits &= ~outcomes.UNARY
            lost_names = {vocabulary.names[x] for x in vocabulary.lost.intersection(codes)}
            lost = [name in lost_names for name in arrays_of(tree).names] if lost_names else []
        arrays = arrays_of(tree)
        if traits & outcomes.LATE_FLAG and arrays.header.rooted is None:  # as Biopython writes it
            root_start = max(self._text.rfind(b")", cursor.at, end), cursor.at)
            _, rooted, _ = head_of(None, self._text[root_start:end])
            arrays.header = arrays.header._replace(rooted=rooted)
        if traits & outcomes.LOSS_TAG and not any(lost):
            lost = tagged_losses(arrays.parent, arrays.details.notes)
        if any(lost):
            cursor.warn_once("losses", f"{LOSSES_DROPPED}, here and in any later tree")
        elif not traits & outcomes.UNARY:
            return tree
        parent, names, details, _ = as_meant(
            arrays.parent, arrays.names, arrays.details, lost, vocabulary.translated
        )
        return build(parent, names, details, arrays.header)

    def _check_names(self, tree: MulTree, codes: list[int], end: int) -> None:
        """Raise for a leaf that no tree may have, or that repeats an inner node of a network."""
        cursor, vocabulary = self._cursor, self._vocabulary
        if refusal := next((vocabulary.refused[x] for x in codes if x in vocabulary.refused), None):
            word, cause = refusal
            leaf = re.compile(rb"[(,]\s*(%s)(?![\w.])" % re.escape(word))
            found = leaf.search(self._text, cursor.at, end)
            raise Fault(cause, found.start(1) if found else cursor.at)
        if tagged := [vocabulary.names[x] for x in codes if x in vocabulary.tagged]:
            inner_names = set(arrays_of(tree).details.inner_names.values())
            if hybrid := hybrid_among(tagged, inner_names):
                at = self._text.find(hybrid.encode(), cursor.at, end)
                raise Fault(network(hybrid), max(at, cursor.at))
            # Rarer tags, such as #h1, could be names.
            if doubtful := next((x for x in tagged if x in inner_names or x[0] == "#"), None):
                problem = "{} was read as a leaf, but looks like a hybrid node of a network"
                cursor.warn_once("hybrid", Message(Phrase(problem, quoted(doubtful)), UNFOLD))

    def _check_fields(self, traits: int, end: int) -> None:
        """Raise for colons that a tree has no use for. Support on leaves alone is such a case."""
        cursor = self._cursor
        if traits & outcomes.NETWORK_FIELDS:
            is_faulty = not cursor.unfolds
        else:
            is_faulty = bool(traits & outcomes.LEAF_SUPPORT and not traits & outcomes.INNER_SUPPORT)
        if is_faulty:
            found = _SECOND_COLON.search(self._text, cursor.at, end)
            remedies = [UNFOLD] if traits & outcomes.NETWORK_FIELDS else []
            at = found.end() - 1 if found else cursor.at
            raise Fault(Message(_UNEXPECTED[":"], *remedies), at)

    def _unfolded(self, written: WrittenNetwork, header: Header) -> MulTree:
        try:
            return unfolded(written, header)
        except TooManyCopies:
            cause = (
                f"too large to read: the network unfolds to more than {limits.MAX_NODES:,} nodes"
            )
            place = self._cursor.error(cause)
            raise limits.OverLimit(cause, place.file, place.tree, place.line) from None

    def _scanned(self, head: Head, read_head: HeadReader | None) -> Iterator[_Batch]:
        """Batches of trees. They grow, so that little is wasted on one that must end early."""
        rows, heads = [self._scan()], [head]
        while rows:
            n_nodes, n_leaves = sum(map(_NODES, rows)), sum(map(_LEAVES, rows))
            parents, codes = self._buffers.parent[:n_nodes], self._buffers.code[:n_leaves]
            end = rows[-1][1]
            following = read_head and _NEXT_TREE.match(self._text, end)
            if not (read_head and following and read_head(self._text, end, following.end())):
                yield rows, heads, parents.copy(), codes.copy(), True
                return
            batch = rows, heads, parents.copy(), codes.copy(), False
            ahead = ints(min(8 * max(len(rows), self._run), _LARGEST_BATCH), 7)
            near = self._bytes[: self._cursor.reach(following.end())]
            work = near, following.end(), self._cursor.final, self._buffers, ahead
            is_long = len(rows) > 1 and n_nodes > _WORTH_A_THREAD and len(near) - end > 1 << 17
            if is_long:  # a thread scans on while the caller works
                self._thread = threading.Thread(target=scan, args=work)
                self._thread.start()
                yield batch
                self._thread.join()
            else:
                yield batch
                scan(*work)
            # A fault ahead is left for `_scan`, which will meet it again and can explain it.
            rows, heads, text = ahead[ahead[:, 2] == outcomes.OK].tolist(), [], self._text
            for row in rows:
                if (plain := read_head(text, end, row[0])) is None:
                    break
                # One bracket with no ";" may be a remark, if the tree before it had a ";".
                if row[3] == row[4] + 1 and text[end - 1] == ord(";") != text[row[1] - 1]:
                    break
                heads.append(plain)
                end = row[1]
            self._run = max(self._run, len(rows)) if len(heads) == len(rows) else 0
            del rows[len(heads) :]

    def _scan(self) -> list[int]:
        cursor, found, seen_through = self._cursor, ints(1, 7), 0
        if self._thread:  # a fault may have left it at work in the buffers
            self._thread.join()
        while True:
            if cursor.text is not self._text:
                self._reset(0, self._buffers)
            capacity = len(self._buffers.parent)
            near = self._bytes[: cursor.reach(cursor.at + seen_through)]
            if scan(near, cursor.at, cursor.final, self._buffers, found):
                return found[0].tolist()
            _, at, outcome, n_nodes = found[0, :4].tolist()
            if outcome == outcomes.CUT_QUOTE and len(near) < len(self._bytes):
                seen_through = 2 * (len(near) - cursor.at)  # that "[" is part of a name
            elif outcome == outcomes.FULL:
                if n_nodes == limits.MAX_NODES:
                    cause = f"too large to read: tree {cursor.n_places + 1} has more than"
                    raise limits.OverLimit(f"{cause} {n_nodes:,} nodes", cursor.file)
                if n_nodes == capacity:  # or else it is the table of names that is full
                    capacity = min(8 * n_nodes, limits.MAX_NODES)
                self._reset(capacity, self._buffers)
            elif outcome not in _UNFINISHED and not _LAST_WORD.match(cursor.text, at):
                seen = decoded(cursor.text[at : at + 4])[:1]
                unexpected = _UNEXPECTED.get(seen, f"unexpected {seen!r}; is a ',' missing?")
                if _WITHOUT_COMMAS.match(cursor.text, cursor.at):
                    unexpected = "the tree has no commas, as in TNT's format; export it as Newick"
                raise Fault(_FAULTS.get(outcome, unexpected), at)
            elif cursor.final or (outcome == outcomes.CUT_COMMENT and self._has_trees_after(at)):
                if outcome == outcomes.CUT_COMMENT:
                    cursor.find_unclosed()
                raise Fault(_UNFINISHED.get(outcome, "the text ends inside the tree"), at, True)
            else:
                cursor.more()

    def _has_trees_after(self, at: int) -> bool:
        """So that a comment which is left open does not draw in all the rest of a long file."""
        return self._text.find(b";\n", at + _LONGEST_COMMENT) >= 0


def head_of(name: str | None, comments: list[str] | bytes) -> Head:
    """The head of a tree with this name and these comments, or their text, before it."""
    if isinstance(comments, bytes):
        if (usual := comments.strip(b" =")) in _USUAL_FLAGS:
            return name, _USUAL_FLAGS[usual], None
        comments = list(map(decoded, _COMMENT.findall(comments)))
    rooted = weight = None
    for flag in (comment.strip().upper() for comment in comments):
        if flag in ("&R", "&U"):
            rooted = flag == "&R"
        elif flag.startswith("&W"):
            with contextlib.suppress(ValueError, ZeroDivisionError, OverflowError):
                top, _, bottom = flag[2:].partition("/")
                weight = float(top) / float(bottom or 1)
    return name, rooted, weight
