"""``biomul compare``."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from biomul._collections import schedule
from biomul._collections.result import DistanceMatrix
from biomul._compare.cautions import Compared, caution
from biomul._compare.comparison import Comparison
from biomul._compare.inputs import Inputs, gather, gather_pair
from biomul._compare.labels import Labeller
from biomul._compare.mismatch import Undefined
from biomul._compare.pairwise import Solved, solve
from biomul._errors import OptionError, listing, warn
from biomul._frontends.cli import flags, output, reading
from biomul._frontends.cli.pairing import Row, rows_of
from biomul._frontends.plots.groups import Titled
from biomul._io.sources import source_name
from biomul._measures import MEASURES
from biomul._measures.options import Options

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
    labeller = Labeller(args.labels, [x for x in second if x] if args.species_tree else ())
    pairs = {
        k: gather_pair(row.a, row.b, labeller) for k, row in enumerate(rows) if row.a and row.b
    }
    found = _solve_all(pairs, options, args, many=len(rows) > 1)
    _caution(found, labeller)
    comparisons = {k: solved.comparison() for k, solved in found.items()}
    table = [_fields(row, comparisons.get(k), args) for k, row in enumerate(rows)]
    if args.json:
        lines = output.as_json(
            [{key: x if x == x else None for key, x in row.items()} for row in table]
        )
    else:
        lines = list(output.tsv([list(table[0]), *(list(row.values()) for row in table)]))
    output.write_lines(args.output, lines)
    if args.pairs:
        path = None if args.pairs == "-" else args.pairs
        output.write_lines(path, output.tsv(_leaf_pairs(rows, comparisons)))
    if unproven := sum(not comparison.exact for comparison in comparisons.values()):
        warn(f"{unproven} of {len(rows)} distances are only upper bounds; see the column 'exact'")
    if args.plot and not comparisons:
        raise OptionError("there is no pair of trees to draw")
    output.save_plot(args.plot, lambda: _draw(rows, comparisons, args))


def _draw(rows: list[Row], comparisons: dict[int, Comparison], args: Namespace) -> Any:
    one = next(iter(comparisons.values()))
    titles = [
        ": ".join(filter(None, (Path(source_name(file)).name, tree.name)))
        for file, tree in zip(args.files, one._trees, strict=True)
    ]
    if len(rows) == 1:
        return one.plot(titles=titles, fold=args.fold)
    many_first = rows[0].i != rows[1].i
    trees = [row.a if many_first else row.b for row in rows]
    names = [(tree and tree.name) or str(k) for k, tree in enumerate(trees)]
    values = np.full((len(rows), 1), np.nan)
    values[list(comparisons), 0] = [x.distance for x in comparisons.values()]
    bounds = np.array([(k, 0, x.lower) for k, x in comparisons.items() if not x.exact])
    settings = one._normalize, one._p, one._weighted, one._mismatch
    other = [titles[many_first]]
    # A family with few paired leaves easily tops a normalised ranking, so the colour tells.
    paired = [comparisons[k].n_paired if k in comparisons else None for k in range(len(rows))]
    groups = Titled(paired, "paired leaves") if len(set(paired) - {None}) > 1 else None
    return DistanceMatrix(one.metric, values, bounds, names, other, *settings).plot(groups=groups)


def _solve_all(
    pairs: dict[int, Inputs], options: Options, args: Namespace, many: bool
) -> dict[int, Solved]:
    """Among many pairs, an undefined one is left out. The witness is found only if it is shown."""
    witness = bool(args.json or args.details or args.pairs or args.plot)
    results: dict[int, Solved | Undefined] = {}

    def attempt(pair: Inputs) -> Solved | Undefined:
        try:
            return solve(pair, options, witness, cancel=cancel)
        except Undefined as error:
            if not many:
                raise
            return error

    with (
        schedule.thread_pool(args.threads) as (pool, cancel),
        schedule.progress_bar(None, len(pairs), 0) as advance,
    ):
        work = ((k, pool.submit(attempt, pair)) for k, pair in pairs.items())
        for k, result in schedule.completed(work, pool, advance):
            results[k] = result
            advance(1)
    found = {k: x for k, x in sorted(results.items()) if isinstance(x, Solved)}
    undefined = {k: x for k, x in results.items() if k not in found}
    if undefined:
        warn(
            f"{len(undefined)} of the pairs are undefined, and their rows are NaN "
            f"({listing(map(str, sorted(undefined)))}, counted from 0): {undefined[min(undefined)]}"
        )
    if few := sum(math.isnan(solved.found.distance) for solved in found.values()):
        warn(f"{few} of the pairs have too few paired leaves to normalise, and their rows are NaN")
    return found


def _caution(found: dict[int, Solved], labeller: Labeller) -> None:
    if found:
        roles = (
            pair
            for x in found.values()
            for pair in zip(x.inputs.roles, x.inputs.trees, strict=True)
        )
        rows = 2 * np.arange(len(found))
        caution(
            gather(roles, labeller),
            next(iter(found.values())).options,
            Compared(rows, rows + 1, rows + 2),
        )


def _fields(row: Row, result: Comparison | None, args: Namespace) -> dict[str, Any]:
    fields = {
        "a": row.i,
        "b": row.j,
        "name_a": row.a and row.a.name,
        "name_b": row.b and row.b.name,
        "metric": args.metric,
        "distance": result.distance if result else math.nan,
        "lower": result.lower if result else math.nan,
        "exact": bool(result and result.exact and not math.isnan(result.distance)),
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
    yield "a", "b", "label", "leaf_a", "leaf_b", "position_a", "position_b"
    for k, result in comparisons.items():
        (a, b), labels = (tree._names for tree in result._trees), result._labels[0].leaf_labels
        for x, y in result._pairs.T.tolist():
            yield rows[k].i, rows[k].j, labels[x], a[x], b[y], x, y
