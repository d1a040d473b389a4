"""``distance_matrix``."""

from __future__ import annotations

import contextlib
import itertools
import os
from collections.abc import Iterable, Sized
from pathlib import Path
from typing import Any

import numpy as np

from biomul._compare.cautions import Compared, caution
from biomul._compare.mismatch import mismatch_error
from biomul._compare.options import checked, resolved
from biomul._errors import warn
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Inputs, Tree, gather, kind_of, numbered
from biomul._inputs.labels import Labels
from biomul._io.atomic import is_replaceable
from biomul._matrix.filler import Filler
from biomul._matrix.layout import Layout, Sides, new_plan
from biomul._matrix.progress import Gaps, identity
from biomul._matrix.result import DistanceMatrix
from biomul._matrix.store import FileStore, Store, StreamStore, require_room
from biomul._measures import MEASURES, Metric
from biomul._measures.engine import Engine
from biomul._measures.options import TIME_LIMIT, Mismatch, Options
from biomul._runtime.termination import unwinding
from biomul._runtime.workers import schedule
from biomul._trees.fingerprints import odd_trees


@with_options
def distance_matrix(
    trees: Iterable[Tree],
    metric: Metric = "rf",
    others: Iterable[Tree] | None = None,
    threads: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    normalize: bool = False,
    p: int = 1,
    weighted: bool | None = None,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Mismatch = "error",
    time_limit: float | None = TIME_LIMIT,
) -> DistanceMatrix:
    """The distances between all pairs of trees, or between two collections.

    Parameters
    ----------
    trees : iterable of trees
        It is gone through once, so a reader's iterator will do. The keys of a mapping or of a
        pandas Series become the names of the rows.
    metric : {"rf", "path", "mast"}
        See :func:`rf_distance`, :func:`path_distance` and :func:`mast_distance`.
    others : iterable of trees, optional
        The columns; ``trees`` then gives the rows. One tree alone is also taken.
    {threads}
    executor : concurrent.futures.Executor or distributed.Client, optional
        Does the work instead of threads, block by block.
    {progress}
    out : path, optional
        A ``.npy`` file to fill instead of memory. The same call resumes an interrupted run.
    {normalize}
    {p}
    {weighted}
    {labels}
    {rooted}
    {mismatch}
    {time_limit}

    Returns
    -------
    DistanceMatrix
        With a warning if some entries are only bounds, or undefined.

    Raises
    ------
    LabelError, BranchLengthError, TooLargeError
        Before any pair is solved.

    Examples
    --------
    >>> biomul.distance_matrix(["((a,b),a);", "((a,a),b);", "(a,(b,a));"]).values
    array([[0., 2., 0.],
           [2., 0., 2.],
           [0., 2., 0.]])
    """
    options = checked(Options(metric, rooted, mismatch, normalize, p, weighted, time_limit))
    schedule.check_threads(threads)
    schedule.check_executor(executor)
    if kind_of(others) is not None:
        others = [others]
    rows, columns = numbered(trees, "trees"), numbered(() if others is None else others, "others")
    if out is None and isinstance(trees, Sized) and (others is None or isinstance(others, Sized)):
        require_room((len(trees), len(trees if others is None else others)))
    inputs = gather(itertools.chain(rows, columns), labels)
    n_rows = sum(role.startswith("trees") for role in inputs.roles)
    options, inputs = resolved(options, inputs)
    _check_labels(inputs, options, n_rows, others is None)
    if n_rows:
        caution(inputs, options, _compared(n_rows, len(inputs.trees), others is None))

    engine = MEASURES[metric].engine(inputs.forest, options) if inputs.trees else Engine
    sides = Sides(inputs.forest, n_rows, others is None)
    plan = new_plan(sides, engine.merges_trees, engine.block_pairs)
    with contextlib.ExitStack() as stack:
        if out is None:
            store = Store(sides, plan)
        elif is_replaceable(out):
            stack.enter_context(unwinding())
            store = FileStore(sides, plan, Path(out), identity(sides, inputs.labels, options))
        else:
            store = StreamStore(sides, plan, Path(out))
        stack.callback(store.close)
        layout = Layout(sides, store.progress.plan)
        Filler(store, layout, engine, options).fill(threads, executor, progress)
        values = store.finish()
    gaps = store.progress.gaps()
    _warn_of_gaps(gaps, options)
    names = [tree.name or str(i - n_rows * (i >= n_rows)) for i, tree in enumerate(inputs.trees)]
    bounds = np.array(sorted(map(tuple, gaps.bounds)), float).reshape(-1, 3)
    other_names = None if others is None else names[n_rows:]
    facts = options.normalize, options.p, bool(options.weighted), options.mismatch
    return DistanceMatrix(metric, values, bounds, names[:n_rows], other_names, *facts)


def _compared(n_rows: int, n_trees: int, square: bool) -> Compared:
    rows = np.arange(n_rows)
    return Compared(rows, rows + 1 if square else np.full(n_rows, n_rows), np.full(n_rows, n_trees))


def _check_labels(inputs: Inputs, options: Options, n_rows: int, square: bool) -> None:
    if not MEASURES[options.metric].pairs_all_leaves or options.mismatch != "error":
        return
    if (square or 0 < n_rows < len(inputs.trees)) and len(odd := odd_trees(inputs.forest)):
        # Name two trees that would be compared. If no column is odd, all are like the first row.
        columns = odd if square else odd[odd >= n_rows]
        i, j = (0, columns[0]) if len(columns) else (odd[0], n_rows)
        raise mismatch_error(inputs, i, j, options.mismatch)


def _warn_of_gaps(gaps: Gaps, options: Options) -> None:
    facts = []
    if gaps.bounds:
        facts.append(
            f"{len(gaps.bounds):,} of the pairs were not proven within time_limit="
            f"{options.time_limit}, and lie between .lower and .values"
        )
    if gaps.undefined:
        facts.append(f"{gaps.undefined:,} of the pairs are undefined (NaN): {_why_nan(options)}")
    if facts:
        warn("; ".join(facts))


def _why_nan(options: Options) -> str:
    if options.mismatch == "match" or not MEASURES[options.metric].pairs_all_leaves:
        too_few = ", or have too few paired leaves to normalise" if options.normalize else ""
        return f"they share no label{too_few}"
    return (
        f"after mismatch={options.mismatch!r} they share no label or still differ in copy "
        "numbers (mismatch='match' compares trees with any copy numbers)"
    )
