"""Map files: which species each gene belongs to.

``lists`` reads the layouts that give each species its genes, and ``rows`` the tables of one gene
to a row.
"""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable, Iterator

from biomul._errors import LabelError, LabelWarning, TreeFormatError, message_of, warn
from biomul._io import limits
from biomul._io.decode import chunks
from biomul._io.mapfile.cells import Entry
from biomul._io.mapfile.lists import listed_entries
from biomul._io.mapfile.rows import row_entries
from biomul._io.paths import shown
from biomul._io.sources import File, files
from biomul._messages import Either, Message
from biomul._trees.tree import canonical
from biomul._words import listing, quoted

#: What a spreadsheet shows where a formula has failed, in several languages.
NO_SPECIES = re.compile(r"#(?:N/?[ABDV]|I/T|[A-ZÀ-Ý¡¿/0]{3,}[!?])|Err:\d+")

_DOUBTFUL = {"NA", "N/A", "n/a", "NaN", "nan", "None", "NULL", "null", "<NA>", "?", "-"}


def gene_key(name: str) -> str:
    """Editors and systems differ in how they store an accent, so a map is looked up either way."""
    return unicodedata.normalize("NFC", canonical(name))


class GeneMap:
    """The species of genes. What a map leaves open is an error only once a leaf asks for it."""

    def __init__(self) -> None:
        self.species: set[str] = set()
        self._species_of: dict[str, str] = {}  # by `gene_key`
        self._faults: dict[str, Message | str] = {}
        self._swapped: dict[str, Message] = {}  # the genes of files that have them second
        # Those with a "*", by the lengths and then the texts before and after it, in their order.
        self._patterns: dict[tuple[int, int], dict[tuple[str, str], tuple[int, str]]] = {}

    def add(self, gene: str, species: str, file: str, line: int) -> None:
        key = gene_key(gene)
        if (known := self._species_of.setdefault(key, species)) != species:
            two = f"is given two species, {quoted(known)} and {quoted(species)}"
            fault = f"{file}, line {line}: gene {quoted(canonical(gene))} {two}"
            self._faults.setdefault(key, fault)
        if "*" in key:
            start, _, end = key.partition("*")
            alike = self._patterns.setdefault((len(start), len(end)), {})
            alike.setdefault((start, end), (len(self._species_of), key))

    def add_fault(self, gene: str, fault: str) -> None:
        self._faults.setdefault(gene_key(gene), fault)

    def note_swapped(self, rows: Iterable[Entry], file: str) -> None:
        """Rows with more species than genes cannot be right, and have their columns swapped.

        A tree would pass for a species tree, as the map gives all its leaves as species.
        """
        if not self._faults:  # then no gene has two species
            return
        entries = list(rows)
        species = {written for _, _, written in entries if written}
        if len(species) > len({gene for _, gene, _ in entries}) > 1:
            _, first, second = entries[-1]
            message = Message(
                f"{file}: the columns seem to be swapped, with the species ({quoted(first)}) "
                f"before the gene ({quoted(second)})",
                "put the genes first, or add a header line with the words 'species' and 'gene'",
            )
            self._swapped |= dict.fromkeys(map(gene_key, species), message)

    def __call__(self, name: str) -> str | None:
        key = gene_key(name)
        if self._faults and key in self._faults:
            raise LabelError(self._faults[key])
        species = self._species_of.get(key)
        if species is None and key in self._swapped:
            raise LabelError(self._swapped[key])
        return self._by_pattern(key) if species is None and self._patterns else species

    def _by_pattern(self, name: str) -> str | None:
        """DLCpar and TreeFix take the first pattern that fits. It must be the narrowest too."""
        n = len(name)
        found = (
            x.get((name[:i], name[n - j :])) for (i, j), x in self._patterns.items() if i + j <= n
        )
        fitting = [pattern for _, pattern in sorted(filter(None, found))]
        if not fitting or name in self.species:
            return name if fitting else None
        first, species = fitting[0], self(fitting[0])
        for other in fitting[1:]:
            start, _, end = other.partition("*")
            if self(other) != species and not (first.startswith(start) and first.endswith(end)):
                raise LabelError(
                    f"the map gives {quoted(name)} two species, {quoted(str(species))} by "
                    f"{quoted(first)} and {quoted(str(self(other)))} by {quoted(other)}"
                )
        return species


