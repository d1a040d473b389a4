"""The flags that several commands share."""

from __future__ import annotations

import argparse
from typing import Any

from biomul._compare.options import METRICS, MISMATCHES, checked
from biomul._measures.options import TIME_LIMIT, Options

MISMATCH_HELP = "what to do if labels differ; 'match' takes any copy numbers"
GENE_ROOTS = "trust the gene trees' roots", "choose them; by default, those of unrooted trees"


def options(args: argparse.Namespace) -> Options:
    return checked(Options._make(getattr(args, name) for name in Options._fields))


def add_distance(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--metric", choices=METRICS, default="rf", help="default: rf")
    add("--normalize", action="store_true", help="scale RF or MAST to between 0 and 1")
    add(
        "-p",
        "--p",
        type=int,
        choices=(1, 2),
        default=1,
        help="the norm of the differences in length",
    )
    _switch(command, "weighted", "use branch lengths (RF and path)", "ignore them")
    add(
        "--mismatch",
        choices=MISMATCHES,
        default="error",
        help=f"{MISMATCH_HELP}, and 'charge' (RF) also counts the unpaired leaves",
    )
    add(
        "--species-tree",
        action="store_true",
        help="the second file, or --others, is named by label already",
    )


def add_common(
    command: argparse.ArgumentParser,
    *,
    rooted: tuple[str, str] = ("compare clusters (the default)", "ignore the root"),
    time_limit: bool = True,
    plot: bool = True,
    json: bool = True,
) -> None:
    """``rooted`` is the help of ``--rooted`` and ``--unrooted``."""
    _switch(command, "rooted", *rooted)
    add = command.add_argument
    if time_limit:
        add(
            "--time-limit",
            type=_seconds,
            default=TIME_LIMIT,
            metavar="SECONDS",
            help="per pair; default 60, or 'none'",
        )
    add("--threads", type=_count, metavar="N", help="default: all cores")
    if plot:
        add("--plot", metavar="FILE", help="also draw the result, as PNG, PDF or SVG")
    if json:
        add("--json", action="store_true", help="write JSON instead")
    add("-o", "--output", metavar="FILE", help="write here instead of to standard output")


def _switch(command: argparse.ArgumentParser, name: str, yes: str, no: str) -> None:
    add = command.add_mutually_exclusive_group().add_argument
    add(f"--{name}", action="store_const", const=True, help=yes)
    add(f"--un{name}", dest=name, action="store_const", const=False, help=no)


def number(text: str) -> Any:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None


def numbers(text: str) -> Any:
    """One number, or a tuple of those in ``80/95``."""
    return tuple(map(number, text.split("/"))) if "/" in text else number(text)


def _seconds(text: str) -> Any:
    return None if text.lower() == "none" else number(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)
