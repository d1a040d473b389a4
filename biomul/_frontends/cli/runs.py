"""``biomul runs``."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from typing import Any

from biomul._frontends.cli import families, flags, output, reading
from biomul._io.sources import source_name
from biomul._summaries.runs.function import THIN_TO, compare_runs
from biomul._summaries.runs.result import Runs, view_of
from biomul._trees.names import unique_names
from biomul._trees.tree import MulTree

PURPOSE = "whether several MCMC runs have sampled the same trees"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="two or more, each with the trees of one run")
    add("--clades", metavar="FILE", help="write each clade's frequency in each run here")
    add(
        "--thin-to",
        type=flags.number,
        default=THIN_TO,
        metavar="N",
        help=f"the most trees of a run from which its effective size is found; default {THIN_TO}",
    )
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    read = zip(_names(args.files), reading.places(args, args.files), strict=True)
    runs = {name: [x for x in places if isinstance(x, MulTree)] for name, places in read}
    names = "labels", "rooted", "thin_to", "time_limit", "threads"
    result = compare_runs(runs, **{name: getattr(args, name) for name in names})
    if args.clades:
        output.write_lines(args.clades, families.table_lines(view_of(result).table()))
    lines = output.as_json(_facts(result)) if args.json else result.summary.splitlines()
    output.write_lines(args.output, lines)
    output.save_plot(args.plot, result.plot)


def _names(files: list[str]) -> list[str]:
    """The files' own names, or their paths if those are needed to tell them apart."""
    paths = [source_name(file) for file in files]
    short = [os.path.basename(os.path.normpath(path)) for path in paths]
    return short if len(set(short)) == len(short) else unique_names(paths)


def _facts(result: Runs) -> dict[str, Any]:
    return {
        "verdict": result.verdict,
        "asdsf": result.asdsf,
        "max_difference": result.max_difference,
        "names": result.names,
        "trees": [len(run.distances) for run in view_of(result).runs],
        "ess": result.ess.tolist(),
        "summary": result.summary,
    }
