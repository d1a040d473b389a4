"""Maps that list the genes of each species: as PHYLDOG, ASTRAL and OrthoFinder write them."""

from __future__ import annotations

import contextlib
import csv
import re
from collections.abc import Iterator

from biomul._errors import LabelError

Line = tuple[int, str]  # its number and text
Entry = tuple[int, str, str]  # line, gene, species

_GROUPED = re.compile(r"([^:,;\t]+):(.*)")
_COUNTED = re.compile(r"(\S+)\s+(\d{1,9})\s+(\S.*)")
_ORTHOGROUP = re.compile(r"(?:N\d+\.)?H?OG\d+")
_NO_SPECIES_COLUMNS = "", "Orthogroup", "HOG", "OG", "Gene Tree Parent Clade"


def listed_entries(lines: list[Line], name: str) -> Iterator[Entry] | None:
    """The entries, if the lines have one of these layouts."""
    if mark := _orthogroups_mark(lines):
        return _orthogroups(lines, mark, name)
    if _is_grouped(lines):
        return _groups(lines)
    return _counted(lines, name) if _is_counted(lines) else None


def _untitled(lines: list[Line], pattern: re.Pattern[str]) -> list[Line]:
    """The lines if all but a title match, else none."""
    body = lines if pattern.fullmatch(lines[0][1]) else lines[1:]
    return body if all(pattern.fullmatch(line) for _, line in body) else []


def _is_grouped(lines: list[Line]) -> bool:
    """Is every line ``species:genes``? ``chr1:100 human`` on every line is a table instead."""
    tails = (line.partition(":")[2] for _, line in _untitled(lines, _GROUPED))
    return not all(re.fullmatch(r"[^\s,;]+\s+[^\s,;]+", tail) for tail in tails)


def _groups(lines: list[Line]) -> Iterator[Entry]:
    marks = r"[,;\t]" if any("," in line or ";" in line for _, line in lines) else r"\s"
    for n, line in lines:
        if group := _GROUPED.fullmatch(line):
            species, genes = group[1].strip(), map(str.strip, re.split(marks, group[2]))
            yield from ((n, gene, species) for gene in genes if gene)


def _is_counted(lines: list[Line]) -> bool:
    """Are the lines ``species count gene gene``, and most of the counts right?"""
    body = _untitled(lines, _COUNTED)
    right = sum(int((words := line.split())[1]) == len(words) - 2 for _, line in body)
    if len(body) < len(lines) and all(len(line.split()) == 3 for _, line in lines):
        return False  # the header of a table with a column of ones
    return 2 * right > len(body)


def _counted(lines: list[Line], name: str) -> Iterator[Entry]:
    for n, line in _untitled(lines, _COUNTED):
        species, count, *genes = line.split()
        if int(count) != len(genes):
            raise LabelError(
                f"{name}, line {n}: {species!r} is said to have {count} genes, but has {len(genes)}"
            )
        yield from ((n, gene, species) for gene in genes)


def _orthogroups_mark(lines: list[Line]) -> str | None:
    """The separator, if this is a table of orthogroups with a column for each species."""
    for mark in "\t;," if len(lines) > 1 else "":
        first, *others = (cell.strip(' "') for cell in lines[0][1].split(mark))
        is_long = any(re.match(r"(?i)(genes?|species)([ _]?(id|name))?$", x) for x in others)
        if others and not is_long and first in _NO_SPECIES_COLUMNS:
            if first or _ORTHOGROUP.match(lines[1][1]):
                return mark
    return None


def _orthogroups(lines: list[Line], mark: str, name: str) -> Iterator[Entry]:
    header = split_row(lines[0][1], mark)
    # In its gene trees OrthoFinder puts the species, with some signs replaced, before the gene.
    prefixes = [re.sub(r"[.():,]", "_", species) + "_" for species in header]
    for n, line in lines[1:]:
        cells = split_row(line, mark)
        if any(cells[len(header) :]):
            raise LabelError(
                f"{name}, line {n}: the header has {len(header)} columns, but this row {len(cells)}"
            )
        for species, prefix, cell in zip(header, prefixes, cells, strict=False):
            if species not in _NO_SPECIES_COLUMNS:
                for gene in filter(None, map(str.strip, cell.split(","))):
                    yield n, gene, species
                    yield n, prefix + gene, species


def split_row(line: str, mark: str) -> list[str]:
    """The cells of one line, quoted or not."""
    cells = line.split(None if mark == " " else mark)
    if '"' in line:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    return [cell.strip() for cell in cells]
