"""Map files: which species each gene belongs to."""

from __future__ import annotations

import csv
import os
import re

from biomul._errors import LabelError, TreeFormatError, warn
from biomul._io.decode import chunks
from biomul._trees.tree import canonical

_GROUPED = re.compile(r"([^:,;\t]+):(.*)")
# Headings of the two columns, each followed by those that count only where it is absent.
_GENE_HEADINGS = "gene", "leaf|tip|sequence|seq|protein|sample|individual"
_SPECIES_HEADINGS = "species", "taxon|taxa|organism", "population|label"

Entry = tuple[int, str, str]  # line, gene, species


def read_map(path: str | os.PathLike[str]) -> dict[str, str]:
    """Read ``gene species`` rows or ``species:gene,gene`` lines into a gene-to-species map."""
    name = os.fspath(path)
    try:
        text = b"".join(chunks(path)).decode().replace("\ufeff", "").replace("\xa0", " ")
    except FileNotFoundError:
        hint = "a string names a map file; for a pattern, pass re.compile(...)"
        raise LabelError(f"there is no map file {name!r} ({hint})") from None
    except TreeFormatError as error:
        raise LabelError(str(error)) from None
    lines = [(n, line.strip(" ")) for n, line in enumerate(text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if line.strip(' \t,;"\x1a')]
    lines = [(n, line) for n, line in lines if not re.match(r"#(\s|#|$)|sep=.$", line)]
    species_of: dict[str, str] = {}
    for n, gene, species in _groups(lines) if _is_grouped(lines) else _rows(lines, name):
        gene, species = canonical(gene), canonical(species)
        if species_of.setdefault(gene, species) != species:
            raise LabelError(
                f"{name}, line {n}: gene {gene!r} is given two species, "
                f"{species_of[gene]!r} and {species!r}"
            )
    if not species_of:
        raise LabelError(f"{name}: the map file is empty")
    return species_of


def _is_grouped(lines: list[tuple[int, str]]) -> bool:
    """Is every line ``species:genes``? ``chr1:100 human`` on every line is a table instead."""
    groups = [_GROUPED.fullmatch(line) for _, line in lines]
    if groups and not groups[0]:  # a title
        groups = groups[1:]
    if not groups or not all(groups):
        return False
    tails = [group[2] for group in groups if group]
    return not all(re.fullmatch(r"[^\s,;]+\s+[^\s,;]+", tail) for tail in tails)


def _groups(lines: list[tuple[int, str]]) -> list[Entry]:
    marks = r"[,;\t]" if any("," in line or ";" in line for _, line in lines) else r"\s"
    return [
        (n, gene.strip(), group[1].strip())
        for n, line in lines
        if (group := _GROUPED.fullmatch(line))
        for gene in re.split(marks, group[2])
        if gene.strip()
    ]


def _rows(lines: list[tuple[int, str]], name: str) -> list[Entry]:
    # The separator is the first of these that most lines hold.
    texts = [line for _, line in lines]
    usual = (mark for mark in "\t;," if 2 * sum(mark in line for line in texts) >= len(texts))
    mark = next(usual, " ")
    rows = [(n, _cells(line, mark)) for n, line in lines]
    while len(rows) > 1 and _is_title(rows[0][1], rows[1:], mark):
        if (
            mark == " " and len(rows[0][1]) == 3 and not _header(rows[1][1])
        ):  # as in "g1 Homo sapiens"
            warn(f"{name}, line {rows[0][0]} has more than two columns, and was taken for a title")
        del rows[0]
    if rows and mark == " " and not _header(rows[0][1]) and all(len(c) > 2 for _, c in rows):
        raise LabelError(
            f"{name}, line {rows[0][0]}: more than two blank-separated columns; "
            "separate gene and species by a tab, or write blanks in names as underscores"
        )
    if rows and (columns := _header(rows[0][1])):
        (gene, species), width = columns, len(rows.pop(0)[1])
    else:  # then empty cells are only layout
        gene, species, width = 0, 1, 2
        rows = [(n, list(filter(None, cells))) for n, cells in rows]
    for n, cells in rows:
        if not max(gene, species) < len(cells) <= width or not cells[gene] or not cells[species]:
            raise LabelError(f"{name}, line {n}: expected a gene and its species, found {cells}")
    return [(n, cells[gene], cells[species]) for n, cells in rows]


def _cells(line: str, mark: str) -> list[str]:
    if mark not in line and len(line.split()) == 2:  # a row that was typed in by hand
        mark = " "
    if mark == " ":
        line = line.replace("\t", " ").partition(" # ")[0]
    try:
        cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    except csv.Error:
        cells = line.split(mark)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_title(cells: list[str], later: list[tuple[int, list[str]]], mark: str) -> bool:
    """Is this first row prose? A gene that lost its species is reported when a tree has it."""
    if mark != " ":
        return sum(map(bool, cells)) == 1 or (not _header(cells) and bool(_header(later[0][1])))
    return len(cells) != 2 and not _header(cells) and any(len(c) == 2 for _, c in later)


def _header(cells: list[str]) -> tuple[int, int] | None:
    """The gene and species columns, if this row names them.

    Any other header is read as one more entry, which no tree asks for.
    """
    names = [canonical(cell.lstrip("#")) for cell in cells]

    def column(headings: tuple[str, ...]) -> int | None:
        patterns = (rf"(?i)({words})s?{end}" for words in headings for end in ("(_?name)?", "_?id"))
        found = (i for pattern in patterns for i, x in enumerate(names) if re.fullmatch(pattern, x))
        return next(found, None)

    gene, species = column(_GENE_HEADINGS), column(_SPECIES_HEADINGS)
    return None if gene is None or species is None else (gene, species)
