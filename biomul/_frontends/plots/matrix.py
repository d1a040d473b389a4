"""Which picture a ``DistanceMatrix`` gets, and its title."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._errors import OptionError, warn
from biomul._frontends.plots.canvas import new_axes, set_title, shown, text_width
from biomul._frontends.plots.groups import chain_order, groups_of
from biomul._frontends.plots.heatmap import MOST_NAMES, draw_heatmap
from biomul._frontends.plots.ranking import draw_ranking
from biomul._frontends.plots.treespace import draw_map
from biomul._matrix.result import DistanceMatrix, MatrixView, view_of
from biomul._matrix.scaling import (
    TreeMap,
    even_sample,
    no_map_error,
    require_room_to_draw,
    tree_map,
)
from biomul._messages import Either, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._words import counted


def plot_matrix(
    matrix: DistanceMatrix, kind: str | None, groups: Any, ax: Any, cluster: bool
) -> Any:
    """See `DistanceMatrix.plot`."""
    if kind not in (None, "map", "heatmap", "ranking"):
        raise OptionError(f"kind must be 'map', 'heatmap' or 'ranking', not {kind!r}")
    if not matrix.values.size:
        raise OptionError("an empty matrix cannot be plotted")
    view = view_of(matrix)
    against_one = not view.is_square and 1 in matrix.shape
    if against_one and kind in (None, "ranking"):
        return _ranking(view, matrix.lower, groups, ax)
    if kind == "ranking":
        template = "a ranking needs the distances to one tree, as {} gives them"
        raise OptionError(Phrase(template, Either("others=[tree]", "--others")))
    notes = []
    if view.is_square and kind != "heatmap":
        medoid = view.medoid()
        if found := tree_map(view.values, medoid, 2):
            return _map(view, found, medoid, groups, ax)
        if kind is None:
            warn("a heat map is drawn instead of a map, as too many distances are undefined")
            notes.append("no map, as too many distances are undefined")
    if kind == "map":
        raise no_map_error()
    return _heatmap(view, notes, groups, ax, cluster)


def _map(view: MatrixView, found: TreeMap, medoid: int, groups: Any, ax: Any) -> Any:
    trees = found.trees.tolist()
    notes = _sample_notes(view, found.n_sampled)
    if n_left_out := found.n_sampled - len(trees):
        notes.append(f"{counted(n_left_out, 'tree')} left out for undefined distances")
        warn(
            Phrase(
                "the map leaves out {:,} of {:,} trees, so that no distance among the others is "
                "undefined; a heat map ({}) shows all",
                n_left_out,
                found.n_sampled,
                Option("kind", "heatmap"),
            )
        )
    view.warn_if_small(medoid)
    names = [view.names[i] for i in trees]
    coloured = groups_of(groups, view.names, trees) or chain_order(names)
    place = trees.index(medoid) if medoid in trees else None
    ax = ax or new_axes(7, 5.8)
    draw_map(ax, found, names, coloured, place, _title(view, notes))
    return ax


def _heatmap(view: MatrixView, notes: list[str], groups: Any, ax: Any, cluster: bool) -> Any:
    require_room_to_draw(view.values.shape)
    rows, columns = map(even_sample, view.values.shape)
    names = [view.names[i] for i in rows], [view.column_names[j] for j in columns]
    coloured = groups_of(groups, view.names, rows.tolist(), "copper")
    if ax is None:
        width = 7 if coloured is None else 8
        ax = new_axes(width + _room_for(names[0]), 6 + _room_for(names[1]))
    draw_heatmap(ax, view.values[np.ix_(rows, columns)], names, view.is_square, coloured, cluster)
    set_title(ax, *_title(view, _sample_notes(view, len(rows)) + notes))
    return ax


def _ranking(view: MatrixView, lower: Array, groups: Any, ax: Any) -> Any:
    names, others = view.names, view.column_names
    if len(others) > 1:
        names, others = others, names
    coloured = groups_of(groups, names, range(len(names)))
    values, lower = np.asarray(view.values).ravel(), np.asarray(lower).ravel()
    ax = draw_ranking(ax, values, lower, names, others[0], coloured)
    set_title(ax, *_title(view, []))
    return ax


def _room_for(names: list[str]) -> float:
    """The inches that the names along one side of a heat map take."""
    return max(text_width(shown(x)) for x in names) / 9 if len(names) <= MOST_NAMES else 0


def _sample_notes(view: MatrixView, n_shown: int) -> list[str]:
    n_trees = len(view.names)
    return [f"{n_shown:,} of {n_trees:,} trees"] if n_shown < n_trees else []


def _title(view: MatrixView, notes: list[str]) -> list[str]:
    """The name of the distance, and in brackets what else a reader must know."""
    if view.options.mismatch != "error":
        notes = [f"mismatch: {view.options.mismatch}", *notes]
    names = max(view.names, view.column_names, key=len)
    if len(names) > 1 and names[-1] == str(len(names) - 1):
        notes = [*notes, "trees are counted from 0"]
    if len(view.bounds):
        notes = [*notes, "some are upper bounds"]
    return [view.title, f"({'; '.join(notes)})" if notes else ""]
