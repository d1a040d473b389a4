"""What the commands of a species tree and gene families share."""

from __future__ import annotations

import math
import pickle
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

from biomul._families.families import Families, require_rooted_binary, species_tree
from biomul._frontends.cli import flags, output, reading
from biomul._inputs.stream import Stream

T = TypeVar("T")

_HELD_IN_MEMORY = 1 << 22  # bytes


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("species", metavar="SPECIES", help="the species tree, rooted and binary")
    add("files", nargs="+", metavar="FILE", help="the gene families")
    add_mismatch(command)
    reading.add_species_flags(command)
    flags.add_common(command, rooted=flags.GENE_ROOTS, time_limit=False)


def add_mismatch(command: ArgumentParser) -> None:
    purpose = "what to do with genes of a species that the species tree lacks"
    command.add_argument("--mismatch", choices=("error", "prune"), default="error", help=purpose)


def add_costs(command: ArgumentParser) -> None:
    add = command.add_argument
    add("--duplication", type=flags.number, default=1, metavar="COST", help="default: 1")
    add("--loss", type=flags.number, default=1, metavar="COST", help="default: 1")
    add("--from-root", action="store_true", help="count losses from the species tree's root")


def families(args: Namespace) -> Families:
    """The families of the files, in a species tree that is rooted and binary."""
    given = reading.species_tree(args, args.species, args.species_labels)
    species = species_tree(given, args.species_labels)
    require_rooted_binary(species)
    trees = reading.families(args, args.files, outgroup=False)
    return Families(
        species,
        trees,
        args.labels,
        args.rooted,
        args.mismatch,
        ignores_weights=True,
        rising=True,
        threads=args.threads,
    )


class Unnumbered(Generic[T]):
    """What is to be written of each family, held until the stream has numbered them all.

    A later file can change the numbers of the earlier ones. Large output waits on disk.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_HELD_IN_MEMORY)
        self._rows: list[int] = []

    def add(self, row: int, item: T) -> None:
        self._rows.append(row)
        pickle.dump(item, self._file)

    def numbered(self, stream: Stream) -> Iterator[tuple[int, str, T]]:
        """Each item, after the number and the name of its family."""
        numbers, names = stream.indices.tolist(), stream.names
        self._file.seek(0)
        for row in self._rows:
            yield numbers[row], names[row], pickle.load(self._file)

    def close(self) -> None:
        self._file.close()


def numbered_lines(held: Unnumbered[list[str]], stream: Stream) -> Iterator[str]:
    """The lines of a table, each with its family's number and name put in front."""
    for number, name, lines in held.numbered(stream):
        (start,) = output.tsv([(number, name)])
        yield from (f"{start}\t{line}" for line in lines)


def rows(table: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    """The rows of a table of columns, in Python's own types."""
    columns = (x.tolist() if hasattr(x, "tolist") else x for x in table.values())
    return zip(*columns, strict=True)


def table_lines(table: Mapping[str, Any]) -> Iterator[str]:
    """TSV with a header. The labels of a clade are parted by commas."""
    yield from output.tsv([list(table)])
    yield from row_lines(table)


def row_lines(table: Mapping[str, Any]) -> Iterator[str]:
    """`table_lines` without the header."""
    return output.tsv([",".join(x) if type(x) is tuple else x for x in row] for row in rows(table))


def json_rows(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(table, map(json_value, row), strict=True)) for row in rows(table)]


def json_value(value: Any) -> Any:
    """NaN becomes null, and a whole number loses its point."""
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    return int(value) if value.is_integer() else value
