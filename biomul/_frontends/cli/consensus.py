"""``biomul consensus``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from biomul._frontends.cli import flags, output, reading
from biomul._frontends.cli.messages import say
from biomul._frontends.cli.support import write_summary
from biomul._summaries.consensus import MISMATCHES, consensus
from biomul._words import counted, listing, quoted

PURPOSE = "the majority-rule tree of a sample, with support"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="their trees are taken together")
    add(
        "--threshold",
        type=float,
        default=0.5,
        metavar="X",
        help="keep the clades of more than this share; default 0.5. Below that, the more frequent "
        "of two conflicting clades is kept, so 0 gives the greedy consensus",
    )
    add(
        "--mismatch",
        choices=MISMATCHES,
        default="error",
        help="'prune' drops the labels that some tree lacks",
    )
    add("--relabelled", metavar="FILE", help="write the trees here, with copies numbered alike")
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    trees = reading.sample(args)
    names = "labels", "rooted", "mismatch", "time_limit", "threads"
    result = consensus(trees, args.threshold, **{name: getattr(args, name) for name in names})
    if args.relabelled:
        output.write_lines(args.relabelled, (tree.to_newick() for tree in result.relabelled()))
    facts = {name: getattr(result, name) for name in ("total", "lower", "exact")}
    if args.mismatch == "prune":
        facts["dropped"] = result.dropped
    write_summary(result, args, facts)
    if result.dropped:
        labels = counted(len(result.dropped), "label")
        say(f"dropped {labels} that some tree lacks: {listing(map(quoted, result.dropped))}")
    bound = "the least possible" if result.exact else f"no tree has less than {result.lower:.10g}"
    say(
        f"{len(result.values)} clades from {len(trees)} trees; the sum of RF distances is "
        f"{result.total:.10g} ({bound})"
    )
