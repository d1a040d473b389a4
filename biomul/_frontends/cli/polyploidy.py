"""``biomul polyploidy``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from biomul._families.polyploidy.function import given_candidates, search_stream
from biomul._families.polyploidy.search import Execution
from biomul._frontends.cli import families, flags, messages, output, scheduler
from biomul._io.read import read

PURPOSE = "the clade that was doubled and its second parent, from gene families"

_FACTS = "clade parent cost plain_cost exact bootstrap retained background supported summary"


def add_flags(command: ArgumentParser) -> None:
    families.add_flags(command)
    either = command.add_mutually_exclusive_group().add_argument
    either(
        "--clade",
        action="append",
        metavar="LABELS",
        help="double only the common ancestor of these labels, parted by commas; may be repeated",
    )
    either("--candidates", metavar="FILE", help="score these MUL-trees instead")
    add = command.add_argument
    add("--tree", metavar="FILE", help="write the best candidate here")
    add("--resamples", type=flags.number, default=100, metavar="N", help="default: 100")
    add("--seed", type=flags.number, default=0, metavar="N", help="of the bootstrap; default: 0")
    scheduler.add_flag(command)


def run(args: Namespace) -> None:
    stream, candidates = families.families(args), None
    clades = args.clade and [[x.strip() for x in word.split(",")] for word in args.clade]
    if args.candidates:
        candidates = given_candidates(read(args.candidates), args.species_labels)
    with scheduler.connected(args.scheduler) as client:
        workers = Execution(args.threads, client, None)
        result = search_stream(stream, clades, candidates, args.resamples, args.seed, workers)
    messages.say(result.summary)
    table = result._table()
    lines, tree = families.table_lines(table), result.tree.to_newick()
    if args.tree:
        output.write_lines(args.tree, [tree])
    if args.json:
        facts = {name: families.json_value(getattr(result, name)) for name in _FACTS.split()}
        facts |= {"tree": tree, "candidates": families.json_rows(table)}
        lines = iter(output.as_json(facts))
    output.write_lines(args.output, lines)
    output.save_plot(args.plot, result.plot)
