"""The flags that say how files are read and leaves labelled, and the reading itself."""

from __future__ import annotations

import argparse
import re
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from biomul._compare import prepare
from biomul._compare.labels import Labeller, annotation
from biomul._errors import LabelError, OptionError, listing, warn
from biomul._frontends.cli import flags, messages
from biomul._io.gaps import Gap
from biomul._io.places import held, source_places
from biomul._io.read import after_burnin, check_burnin
from biomul._io.sources import source_name
from biomul._trees.tree import MulTree


class _Maps(argparse.Action):
    """One path, or a list if the flag is repeated."""

    def __call__(self, _: Any, args: argparse.Namespace, path: Any, flag: Any = None) -> None:
        given = args.labels if isinstance(args.labels, list) else [args.labels]
        args.labels = [*given, path] if isinstance(given[0], Path) else path


def add_flags(command: ArgumentParser) -> None:
    rule = command.add_mutually_exclusive_group().add_argument
    rule("--labels", type=_pattern, metavar="REGEX", help="a leaf's label is group 1, or the match")
    rule(
        "--map",
        dest="labels",
        action=_Maps,
        type=Path,
        metavar="FILE",
        help="labels from rows of 'gene species'; may be repeated",
    )
    rule(
        "--tag",
        dest="labels",
        type=annotation,
        metavar="TAG",
        help="labels from this NHX, BEAST or PhyloXML tag",
    )
    rule("--shape", dest="labels", action="store_const", const="shape", help="ignore all names")
    command.add_argument(
        "--burnin",
        type=flags.number,
        default=0,
        help="trees to drop from each sample: a count or a fraction",
    )
    add = command.add_argument
    add("--skip-bad", action="store_true", help="go on past trees that cannot be read or rooted")
    add("--min-support", type=flags.number, metavar="X", help="contract edges with less support")
    add("--min-length", type=flags.number, metavar="X", help="contract inner edges up to so long")
    add(
        "--outgroup",
        action="append",
        metavar="LABELS",
        help="root each tree on the leaves with these labels, parted by commas",
    )


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"not a regular expression ({error})") from None


def places(
    args: argparse.Namespace, files: list[str], reference: bool = False
) -> list[list[MulTree | None]]:
    """Each file's prepared trees after burn-in, with None where one is missing or was skipped.

    A file of one tree is no sample, and has no burn-in. With ``reference``, the first file holds
    the tree that the others are measured against.
    """
    messages.speak_for(args)
    if files.count("-") > 1:
        raise OptionError("standard input can be read only once")
    check_burnin(args.burnin)
    prepare.check_thresholds(args.min_support, args.min_length)
    found = [_read(args, file) for file in files]
    if args.outgroup:
        found = _rerooted(args, files, found, found[0 if reference else -1])
    if args.min_support is None and args.min_length is None:
        return found

    def collapsed(tree: MulTree) -> MulTree:
        unrooted = bool(args.outgroup) or False in (args.rooted, tree._header.rooted)
        return prepare.collapsed(tree, args.min_support, args.min_length, unrooted)

    whole = int(reference)  # the reference's weak clades are those in question
    return found[:whole] + [[tree and collapsed(tree) for tree in x] for x in found[whole:]]


def _read(args: argparse.Namespace, file: str) -> list[MulTree | None]:
    found = held(source_places(file, None, args.skip_bad, args.burnin > 0), file)
    kept = found if len(found) == 1 else after_burnin(iter(found), args.burnin, file)
    return [None if isinstance(place, Gap) else place for place in kept]


def _rerooted(
    args: argparse.Namespace,
    files: list[str],
    found: list[list[MulTree | None]],
    species: list[MulTree | None],
) -> list[list[MulTree | None]]:
    wanted = prepare.outgroup_labels(x.strip() for word in args.outgroup for x in word.split(","))
    exempt = [tree for tree in species if tree] if getattr(args, "species_tree", False) else []
    labeller = Labeller(None if args.labels == "shape" else args.labels, exempt)
    nowhere, result = set(wanted), []
    for file, sample in zip(files, found, strict=True):
        rooted, failures = list(sample), []
        for i, tree in enumerate(sample):
            if tree is None:
                continue
            labeller.codes(tree, "the tree")  # a rule that does not fit is no fault of one tree
            try:
                rooted[i], absent = prepare.rerooted(tree, wanted, labeller)
                nowhere &= absent
            except LabelError as error:
                rooted[i] = None
                failures.append((tree.index or 0, error))
        if failures and not any(rooted):
            raise failures[0][1]
        if failures and not args.skip_bad:
            count = f"{len(failures)} of {len(sample)}"
            raise LabelError(f"{failures[0][1]}; pass --skip-bad to go on without these ({count})")
        if failures:
            numbers = listing((str(index + 1) for index, _ in failures), 20)
            warn(f"{source_name(file)}: skipped tree {numbers}. The first: {failures[0][1]}")
        result.append(rooted)
    if nowhere:
        warn(f"no tree has {listing(map(repr, sorted(nowhere)))} of the outgroup")
    return result


def samples(
    args: argparse.Namespace, files: list[str], reference: bool = False
) -> list[list[MulTree]]:
    """`places` without the gaps."""
    return [[tree for tree in x if tree is not None] for x in places(args, files, reference)]
