"""``biomul compare``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from biomul._compare.comparison import PAIR_COLUMNS, Comparison
from biomul._errors import OptionError, warn
from biomul._frontends.cli import flags, output, reading
from biomul._frontends.cli.pairing import Row, rows_of
from biomul._frontends.plots.groups import Titled
from biomul._inputs.labels import Labeller
from biomul._io.sources import source_name
from biomul._matrix.pairs import Outcome, outcomes_of
from biomul._matrix.result import DistanceMatrix
from biomul._measures import MEASURES

PURPOSE = "compare two files' trees in order, or one tree with many"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs=2, metavar="FILE", help="the two files")
    add("--by-name", action="store_true", help="compare the trees of equal name, in any order")
    flags.add_distance(command)
    add("--details", action="store_true", help="add columns on leaves, pairs and conflicts")
    add("--pairs", metavar="FILE", help="write a table of the paired leaves here")
    fold = command.add_mutually_exclusive_group().add_argument
    fold("--fold", action="store_const", const=True, help="in --plot, fold every clade that agrees")
    fold("--unfold", dest="fold", action="store_const", const=False, help="draw every leaf")
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    options = flags.options(args)
    first, second = reading.places(args, args.files)
    rows = rows_of(first, second, args.files, args.by_name)
    if args.fold is not None and (not args.plot or len(rows) > 1):
        raise OptionError("--fold and --unfold need --plot FILE and one pair of trees")
    if args.plot and len(rows) > 1 and (args.by_name or min(len(first), len(second)) > 1):
        raise OptionError(
            f"--plot draws one pair of trees, or ranks many trees against one, but there are "
            f"{len(rows)} separate pairs"
        )
    labeller = Labeller(args.labels, [row.b for row in rows if row.b and args.species_tree])
    witness = bool(args.json or args.details or args.pairs or args.plot)
    outcomes = outcomes_of(
        [(row.a, row.b) for row in rows], options, labeller, witness, args.threads
    )
    comparisons = {k: x.comparison for k, x in enumerate(outcomes) if x.comparison}
    table = [_fields(row, x, args) for row, x in zip(rows, outcomes, strict=True)]
    if args.json:
        lines = output.as_json(
            [{key: x if x == x else None for key, x in row.items()} for row in table]
        )
    else:
        lines = list(output.tsv([list(table[0]), *(list(row.values()) for row in table)]))
    if unproven := sum(x.lower < x.distance for x in outcomes):
        warn(f"{unproven} of {len(rows)} distances are only upper bounds; see the column 'exact'")
    output.write_lines(args.output, lines)
    if args.pairs:
        output.write_lines(args.pairs, output.tsv(_leaf_pairs(rows, comparisons)))
    output.save_plot(args.plot, lambda: _draw(rows, comparisons, args))


def _draw(rows: list[Row], comparisons: dict[int, Comparison], args: Namespace) -> Any:
    if not comparisons:
        raise OptionError("there is no pair of trees to draw")
    one = next(iter(comparisons.values()))
    titles = [
        ": ".join(filter(None, (Path(source_name(file)).name, tree.name)))
        for file, tree in zip(args.files, one._trees, strict=True)
    ]
    if len(rows) == 1:
        return one.plot(titles=titles, fold=args.fold)
    many_first = rows[0].i != rows[1].i
    names = [row.names[not many_first] or str(k) for k, row in enumerate(rows)]
    values = np.full((len(rows), 1), np.nan)
    values[list(comparisons), 0] = [x.distance for x in comparisons.values()]
    bounds = np.array([(k, 0, x.lower) for k, x in comparisons.items() if not x.exact])
    settings = one._options.normalize, one._options.p, one._weighted, one._mismatch
    other = [titles[many_first]]
    # A family with few paired leaves easily tops a normalised ranking, so the colour tells.
    paired = [comparisons[k].n_paired if k in comparisons else None for k in range(len(rows))]
    groups = Titled(paired, "paired leaves") if len(set(paired) - {None}) > 1 else None
    return DistanceMatrix(one.metric, values, bounds, names, other, *settings).plot(groups=groups)


def _fields(row: Row, outcome: Outcome, args: Namespace) -> dict[str, Any]:
    distance, lower, result = outcome
    fields = {
        "a": row.i,
        "b": row.j,
        "name_a": row.names[0],
        "name_b": row.names[1],
        "metric": args.metric,
        "distance": distance,
        "lower": lower,
        "exact": lower >= distance,
    }
    if args.details:
        fields["leaves_a"], fields["leaves_b"] = (tree and tree.n_leaves for tree in (row.a, row.b))
        fields["paired"] = result and result.n_paired
        if MEASURES[args.metric].compares_clusters:
            counts = map(len, result._conflicting) if result else (None, None)
            fields["conflicts_a"], fields["conflicts_b"] = counts
    if args.json:
        fields["mapping"] = result and result.mapping.tolist()
    return fields


def _leaf_pairs(rows: list[Row], comparisons: dict[int, Comparison]) -> Iterator[tuple[Any, ...]]:
    yield PAIR_COLUMNS
    for k, result in comparisons.items():
        yield from result._rows(rows[k].i, rows[k].j)
