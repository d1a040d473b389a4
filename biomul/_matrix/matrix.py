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
from biomul._messages import Either, Message, Option, Phrase, Text, joined
from biomul._runtime.arrays import Array
from biomul._runtime.termination import unwinding
from biomul._runtime.workers import schedule
from biomul._trees.fingerprints import odd_trees
from biomul._trees.forest import Forest
from biomul._trees.tree import MulTree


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
    bounds = np.array(sorted(map(tuple, gaps.bounds)), float).reshape(-1, 3)
    return DistanceMatrix(
        metric,
        values,
        bounds,
        names=_names(inputs.trees[:n_rows]),
        other_names=None if others is None else _names(inputs.trees[n_rows:]),
        normalize=options.normalize,
        p=options.p,
        weighted=bool(options.weighted),
        mismatch=options.mismatch,
        label_counts=_label_counts(inputs.forest)[:n_rows] if _lacking_is_free(options) else None,
    )


def _names(trees: list[MulTree]) -> list[str]:
    return [tree.name or str(i) for i, tree in enumerate(trees)]


def _lacking_is_free(options: Options) -> bool:
    """Whether the labels that only one of two trees has add nothing to their distance."""
    if options.mismatch == "prune":
        return MEASURES[options.metric].pairs_all_leaves
    return options.mismatch == "match"


def _label_counts(forest: Forest) -> Array:
    """Per tree, the number of its distinct labels."""
    tree = np.repeat(np.arange(forest.n_trees), forest.leaf_counts())
    keys = np.sort(tree * forest.n_labels + forest.label[forest.label >= 0])
    is_new = np.diff(keys, prepend=-1) > 0
    return np.bincount(tree[is_new], minlength=forest.n_trees)


def _compared(n_rows: int, n_trees: int, square: bool) -> Compared:
    rows = np.arange(n_rows)
    first = rows + 1 if square else np.full(n_rows, n_rows)
    return Compared(rows, first, np.full(n_rows, n_trees))


def _check_labels(inputs: Inputs, options: Options, n_rows: int, square: bool) -> None:
    if not MEASURES[options.metric].pairs_all_leaves or options.mismatch != "error":
        return
    has_pairs = square or 0 < n_rows < len(inputs.trees)
    if has_pairs and len(odd := odd_trees(inputs.forest)):
        # Name two trees that would be compared. If no column is odd, all are like the first row.
        columns = odd if square else odd[odd >= n_rows]
        i, j = (0, columns[0]) if len(columns) else (odd[0], n_rows)
        raise mismatch_error(inputs, i, j, options)


def _warn_of_gaps(gaps: Gaps, options: Options) -> None:
    """One warning for the entries that are only bounds, and for those that are NaN."""
    facts, remedies = [], []
    if gaps.bounds:
        limit = Option("time_limit", options.time_limit)
        where = Either(", and lie between .lower and .values", "")
        template = "{:,} of the pairs were not proven within {}{}"
        facts.append(Phrase(template, len(gaps.bounds), limit, where))
    if gaps.undefined:
        template = "{:,} of the pairs are undefined (NaN): {}"
        facts.append(Phrase(template, gaps.undefined, _why_nan(options)))
        if not _takes_any_copies(options):
            remedy = "{} compares trees with any copy numbers"
            remedies.append(Phrase(remedy, Option("mismatch", "match")))
    if facts:
        warn(Message(joined("; ", facts), *remedies))


def _takes_any_copies(options: Options) -> bool:
    return options.mismatch == "match" or not MEASURES[options.metric].pairs_all_leaves


def _why_nan(options: Options) -> Text:
    if not _takes_any_copies(options):
        rule = Option("mismatch", options.mismatch)
        return Phrase("after {} they share no label or still differ in copy numbers", rule)
    if options.normalize:
        return "they share no label, or have too few paired leaves to normalise"
    return "they share no label"
