"""``biomul compare``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from biomul._collections import schedule
from biomul._compare.comparison import Comparison
from biomul._compare.inputs import gather_pair
from biomul._compare.labels import Labeller
from biomul._compare.pairwise import solve
from biomul._errors import OptionError, warn
from biomul._frontends.cli import flags, output, reading

PURPOSE = "compare two files' trees in order, or one tree with many"


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("files", nargs=2, metavar="FILE", help="the two files")
    flags.add_distance(command)
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    options = flags.options(args)
    first, second = reading.samples(args, args.files)
    n = max(len(first), len(second))
    if min(len(first), len(second)) not in (1, n):
        raise OptionError(
            f"{args.files[0]} has {len(first)} trees and {args.files[1]} has {len(second)}; "
            "compare needs equal numbers or a single tree, while 'matrix --others' takes any"
        )
    if args.plot and n > 1:
        raise OptionError(f"--plot draws one pair of trees, but there are {n}")
    labeller = Labeller(args.labels, second if args.species_tree else ())
    indices = [(k % len(first), k % len(second)) for k in range(n)]
    pairs = [gather_pair(first[i], second[j], labeller) for i, j in indices]
    found: dict[int, Comparison] = {}
    with (
        schedule.thread_pool(args.threads) as (pool, cancel),
        schedule.progress_bar(None, n, 0) as advance,
    ):
        work = (
            (k, pool.submit(solve, pair, options, cancel=cancel)) for k, pair in enumerate(pairs)
        )
        for k, solved in schedule.completed(work, pool, advance):
            found[k] = solved.comparison()
            advance(1)
    rows = [
        {"a": i, "b": j, "name_a": first[i].name, "name_b": second[j].name}
        | {name: getattr(found[k], name) for name in ("metric", "distance", "lower", "exact")}
        for k, (i, j) in enumerate(indices)
    ]
    if args.json:
        lines = output.as_json(
            [row | {"mapping": found[k].mapping.tolist()} for k, row in enumerate(rows)]
        )
    else:
        lines = list(output.tsv([list(rows[0]), *(list(row.values()) for row in rows)]))
    output.write_lines(args.output, lines)
    if unproven := sum(not row["exact"] for row in rows):
        warn(f"{unproven} of {n} distances are only upper bounds; see the column 'exact'")
    output.save_plot(args.plot, found[0].plot)
