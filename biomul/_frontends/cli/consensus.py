"""``biomul consensus``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from biomul._frontends.cli import flags, output, reading
from biomul._frontends.cli.messages import say
from biomul._frontends.cli.support import write_summary
from biomul._summaries.consensus import consensus

PURPOSE = "the majority-rule tree of a sample, with support"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="their trees are taken together")
    add(
        "--threshold",
        type=float,
        default=0.5,
        metavar="X",
        help="keep the clades of more than this share; default 0.5",
    )
    add("--relabelled", metavar="FILE", help="write the trees here, with copies numbered alike")
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    trees = reading.sample(args)
    options = {name: getattr(args, name) for name in ("labels", "rooted", "time_limit", "threads")}
    result = consensus(trees, args.threshold, **options)
    if args.relabelled:
        output.write_lines(args.relabelled, (tree.to_newick() for tree in result.relabelled()))
    facts = {name: getattr(result, name) for name in ("total", "lower", "exact")}
    write_summary(result, args, facts)
    bound = "the least possible" if result.exact else f"no tree has less than {result.lower:.10g}"
    say(
        f"{len(result.values)} clades from {len(trees)} trees; the sum of RF distances is "
        f"{result.total:.10g} ({bound})"
    )
