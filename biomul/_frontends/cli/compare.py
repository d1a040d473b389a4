"""``biomul compare``."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from biomul._compare.clade_table import CLADE_COLUMNS
from biomul._compare.comparison import PAIR_COLUMNS, Comparison, ComparisonView, view_of
from biomul._errors import OptionError, warn
from biomul._frontends.cli import flags, output, reading
from biomul._frontends.cli.pairing import Row, rows_of
from biomul._frontends.plots.groups import Titled
from biomul._inputs.labels import Labeller
from biomul._io.sources import source_name
from biomul._matrix.pairs import Outcome, outcomes_of
from biomul._matrix.result import DistanceMatrix
from biomul._measures import MEASURES
from biomul._measures.options import Options

PURPOSE = "compare two files' trees in order, or one tree with many"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs=2, metavar="FILE", help="the two files")
    add("--by-name", action="store_true", help="compare the trees of equal name, in any order")
    flags.add_distance(command)
    add("--details", action="store_true", help="add columns on leaves, pairs and conflicts")
    add("--precision", action="store_true", help="add the first file's precision and recall (RF)")
    add("--pairs", metavar="FILE", help="write a table of the paired leaves here")
    add("--clades", metavar="FILE", help="write a table of both trees' clades here (RF)")
    fold = command.add_mutually_exclusive_group().add_argument
    fold("--fold", action="store_const", const=True, help="in --plot, fold every clade that agrees")
    fold("--unfold", dest="fold", action="store_const", const=False, help="draw every leaf")
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    options = flags.options(args)
    if (args.clades or args.precision) and not MEASURES[args.metric].compares_clusters:
        flag = "--clades" if args.clades else "--precision"
        raise OptionError(f"{flag} is for the RF distance, and not for --metric {args.metric}")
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
    witness = any((args.json, args.details, args.precision, args.pairs, args.clades, args.plot))
    pairs = [(row.a, row.b) for row in rows]
    outcomes = outcomes_of(pairs, options, labeller, witness, args.threads)
    comparisons = {k: x.comparison for k, x in enumerate(outcomes) if x.comparison}
    table = [_fields(row, x, args) for row, x in zip(rows, outcomes, strict=True)]
    if args.json:
        lines = output.as_json(list(map(_without_nan, table)))
    else:
        lines = list(output.tsv([list(table[0]), *(list(row.values()) for row in table)]))
    if unproven := sum(x.lower < x.distance for x in outcomes):
        warn(f"{unproven} of {len(rows)} distances are only upper bounds; see the column 'exact'")
    output.write_lines(args.output, lines)
    if args.pairs:
        output.write_lines(args.pairs, output.tsv(_leaf_pairs(rows, comparisons)))
    if args.clades:
        output.write_lines(args.clades, output.tsv(_clades(rows, comparisons)))
    output.save_plot(args.plot, lambda: _draw(rows, comparisons, args))


def _draw(rows: list[Row], comparisons: dict[int, Comparison], args: Namespace) -> Any:
    if not comparisons:
        raise OptionError("there is no pair of trees to draw")
    one = next(iter(comparisons.values()))
    titles = [
        ": ".join(filter(None, (Path(source_name(file)).name, tree.name)))
        for file, tree in zip(args.files, view_of(one).trees, strict=True)
    ]
    if len(rows) == 1:
        return one.plot(titles=titles, fold=args.fold)
    return _draw_ranking(rows, comparisons, titles, view_of(one).options)


def _draw_ranking(
    rows: list[Row], comparisons: dict[int, Comparison], titles: list[str], options: Options
) -> Any:
    """One file has many trees, and the other a single one."""
    many, single = (0, 1) if rows[0].i != rows[1].i else (1, 0)
    names = [row.names[many] or str(k) for k, row in enumerate(rows)]
    values = np.full((len(rows), 1), np.nan)
    values[list(comparisons), 0] = [x.distance for x in comparisons.values()]
    bounds = np.array([(k, 0, x.lower) for k, x in comparisons.items() if not x.exact])
    settings = options.normalize, options.p, options.weighted, options.mismatch
    matrix = DistanceMatrix(options.metric, values, bounds, names, [titles[single]], *settings)
    # A family with few paired leaves easily tops a normalised ranking, so the colour tells.
    paired = [comparisons[k].n_paired if k in comparisons else None for k in range(len(rows))]
    groups = Titled(paired, "paired leaves") if len(set(paired) - {None}) > 1 else None
    return matrix.plot(groups=groups)


def _fields(row: Row, outcome: Outcome, args: Namespace) -> dict[str, Any]:
    distance, lower, result = outcome
    view = view_of(result) if result else None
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
        fields |= _details(row, view, args.metric)
    if args.precision:
        fields["precision"] = view.share(0) if view else math.nan
        fields["recall"] = view.share(1) if view else math.nan
    if args.json:
        fields["mapping"] = result.mapping.tolist() if result else None
    return fields


def _details(row: Row, view: ComparisonView | None, metric: str) -> dict[str, Any]:
    """A field is empty if its tree is missing, or the pair is undefined."""
    fields: dict[str, Any] = {
        "leaves_a": row.a.n_leaves if row.a else None,
        "leaves_b": row.b.n_leaves if row.b else None,
        "paired": view.n_paired if view else None,
    }
    if MEASURES[metric].compares_clusters:
        counts = map(len, view.clusters.conflicting) if view else (None, None)
        fields["conflicts_a"], fields["conflicts_b"] = counts
    return fields


def _without_nan(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON has null instead."""
    return {key: None if isinstance(x, float) and math.isnan(x) else x for key, x in fields.items()}


def _leaf_pairs(rows: list[Row], comparisons: dict[int, Comparison]) -> Iterator[Sequence[Any]]:
    yield PAIR_COLUMNS
    for k, result in comparisons.items():
        yield from view_of(result).pair_rows(rows[k].i, rows[k].j)


def _clades(rows: list[Row], comparisons: dict[int, Comparison]) -> Iterator[Sequence[Any]]:
    yield list(CLADE_COLUMNS)
    for k, result in comparisons.items():
        for row in view_of(result).clade_rows(rows[k].i, rows[k].j):
            yield [",".join(x) if isinstance(x, tuple) else x for x in row]
