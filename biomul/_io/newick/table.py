"""Tables with a column of Newick trees: each row is rewritten as a line of a Newick file."""

from __future__ import annotations

import re
from codecs import BOM_UTF8
from collections.abc import Iterator

from biomul._io.cursor import Cursor, decoded
from biomul._io.newick.damage import NO_TREE
from biomul._io.newick.file import is_title, tree_name
from biomul._io.newick.titles import passed_over
from biomul._words import listing

_TREE = re.compile(rb'"?(?:\[[^]]*\]\s*)*\(')
_ONE_LEAF = re.compile(rb"[^\s(),;]+;")
_NO_TREE = re.compile(rb"(?:%s|[-?.]?);?" % NO_TREE)
_TREE_HEADING = re.compile(rb"(?i)tree|newick|nwk")
_EARLY_END = re.compile(rb"\)[^][()';]*(?=;\s*[^\s;])")
_QUOTED = rb'"[^"]*(?:""[^"]*)*"'
_CELL = rb" *(%s(?=[%s\n]| *\n|\Z)|%s[^%s\n]*)"
_CELLS = {
    mark: re.compile(_CELL % (_QUOTED, mark, b"", mark)) for mark in (b"\t", b",", b";", b" ")
}
_CELL_OR_BARE_TREE = re.compile(_CELL % (_QUOTED, b",", rb"(?:\([^;\n]*;)?", b","))
_MOST_LEADING_ROWS, _MOST_DAMAGED_ROWS, _ROW_STEPS = 10_000, 5, 8
_AHEAD, _ROWS_AT_ONCE = 1 << 16, 10_000


def table_cursor(cursor: Cursor) -> Cursor | None:
    """If the text at the cursor is a table, a cursor over its trees, on their own lines."""
    text, n_damaged = cursor.text, 0
    start = at = len(BOM_UTF8) if text.startswith(BOM_UTF8) else 0
    for _ in range(_MOST_LEADING_ROWS):
        end = text.find(b"\n", at)
        line = text[at : end if end >= 0 else len(text)]
        if b"(" in line and not line.startswith(b"#"):
            may_be_row = at > start or b"\t" in line or b'"' in line
            for mark in _CELLS if may_be_row else ():
                if columns := _tree_columns(text, start, at, line, mark):
                    cursor.at = start
                    rows = _Table(cursor, mark, *columns).lines()
                    rewritten = Cursor(
                        rows, cursor.file, cursor.allowance, cursor.said, cursor.unfolds
                    )
                    rewritten.has_columns = False
                    return rewritten
            # A damaged row says nothing of the columns, but a later one may.
            if not is_title(line.strip()):
                n_damaged += 1
            looks_like_a_row = b"\t" in line or b'"(' in line
            if n_damaged > (_MOST_DAMAGED_ROWS if looks_like_a_row else 0):
                break
        if end < 0:
            break
        at = end + 1
    return None


def _tree_columns(
    text: bytes, start: int, at: int, line: bytes, mark: bytes
) -> tuple[list[int], int] | None:
    """The columns of trees and the number of all, if this line is a row with these separators."""
    quoted = re.search(rb'(?:^|%s) *"(?:\[[^]]*\]\s*)*\(' % mark, line) if b'"' in line else None
    if not quoted and not (mark == b"\t" and mark in line.strip()):
        # Without quotes, only a header can tell a comma-separated row from a broken tree.
        if mark != b"," or at == start or b",(" not in line or b"," not in text[start:at]:
            return None
    cells, end = _row(text, at, mark)
    columns = {i for i, cell in enumerate(cells) if _is_tree(cell)}
    if cells[0].endswith(b":") and len(cells) == 2:  # a line of a report, such as ALE's "S:"
        return None
    if not columns or any(
        cell.startswith((b"[", b":", b";")) for cell in cells if not _is_tree(cell)
    ):
        return None
    if mark == b"," and not quoted:
        header = _row(text, text.rfind(b"\n", start, at - 1) + 1 or start, mark)[0]
        if not 1 < len(header) == len(cells):
            return None
    stop = min(len(text), end + _AHEAD)
    while end + 1 < stop:  # a column may start with missing trees
        later, end = _row(text, end + 1, mark)
        if len(later) == len(cells):
            columns |= {i for i, cell in enumerate(later) if _is_tree(cell)}
    return sorted(columns), len(cells)


def _is_tree(cell: bytes) -> bool:
    if not _TREE.match(cell) or cell.startswith(b'"') or cell.count(b"(") != cell.count(b")"):
        return False
    return cell.endswith(b";") or bool(re.search(rb",\S", cell))


def _heads_trees(cells: list[bytes]) -> bool:
    return any(map(_TREE_HEADING.search, cells))


def _row(text: bytes, at: int, mark: bytes) -> tuple[list[bytes], int]:
    """The cells of the row that starts at ``at``, and where it ends."""
    end = text.find(b"\n", at)
    line = text[at:end] if end >= 0 else text[at:]
    if mark == b"\t" and b'"' not in line:
        return [cell.strip() for cell in line.split(mark)], at + len(line)
    # The csv module would refuse a long tree, and read on past the line of one that is cut off.
    cells, no_tree = [], range(at + line.rfind(b";") + 1, at + len(line))
    while True:
        pattern = _CELL_OR_BARE_TREE if mark == b"," and at not in no_tree else _CELLS[mark]
        found = pattern.match(text, at)
        assert found  # a cell may be empty
        cell, at = found[1], found.end()
        if len(cell) > 1 and cell[0] == cell[-1] == ord('"'):
            cell = cell[1:-1].replace(b'""', b'"')
        cells.append(cell.strip())
        if not text.startswith(mark, at):
            break
        at += 1
    end = text.find(b"\n", at)
    return cells, end if end >= 0 else len(text)


