"""Maps that list the genes of each species: from PHYLDOG, ASTRAL, PhyloNet and OrthoFinder."""

from __future__ import annotations

import re
from collections.abc import Iterator

from biomul._errors import LabelError, LabelWarning, warn
from biomul._io import orthofinder
from biomul._io.mapfile.cells import Entry, Line, named_columns, split_row
from biomul._messages import Message
from biomul._words import quoted

_GROUPED = re.compile(r"([^:,;\t]+):(.*)")
_COUNTED = re.compile(r"(\S+)\s+(\d{1,9})\s+(\S.*)")
_ORTHOGROUP = re.compile(r"(?:N\d+\.)?H?OG\d+")
_GROUP_COLUMN = re.compile(r"(?i)|orthogroup|H?OG|gene tree parent clade")
# PhyloNet's "<oak:o1; mint:m1,m2>", and a word or sign in it.
_BRACKETED = re.compile(r"<(?=[^<>:]*:)[^<>]*>")
_BRACKETED_PART = re.compile(r"""'[^'\n]*'|"[^"\n]*"|[:;,]|[^:;,<>\s][^:;,<>\n]*""")
_TWO_SPECIES = re.compile(r"[^:;,\t]+:[^:;\t]+(?:;[^:;,\t]+:[^:;\t]+)+;?")
_MOST_TITLES = 5


def listed_entries(lines: list[Line], name: str) -> Iterator[Entry] | None:
    """The entries, if the lines have one of these layouts."""
    if table := _orthogroups_table(lines):
        return _orthogroups(*table, name)
    if taxa := _phylonet_text(lines):
        return _phylonet(taxa, name)
    if _is_grouped(lines):
        if _ORTHOGROUP.fullmatch(lines[-1][1].partition(":")[0]):
            problem = f"{name} labels each gene by its orthogroup"
            warn(Message(problem, "for species, give Orthogroups.tsv"), LabelWarning)
        return _groups(lines)
    return _counted(lines, name) if _is_counted(lines) else None


def _phylonet_text(lines: list[Line]) -> list[Line]:
    """What stands in PhyloNet's maps, if the lines are one, or a NEXUS file that holds some."""
    first, last = lines[0][1], lines[-1][1]
    is_bracketed = first.startswith(("<", "-a", "-tm")) and last.rstrip("; \t").endswith(">")
    if not (is_bracketed or first.upper().startswith("#NEXUS")):
        if all(_TWO_SPECIES.fullmatch(line) for _, line in lines):  # without the brackets
            return [(n, f"{line};") for n, line in lines]
        return []
    text, found, row, at = "\n".join(line for _, line in lines), [], 0, 0
    for taxa in _BRACKETED.finditer(text):
        row, at = row + text.count("\n", at, taxa.start()), taxa.start()
        for i, part in enumerate(f"{taxa[0]};".split("\n"), row):
            found.append((lines[i][0], part))
    return found


def _phylonet(lines: list[Line], name: str) -> Iterator[Entry]:
    """The entries of ``species:gene,gene; species:gene``, which may be wrapped anywhere."""
    species, has_colon = "", False
    for n, line in lines:
        for part in _BRACKETED_PART.findall(line):
            word = part[1:-1] if part[0] in "'\"" and part[-1] == part[0] else part.strip()
            if part == ";":
                species, has_colon = "", False
            elif part == ":" and species and not has_colon:
                has_colon = True
            elif has_colon and part != ":":
                if part != ",":
                    yield n, word, species
            elif not species and part not in (":", ","):
                species = word
            else:
                found = f"found {quoted(word)} after {quoted(species)}"
                raise LabelError(f"{name}, line {n}: expected 'species:gene,gene;', but {found}")


def _untitled(lines: list[Line], pattern: re.Pattern[str]) -> list[Line]:
    """The lines if all but a title match, else none."""
    body = lines if pattern.fullmatch(lines[0][1]) else lines[1:]
    return body if all(pattern.fullmatch(line) for _, line in body) else []


def _is_grouped(lines: list[Line]) -> bool:
    """Is every line ``species:genes``? ``chr1:100 human`` on every line is a table instead."""
    if any(named_columns(split_row(lines[0][1], mark)) for mark in "\t;,"):
        return False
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
                f"{name}, line {n}: {quoted(species)} is said to have {count} genes, but has "
                f"{len(genes)}"
            )
        yield from ((n, gene, species) for gene in genes)


def _orthogroups_table(lines: list[Line]) -> tuple[list[Line], str] | None:
    """The table and its separator, if the rows are orthogroups and the columns species."""
    for i in range(min(len(lines) - 1, _MOST_TITLES)):
        for mark in "\t;,":
            header = split_row(lines[i][1].rstrip(mark), mark)
            row = split_row(lines[i + 1][1], mark)
            if len(header) < 2 or not all(header[1:]) or named_columns(header):
                continue
            for heading, cell in zip(header, row, strict=False):
                if _GROUP_COLUMN.fullmatch(heading):
                    if heading.lower() == "orthogroup" or _ORTHOGROUP.fullmatch(cell):
                        return lines[i:], mark
    return None


def _orthogroups(lines: list[Line], mark: str, name: str) -> Iterator[Entry]:
    """Each gene under all the names that its leaf may have, and its species as in the trees."""
    header = split_row(lines[0][1], mark)
    columns = [
        (i, orthofinder.in_trees(heading), orthofinder.gene_prefix(heading))
        for i, heading in enumerate(header)
        if not _GROUP_COLUMN.fullmatch(heading)
    ]
    # Most tables have no name that is rewritten, and one look at all of them is quicker.
    names = "".join(line for _, line in lines).replace(mark, "").replace(",", "")
    has_signs = orthofinder.in_trees(names) != names or '"' in names  # quotes may hide a mark
    for n, line in lines[1:]:
        cells = split_row(line, mark)
        if any(cells[len(header) :]):
            raise LabelError(
                f"{name}, line {n}: the header has {len(header)} columns, but this row {len(cells)}"
            )
        for i, species, prefix in columns:
            cell = cells[i] if i < len(cells) else ""
            for gene in filter(None, map(str.strip, cell.split(","))):
                yield n, gene, species
                yield n, prefix + gene, species
                if has_signs and (leaf := orthofinder.in_trees(gene)) != gene:
                    yield n, leaf, species
                    yield n, prefix + leaf, species
