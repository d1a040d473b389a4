"""The flags that say how files are read and leaves labelled, and the reading itself."""

from __future__ import annotations

import argparse
import re
from argparse import ArgumentParser
from pathlib import Path

from biomul._compare.labels import annotation
from biomul._errors import OptionError
from biomul._frontends.cli import flags
from biomul._io.read import after_burnin, check_burnin, read
from biomul._trees.tree import MulTree


def add_flags(command: ArgumentParser) -> None:
    rule = command.add_mutually_exclusive_group().add_argument
    rule("--labels", type=_pattern, metavar="REGEX", help="a leaf's label is group 1, or the match")
    rule(
        "--map", dest="labels", type=Path, metavar="FILE", help="labels from rows of 'gene species'"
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


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"not a regular expression ({error})") from None


def places(args: argparse.Namespace, files: list[str]) -> list[list[MulTree | None]]:
    """Each file's trees after burn-in, with None where one is missing or was skipped.

    A file of one tree is no sample, and has no burn-in.
    """
    if files.count("-") > 1:
        raise OptionError("standard input can be read only once")
    check_burnin(args.burnin)
    found = [read(file) for file in files]
    return [
        list(trees if len(trees) == 1 else after_burnin(iter(trees), args.burnin, file))
        for file, trees in zip(files, found, strict=True)
    ]


def samples(args: argparse.Namespace, files: list[str]) -> list[list[MulTree]]:
    """`places` without the gaps."""
    return [[tree for tree in sample if tree is not None] for sample in places(args, files)]
