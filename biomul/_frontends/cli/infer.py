"""``biomul infer``."""

from __future__ import annotations

import argparse
import os
import re
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path

from biomul._errors import OptionError
from biomul._families.concordance.result import view_of as votes_of
from biomul._families.inference import summary
from biomul._families.inference.function import infer_species_tree
from biomul._families.inference.result import view_of
from biomul._families.inference.view import SpeciesTreeView
from biomul._frontends.cli import families, flags, messages, output, reading
from biomul._io.decode import chunks
from biomul._trees.tree import canonical
from biomul._words import quoted

PURPOSE = "the species tree with a leaf for each subgenome of its polyploids, from gene families"

#: A species and its number in a row of a table. The name may hold blanks.
_ROW = re.compile(r'\s*"?(.+?)"?\s*[\s,;=]\s*"?([^\s,;="]+)"?\s*')


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="the gene families")
    add("--species", metavar="FILE", help="a tree to keep to, except for the polyploids")
    add_subgenomes(command)
    families.add_mismatch(command)
    add("--write-network", metavar="FILE", help="write the tree here, folded, as extended Newick")
    add("--branches", metavar="FILE", help="write each branch's votes and rivals here")
    add("--events", metavar="FILE", help="write each polyploidy with its parents here")
    add("--counts", metavar="FILE", help="write each species' subgenomes and copy numbers here")
    reading.add_species_flags(command)
    flags.add_common(command, rooted=flags.GENE_ROOTS, time_limit=False)


def add_subgenomes(command: ArgumentParser) -> None:
    command.add_argument(
        "--subgenomes",
        type=_subgenomes,
        metavar="NUMBERS",
        help="known numbers of subgenomes, as wheat=3,durum=2 or in a table of two columns; "
        "1 allows no polyploid; by default they are counted",
    )


def _subgenomes(text: str) -> int | dict[str, int] | Path:
    """A number, a list of species with their numbers, or the path of a table."""
    if text.isdecimal():
        return int(text)
    if "=" not in text or os.path.exists(text):
        return Path(text)
    pairs = (item.rpartition("=")[::2] for item in text.split(",") if item.strip())
    try:
        return _numbers(("", name, number) for name, number in pairs)
    except OptionError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def given_subgenomes(value: int | dict[str, int] | Path | None) -> int | dict[str, int] | None:
    """The value of ``--subgenomes`` as `infer_species_tree` takes it."""
    if not isinstance(value, Path):
        return value
    if not value.exists():
        raise OptionError(
            f"there is no file {value}; --subgenomes takes a table, a list such as "
            "wheat=3,durum=2, or 1"
        )
    if not (numbers := _numbers(_rows(value))):
        raise OptionError(f"{value} gives no species a number of subgenomes")
    return numbers


def _rows(table: Path) -> Iterator[tuple[str, str, str]]:
    """The place, species and number of each row. A first row that ends in a word is a header."""
    name = os.fspath(table)
    with table.open("rb") as handle:
        text = b"".join(chunks(iter([handle.read()]), name, False)).decode()
    lines = [
        (number, line)
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    for k, (number, line) in enumerate(lines):
        place, row = f"{name}, line {number}: ", _ROW.fullmatch(line)
        if not row or "\t" in row[1] or "," in row[1]:
            raise OptionError(f"{place}expected a species and a number, found {quoted(line)}")
        is_header = k == 0 and not any(sign.isdecimal() for sign in row[2])
        if not is_header:
            yield place, row[1], row[2]


def _numbers(rows: Iterable[tuple[str, str, str]]) -> dict[str, int]:
    """The number of each species, from rows that each start with their place for a message."""
    numbers: dict[str, int] = {}
    for place, name, number in rows:
        species, number = canonical(name.strip()), number.strip()
        if not species:
            raise OptionError(f"{place}expected a species and a number, found {quoted(number)}")
        if not number.isdecimal() or int(number) < 1:
            raise OptionError(
                f"{place}the subgenomes of {quoted(species)} must be a whole number from 1, "
                f"not {quoted(number)}"
            )
        if numbers.setdefault(species, int(number)) != int(number):
            raise OptionError(f"{place}{quoted(species)} is given two numbers of subgenomes")
    return numbers


def outgroup(args: Namespace) -> list[str] | None:
    """The labels of ``--outgroup``, which may be repeated."""
    if not args.outgroup:
        return None
    return [label.strip() for word in args.outgroup for label in word.split(",")]


def run(args: Namespace) -> None:
    subgenomes, species = given_subgenomes(args.subgenomes), None
    if args.species:
        species = reading.species_tree(args, args.species, args.species_labels)
    names = "labels", "species_labels", "rooted", "mismatch", "threads"
    result = infer_species_tree(
        reading.families(args, args.files, outgroup=False),
        species=species,
        subgenomes=subgenomes,
        outgroup=outgroup(args),
        **{name: getattr(args, name) for name in names},
    )
    view = view_of(result)
    sentences = [messages.worded(line) for line in summary.lines(view)]
    for sentence in sentences:
        messages.say(sentence)
    if args.write_network:
        output.write_lines(args.write_network, [result.network])
    if args.branches:
        output.write_lines(
            args.branches, families.table_lines(votes_of(result.concordance).table())
        )
    if args.events:
        output.write_lines(args.events, event_lines(view))
    if args.counts:
        output.write_lines(args.counts, families.table_lines(view.species_table()))
    lines = [result.tree.to_newick()]
    if args.json:
        facts = {
            "tree": lines[0],
            "network": result.network,
            "n_families": result.n_families,
            "subgenomes": result.subgenomes,
            "summary": "\n".join(sentences),
            "events": families.json_rows(view.event_table()),
            "counts": families.json_rows(view.species_table()),
        }
        lines = output.as_json(facts)
    output.write_lines(args.output, lines)
    output.save_plot(args.plot, result.plot)


def event_lines(view: SpeciesTreeView) -> Iterator[str]:
    """The table of events as TSV. Semicolons part the parents, and commas the species of each."""
    table = view.event_table()
    table["parents"] = [";".join(map(",".join, parents)) for parents in table["parents"]]
    return families.table_lines(table)
