"""What the commands of a species tree and gene families share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from typing import Any

from biomul._families.families import Families, require_rooted_binary, species_tree
from biomul._frontends.cli import flags, output, reading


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
    return Families(species, trees, args.labels, args.rooted, args.mismatch, threads=args.threads)


def rows(table: Mapping[str, Any]) -> Iterator[tuple[Any, ...]]:
    """The rows of a table of columns, in Python's own types."""
    columns = (x.tolist() if hasattr(x, "tolist") else x for x in table.values())
    return zip(*columns, strict=True)


def table_lines(table: Mapping[str, Any]) -> Iterator[str]:
    """TSV with a header. The labels of a clade are parted by commas."""
    yield from output.tsv([list(table)])
    yield from output.tsv([",".join(x) if type(x) is tuple else x for x in y] for y in rows(table))


def json_rows(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(table, map(json_value, row), strict=True)) for row in rows(table)]


def json_value(value: Any) -> Any:
    if isinstance(value, float):
        return None if value != value else int(value) if value.is_integer() else value
    return value
