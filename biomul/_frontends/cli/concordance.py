"""``biomul concordance``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from biomul._families.concordance.function import concordance
from biomul._families.concordance.result import view_of
from biomul._frontends.cli import families, flags, output, reading
from biomul._frontends.cli.support import write_summary

PURPOSE = "a species tree with the share of ortholog trees that have each of its branches"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("species", metavar="SPECIES", help="the species tree")
    add("files", nargs="+", metavar="FILE", help="the gene families")
    families.add_mismatch(command)
    add("--branches", metavar="FILE", help="write each branch's votes and rivals here")
    reading.add_species_flags(command)
    roots = "trust all roots, and vote on clusters", "choose all the gene trees' roots"
    flags.add_common(command, rooted=roots, time_limit=False)


def run(args: Namespace) -> None:
    species = reading.species_tree(args, args.species, args.species_labels)
    names = "labels", "species_labels", "rooted", "mismatch", "threads"
    options = {name: getattr(args, name) for name in names}
    result = concordance(species, reading.families(args, args.files, outgroup=False), **options)
    if args.branches:
        output.write_lines(args.branches, families.table_lines(view_of(result).table()))
    facts = {}
    if args.json:
        facts = {name: getattr(result, name) for name in ("n_families", "n_unused", "n_trees")}
        facts |= {"votes": result.votes.tolist(), "rivals": result.rivals}
    write_summary(result, args, facts)
