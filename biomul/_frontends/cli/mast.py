"""``biomul mast``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from biomul._compare.agreement import mast
from biomul._errors import warn
from biomul._frontends.cli import flags, output, reading
from biomul._messages import Keyword, Message, Phrase

PURPOSE = "a maximum agreement subtree of all the trees"


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("files", nargs="+", metavar="FILE", help="their trees are taken together")
    command.add_argument(
        "--best-effort",
        action="store_true",
        help="when time or memory ends, give the best agreement found; adds 'upper' and 'exact'",
    )
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    trees = reading.sample(args)
    options = {name: getattr(args, name) for name in ("labels", "rooted", "time_limit")}
    agreement = mast(trees, exact=not args.best_effort, **options)
    if not agreement.exact:
        problem = Phrase(
            "this agreement of {} leaves is not proven to be the largest, which may have up to {}",
            agreement.size,
            agreement.upper,
        )
        warn(Message(problem, Phrase("raise {} to narrow that", Keyword("time_limit"))))
    newick = None if agreement.tree is None else agreement.tree.to_newick()
    fields = {"size": agreement.size, "tree": newick}
    bounds = {"upper": agreement.upper, "exact": agreement.exact} if args.best_effort else {}
    if args.json:
        leaves = [positions.tolist() for positions in agreement.leaves]
        lines = output.as_json(fields | {"leaves": leaves} | bounds)
    else:
        lines = list(output.tsv(zip(*(fields | bounds).items(), strict=True)))
    output.write_lines(args.output, lines)
    output.save_plot(args.plot, agreement.plot)
