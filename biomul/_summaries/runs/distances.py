"""The RF matrix of trees that are checked and in the array form already."""

from __future__ import annotations

from biomul._matrix.filler import Filler
from biomul._matrix.layout import Layout, Sides, new_plan
from biomul._matrix.store import Store
from biomul._measures.options import Options
from biomul._measures.rf.measure import RF
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest


def rf_distances(
    forest: Forest,
    rooted: bool,
    time_limit: float | None,
    threads: int | None = None,
    progress: bool | None = None,
) -> tuple[Array, int]:
    """The distances of all pairs, each under its own best pairing, and how many are unproven."""
    options = Options(RF.name, rooted, weighted=False, time_limit=time_limit)
    engine, sides = RF.engine(forest, options), Sides(forest, forest.n_trees, square=True)
    plan = new_plan(sides, engine.merges_trees, engine.block_pairs)
    store = Store(sides, plan)
    Filler(store, Layout(sides, plan), engine, options).fill(threads, None, progress)
    return store.finish(), len(store.progress.gaps().bounds)
