"""Maps with a row for each gene, as spreadsheets and R write them and as people type them."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from biomul._errors import FormatWarning, LabelError, LabelWarning, warn
from biomul._io.mapfile.cells import Entry, Line, named_columns, split_row
from biomul._messages import Message
from biomul._words import listing, quoted

Row = tuple[int, list[str]]  # its line and cells

_BINOMIAL = re.compile(r"[A-Z][a-z]*\.? [a-z][a-z.-]+")
_BLANKS = "separate the columns by tabs, or write blanks in names as underscores"
_MOST_TITLES = 100


@dataclass(frozen=True)
class _Entries:
    """Two columns of the rows. They can be gone through twice, without a list of their own."""

    rows: list[Row]
    gene: int
    species: int

    def __iter__(self) -> Iterator[Entry]:
        gene, species = self.gene, self.species
        return ((n, cells[gene], cells[species]) for n, cells in self.rows if cells[gene])


def row_entries(lines: list[Line], every: list[str], name: str) -> Iterable[Entry]:
    """``lines`` are those of ``every`` line that are neither empty nor remarks."""
    mark = _separator(lines)
    rows = _untitled(list(_rows(lines, every, mark)), mark, name)
    if _genes_are_row_names(rows):
        rows[0][1][0] = "gene"
    if _has_row_names(rows, every, mark):
        header, rows = rows[0][1], [(n, cells[1:]) for n, cells in rows[1:]]
        header = header if header[0] else header[1:]
    else:
        header = rows.pop(0)[1] if named_columns(rows[0][1]) else []
    gene, species = named_columns(header) or (0, 1)
    if not header:  # then empty cells are only layout
        if mark == " " and all(len(cells) > 2 for _, cells in rows):
            where = f"{name}, line {rows[0][0]}"
            raise LabelError(f"{where}: more than two blank-separated columns; {_BLANKS}")
        rows = [(n, list(filter(None, cells))) for n, cells in rows]
    width, is_gappy = len(header) or 2, bool(header) and mark != " "
    for n, cells in rows:
        # A row of a sheet may lack its gene or species, which matters only if a tree has the gene.
        if len(cells) < width and (is_gappy or (len(cells) == 1 and mark in every[n - 1])):
            cells += [""] * (width - len(cells))
        fits = max(gene, species) < len(cells) <= width
        if not fits or "\n" in cells[gene] + cells[species]:
            cause = f"expected a gene and its species, found [{listing(map(quoted, cells))}]"
            if header and not fits:
                cause += f"; the header has {len(header)} columns, but this row {len(cells)}"
                if mark == " ":
                    cause += f"; {_BLANKS}"
            elif len(cells) > 2 and not header:
                cause += "; further columns need a header that names 'gene' and 'species'"
            raise LabelError(f"{name}, line {n}: {cause}")
    if mark == " ":
        _check_blanks([row for row in rows if '"' not in every[row[0] - 1]], header, species, name)
    return _Entries(rows, gene, species)


def _separator(lines: list[Line]) -> str:
    """Of tab, semicolon and comma, the one that parts a header, or else that most rows hold.

    The others may stand within cells. A blank parts the columns if half of the rows have none.
    """
    sample = "\n".join(line for _, line in lines[:10_000])
    texts = re.sub(r'(?m)(?<![^\t;, \n])"[^"]*(?:""[^"]*)*"(?![^\t;, \n])', "x", sample).split("\n")
    counts = {mark: sum(mark in line for line in texts) for mark in "\t;,"}
    usual = [mark for mark, count in counts.items() if 2 * count >= len(texts)]
    if len(usual) < 2:
        return usual[0] if usual else " "
    for (_, line), mark in itertools.product(lines[:_MOST_TITLES], usual):
        if named_columns(split_row(line[:10_000], mark)):
            return mark
    return "\t" if "\t" in usual else max(usual, key=counts.__getitem__)


def _rows(lines: list[Line], every: list[str], mark: str) -> Iterator[Row]:
    done = 0  # the last line that a row has taken
    for n, line in lines:
        if n <= done:
            continue
        own = " " if mark not in line and len(line.split()) == 2 else mark  # typed in by hand
        if own == " ":
            line = line.replace("\t", " ").partition(" # ")[0]
        cells = split_row(line, own)
        if line.count('"') % 2:  # a quoted cell may go on in the following lines
            following = (every[i] + "\n" for i in range(n, min(n + 1000, len(every))))
            reader = csv.reader(
                itertools.chain([line + "\n"], following),
                delimiter=own,
                skipinitialspace=True,
                strict=True,
            )
            try:
                cells, done = [cell.strip() for cell in next(reader)], n + reader.line_num - 1
            except csv.Error:
                pass
        while cells and not cells[-1]:
            cells.pop()
        yield n, cells


def _untitled(rows: list[Row], mark: str, name: str) -> list[Row]:
    start = 0
    while start < min(len(rows) - 1, _MOST_TITLES) and _is_title(rows, start, mark):
        n, cells = rows[start]
        start += 1
        may_be_entry = mark == " " and len(cells) == 3  # such as "g1 Homo sapiens"
        if may_be_entry and not named_columns(rows[start][1]):
            problem = f"{name}, line {n} has more than two columns, and was taken for a title"
            warn(problem, FormatWarning)
    return rows[start:]


def _is_title(rows: list[Row], i: int, mark: str) -> bool:
    """Is this first row prose? A gene that lost its species is reported when a tree has it."""
    cells = rows[i][1]
    if named_columns(cells):
        return False
    if named_columns(rows[i + 1][1]):
        return True
    if mark != " ":
        return sum(map(bool, cells)) == 1
    return len(cells) != 2 and any(len(x) == 2 for _, x in itertools.islice(rows, i + 1, None))


def _genes_are_row_names(rows: list[Row]) -> bool:
    """Has the first column no heading and no mere numbers, and the second the species?"""
    header = rows[0][1]
    if header[:1] != [""] or named_columns(header) or not named_columns(["gene", *header[1:2]]):
        return False
    return not all(cells[0].isdigit() for _, cells in rows[1:] if cells)


def _has_row_names(rows: list[Row], every: list[str], mark: str) -> bool:
    """R starts each row with a name of its own, quoted or a number, and gives those no heading."""
    header, body = rows[0][1], rows[1:]
    if not body or (not named_columns(header) and sum(map(bool, header)) != 2):
        return False
    width = len(header) + 1 if header[0] else len(header)
    first_cells = {cells[0] for _, cells in body if cells}
    if max(len(cells) for _, cells in body) != width or len(first_cells) < len(body):
        return False
    are_quoted = all(every[n - 1].startswith('"') for n, _ in body)
    if are_quoted and (mark == " " or width == 3 or header[0]):
        return True
    # "1 Quercus robur" is a gene and its species.
    is_binomial = mark == " " and all(_BINOMIAL.fullmatch(" ".join(x[1:3])) for _, x in body)
    return all(cells[0].isdigit() for _, cells in body) and not is_binomial


def _check_blanks(rows: list[Row], header: list[str], species: int, name: str) -> None:
    """Warn if the second word of species names seems to have slipped into the next column."""
    seen: dict[str, str] = {}
    for n, cells in rows:
        if _BINOMIAL.fullmatch(binomial := " ".join(cells[species : species + 2])):
            if (other := seen.setdefault(cells[species], binomial)) != binomial:
                problem = (
                    f"{name}, line {n}: {quoted(other)} and {quoted(binomial)} were both read as "
                    f"{quoted(cells[species])}, and their second words as the column "
                    f"{quoted(header[species + 1])}"
                )
                warn(Message(problem, f"if they are species, {_BLANKS}"), LabelWarning)
                return
