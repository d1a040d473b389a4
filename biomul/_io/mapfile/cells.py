"""The cells and headings of a map, whatever its layout."""

from __future__ import annotations

import contextlib
import csv
import re

from biomul._trees.tree import canonical

Line = tuple[int, str]  # its number and text
Entry = tuple[int, str, str]  # line, gene, species

# Headings of the two columns, each followed by those that count only where it is absent.
_GENE_HEADINGS = "gene", "leaf|tip|sequence|seq|protein|sample|individual"
_SPECIES_HEADINGS = "species", "taxon|taxa|organism", "population|label"


def split_row(line: str, mark: str) -> list[str]:
    """The cells of one line, quoted or not."""
    cells = line.split(None if mark == " " else mark)
    if '"' in line:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=mark, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def named_columns(cells: list[str]) -> tuple[int, int] | None:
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