def read_maps(paths: Iterable[str | os.PathLike[str]]) -> GeneMap:
    """The map that these files make together."""
    genes = GeneMap()
    for path in paths:
        for name, text in _texts(path):
            _add_file(genes, text, name)
    return genes


def _texts(path: str | os.PathLike[str]) -> Iterator[tuple[str, str]]:
    """The name and text of the file, or of each in a folder or archive."""
    name, tally = shown(path), _Tally()
    try:
        for file in files(path, limits.Allowance(name)):
            yield file.name, b"".join(tally.within_limits(file)).decode()
        if not tally.size:
            raise LabelError(f"{name}: the map file is empty")
    except FileNotFoundError:
        hint = Either("a string names a map file, so for a pattern, pass re.compile(...)", None)
        raise LabelError(Message(f"there is no map file {name!r}", hint)) from None
    except TreeFormatError as error:
        raise LabelError(message_of(error)) from None


class _Tally:
    """The size of a map's files so far."""

    size = lines = fields = 0

    def within_limits(self, file: File) -> Iterator[bytes]:
        for chunk in chunks(file.blocks, file.name, file.is_utf8):
            self.size += len(chunk)
            self.lines += chunk.count(b"\n")
            self.fields += max(chunk.count(mark) for mark in b"\t,; ")
            for count, most, unit in (
                (self.size >> 20, limits.MAX_MAP_BYTES >> 20, "MiB"),
                (self.lines, limits.MAX_MAP_LINES, "lines"),
                (self.fields, limits.MAX_MAP_FIELDS, "fields"),
            ):
                if count > most:
                    cause = f"too large to read: a map of more than {most:,} {unit}"
                    raise LabelError(f"{file.name}: {cause}; keep only the genes of your trees")
            yield chunk


def _add_file(genes: GeneMap, text: str, name: str) -> None:
    every = text.replace("\ufeff", "").replace("\xa0", " ").replace("\x1a", "").split("\n")
    lines = [
        (n, line.strip(" "))
        for n, line in enumerate(every, 1)
        if line.strip(' \t,;"') and not re.match(r" *(#(\s|#|$)|sep=.$|```)", line)
    ]
    if not lines:
        raise LabelError(f"{name}: the map file is empty")
    if listed := listed_entries(lines, name):
        _add(genes, listed, name)
    else:
        rows = row_entries(lines, every, name)
        _add(genes, rows, name)
        genes.note_swapped(rows, name)


def _add(genes: GeneMap, entries: Iterable[Entry], name: str) -> None:
    spelled: dict[str, str] = {}  # each species is looked at and stored once
    alike: dict[str, str] = {}
    failed: list[Entry] = []
    for n, gene, written in entries:
        if not written:
            cause = f"expected a gene and its species, found only {quoted(gene)}"
            genes.add_fault(gene, f"{name}, line {n}: {cause}")
            continue
        if (species := spelled.get(written)) is None:
            if NO_SPECIES.fullmatch(written):
                failed.append((n, gene, written))
                continue
            species = spelled[written] = _spelling(written, alike, f"{name}, line {n}")
            genes.species.add(species)
        genes.add(gene, species, name, n)
    if failed:
        n, _, written = failed[0]
        warn(
            f"{name}, line {n}: {quoted(written)} is a spreadsheet's error and no species, so the "
            f"map lacks {listing(quoted(gene) for _, gene, _ in failed)}",
            LabelWarning,
        )
    elif not spelled:
        raise LabelError(f"{name}: the map file is empty, or gives no gene a species")


def _spelling(written: str, alike: dict[str, str], where: str) -> str:
    """A new species as a label, with a warning if it may be a slip. ``alike`` has the others."""
    species = canonical(written)
    other = alike.setdefault(
        unicodedata.normalize("NFKC", species).casefold().rstrip("._"), species
    )
    if gene_key(other) == gene_key(species):
        species = other
    else:
        both = f"{quoted(species)} and {quoted(other)}"
        warn(f"{where}: {both} look alike, but were taken for two species", LabelWarning)
    if written in _DOUBTFUL:
        advice = "if it means that the species is unknown, fill it in"
        problem = f"{where}: {written!r} was taken for a label like any other"
        warn(Message(problem, advice), LabelWarning)
    return species
