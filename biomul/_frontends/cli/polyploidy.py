"""``biomul polyploidy``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from biomul._families.polyploidy.candidates import given_candidates
from biomul._families.polyploidy.function import search_stream
from biomul._families.polyploidy.result import Polyploidy, view_of
from biomul._families.polyploidy.search import Execution
from biomul._families.polyploidy.summary import summary
from biomul._families.polyploidy.view import PolyploidyView
from biomul._frontends.cli import families, flags, messages, output, scheduler
from biomul._io.read import read

PURPOSE = "the cost of gene families under each hypothesis of one polyploidy"

_FACTS = "clade parent cost plain_cost exact bootstrap retained background supported"
_ROWS_AT_ONCE = 1 << 14  # a thousand species have four million candidates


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
        candidates = given_candidates(
            read(args.candidates, networks=args.networks), args.species_labels
        )
    with scheduler.connected(args.scheduler) as client:
        workers = Execution(args.threads, client, None)
        result = search_stream(stream, clades, candidates, args.resamples, args.seed, workers)
    view, tree = view_of(result), result.tree.to_newick()
    messages.say(summary(view))
    if args.tree:
        output.write_lines(args.tree, [tree])
    if args.json:
        output.write_text(args.output, _as_json(result, tree))
    else:
        output.write_lines(args.output, _as_table(view))
    output.save_plot(args.plot, result.plot)


def _pieces(view: PolyploidyView) -> Iterator[dict[str, Any]]:
    """The table, a few rows at a time."""
    for first in range(0, view.n_rows, _ROWS_AT_ONCE):
        yield view.table(slice(first, first + _ROWS_AT_ONCE))


def _as_table(view: PolyploidyView) -> Iterator[str]:
    for i, piece in enumerate(_pieces(view)):
        yield from families.table_lines(piece) if i == 0 else families.row_lines(piece)


def _as_json(result: Polyploidy, tree: str) -> Iterator[str]:
    view = view_of(result)
    facts = {name: families.json_value(getattr(result, name)) for name in _FACTS.split()}
    facts |= {"summary": messages.worded(summary(view)), "tree": tree}
    yield output.as_json(facts)[0].removesuffix("}") + ', "candidates": ['
    for i, piece in enumerate(_pieces(view)):
        if i > 0:
            yield ", "
        yield output.as_json(families.json_rows(piece))[0][1:-1]  # without its brackets
    yield "]}\n"