class _Table:
    def __init__(self, cursor: Cursor, mark: bytes, columns: list[int], width: int) -> None:
        self._cursor, self._mark, self._columns, self._width = cursor, mark, columns, width
        self._header: list[bytes] | None = None
        self._started = False  # whether a row has had a place
        self._doubtful = b""  # a row before that, which is not plainly a title or the header

    def lines(self) -> Iterator[bytes]:
        """The new text, many lines at a time."""
        cursor = self._cursor
        while not cursor.ended:
            # A quoted cell may go on in the following lines.
            while cursor.line_end() + _AHEAD > len(cursor.text) and not cursor.final:
                cursor.more()
            text = cursor.text
            lines: list[bytes] = []
            stop = len(text) if cursor.final else text.rfind(b"\n", 0, len(text) - _AHEAD + 1)
            while cursor.at <= stop and cursor.at < len(text) and len(lines) < _ROWS_AT_ONCE:
                cells, end = _row(text, cursor.at, self._mark)
                row = text[cursor.at : end]
                line = self._rewritten(row, cells)
                if b"\n" in row:  # so that later lines keep their numbers
                    line += b"\n" * row.count(b"\n")
                lines.append(line)
                cursor.at = min(end + 1, len(text))
            cursor.allowance.step(_ROW_STEPS * len(lines))
            yield b"\n".join([*lines, b""])

    def _rewritten(self, row: bytes, cells: list[bytes]) -> bytes:
        is_blank = not any(cells) and not (self._width == 1 and b'""' in row)
        if is_blank or cells == self._header or re.match(rb"#(?!N/A)|```", row):
            return b""
        chosen = [cells[i] if i < len(cells) else b"" for i in self._columns]
        if not any(_TREE.match(cell) for cell in chosen):
            if len(cells) != self._width and b"(" in row and not is_title(row):
                return row  # a tree that was added by hand
            if not self._started and not self._lacks_trees(cells, chosen):
                self._pass_over(row, cells, chosen)
                return b""
        if not self._started:
            self._start()
        others = (cell for i, cell in enumerate(cells) if i not in self._columns)
        if len(cells) == self._width and any(map(_is_tree, others)):
            cause = "a further column of trees starts here, and is not read"
            self._cursor.warn_once("late column", f"{cause}; cut it out to read it alone")
        name = b" ".join(cells[: self._columns[0]])
        if len(chosen) == 1:
            return _named(tree_name(name) or "", chosen[0])
        names = (f"{decoded(name)} {heading}".strip() for heading in self._headings())
        return b" ".join(map(_named, names, chosen))

    def _pass_over(self, row: bytes, cells: list[bytes], chosen: list[bytes]) -> None:
        """Take a row before the first tree for a title or the header."""
        is_bare_name = not any(cells[1:]) and len(cells[0].split()) == 1 < self._width
        follows_header = self._header and all(self._header) and len(self._header) > 1
        is_doubtful = (is_bare_name or follows_header) and not _heads_trees(chosen)
        self._doubtful = row if is_doubtful else b""
        if len(cells) >= self._width - 1:  # R leaves the column of row names without a heading
            self._header = cells

    def _start(self) -> None:
        self._started, n = True, len(self._columns)
        if self._doubtful:
            self._cursor.warn_once("heading", passed_over(self._doubtful))
        if n > 1:
            cause = f"the table has {n} columns of trees ({listing(self._headings())})"
            advice = "they are taken in turn, row by row, so cut out one column to read it alone"
            self._cursor.warn_once("columns", f"{cause}; {advice}")

    def _lacks_trees(self, cells: list[bytes], chosen: list[bytes]) -> bool:
        """Is this row before the first tree one without a tree, and not a title or the header?"""
        if self._header and len(self._header) == self._width and all(self._header[1:]):
            # The header may have a second row, unless it has named the column of trees.
            is_named = self._width > 1 and _heads_trees([self._header[self._columns[0]]])
            if is_named and re.search(rb"\w", cells[0]) and not _heads_trees(chosen):
                return True
            if len(cells) == self._width and re.search(rb"\d", b"".join(cells)):
                return True
        if len(cells) != self._width:
            return False
        # A spreadsheet fills the row of a title with empty cells.
        is_title = not any(cells[1:]) and not re.fullmatch(rb"\S*\d\S*", cells[0])
        has_data = any(chosen) or re.search(rb"\d", b"".join(cells)) or self._header
        return all(map(_NO_TREE.fullmatch, chosen)) and bool(has_data) and not is_title

    def _headings(self) -> list[str]:
        header = [b""] * (self._width - len(self._header or [])) + (self._header or [])
        return [decoded(header[i]) or f"column {i + 1}" for i in self._columns]


def _named(name: str, cell: bytes) -> bytes:
    tree = cell.replace(b"\n", b"").removeprefix(b'"').removesuffix(b";")
    if _ONE_LEAF.fullmatch(cell) and not _NO_TREE.fullmatch(cell):
        tree = b"(%s)" % tree
    elif not (_TREE.match(tree) or cell.endswith(b");")):
        tree = b"NA"
    elif b";" in tree and (end := _EARLY_END.search(tree)):
        # One cell is one place, so text after a whole tree is joined to it, as damage.
        if tree.count(b"(", 0, end.end()) == tree.count(b")", 0, end.end()):
            tree = tree[: end.end()] + b"," + tree[end.end() + 1 :]
    return b"'%s' = %s;" % (name.replace("'", "''").replace("\n", " ").encode(), tree)
