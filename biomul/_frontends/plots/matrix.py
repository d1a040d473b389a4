"""Which picture a ``DistanceMatrix`` gets, and its title."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._errors import OptionError, warn
from biomul._frontends.plots.canvas import new_axes, set_title, shown, text_width
from biomul._frontends.plots.groups import chain_order, groups_of
from biomul._frontends.plots.heatmap import MOST_NAMES, draw_heatmap
from biomul._frontends.plots.ranking import draw_ranking
from biomul._frontends.plots.treespace import draw_map, mappable
from biomul._matrix.result import DistanceMatrix
from biomul._measures import MEASURES
from biomul._measures.options import Options
from biomul._words import counted

_MOST_TREES, _FEWEST_MAPPED = 4000, 3


def plot_matrix(
    matrix: DistanceMatrix, kind: str | None, groups: Any, ax: Any, cluster: bool
) -> Any:
    """See `DistanceMatrix.plot`."""
    if kind not in (None, "map", "heatmap", "ranking"):
        raise OptionError(f"kind must be 'map', 'heatmap' or 'ranking', not {kind!r}")
    if not matrix.values.size:
        raise OptionError("an empty matrix cannot be plotted")
    square = matrix.other_names is None
    against_one = not square and 1 in matrix.shape
    if kind == "ranking" and not against_one:
        raise OptionError("a ranking needs the distances to one tree, as others=[tree] gives them")
    if against_one and kind in (None, "ranking"):
        ax = _ranking(matrix, groups, ax)
        set_title(ax, *_title(matrix, []))
        return ax

    rows, columns = (np.arange(0, n, -(-n // _MOST_TREES)) for n in matrix.shape)
    medoid = matrix.medoid()
    if square:
        rows = columns = np.union1d(rows, [medoid])
    values = matrix.values[np.ix_(rows, columns)]
    notes = [f"{len(rows):,} of {len(matrix):,} trees"] * (len(rows) < len(matrix))
    if square and kind != "heatmap":
        kept = mappable(values)
        if len(kept) >= min(len(rows), _FEWEST_MAPPED):
            if n := len(rows) - len(kept):
                notes.append(f"{counted(n, 'tree')} left out for undefined distances")
                warn(
                    f"the map leaves out {n:,} of {len(rows):,} trees, so that no distance among "
                    "the others is undefined; a heat map shows all"
                )
                values, rows = values[np.ix_(kept, kept)], rows[kept]
                medoid = int(rows[values.sum(axis=1).argmin()])
            ax, mapped = ax or new_axes(7, 5.8), [matrix.names[i] for i in rows]
            coloured = groups_of(groups, matrix.names, rows.tolist()) or chain_order(mapped)
            place = int(np.searchsorted(rows, medoid))
            draw_map(ax, values, mapped, coloured, place, _title(matrix, notes))
            return ax
    if kind == "map":
        raise OptionError(
            "a map needs all pairs of one collection, and three trees with no NaN among them; "
            "try kind='heatmap'"
        )
    if square and kind is None:
        warn("a heat map is drawn instead of a map, as too many distances are undefined")
        notes.append("no map, as too many distances are undefined")
    names = (
        [matrix.names[i] for i in rows],
        [(matrix.other_names or matrix.names)[j] for j in columns],
    )
    coloured = groups_of(groups, matrix.names, rows.tolist(), "copper")
    across, down = (_room_for(texts) for texts in names)
    ax = ax or new_axes(7 + across + bool(coloured), 6 + down)
    draw_heatmap(ax, values, names, square, coloured, cluster)
    set_title(ax, *_title(matrix, notes))
    return ax


def _ranking(matrix: DistanceMatrix, groups: Any, ax: Any) -> Any:
    names, others = matrix.names, matrix.other_names or []
    if len(others) > 1:
        names, others = others, names
    coloured = groups_of(groups, names, range(len(names)))
    values, lower = (np.asarray(x).ravel() for x in (matrix.values, matrix.lower))
    return draw_ranking(ax, values, lower, names, others[0], coloured)


def _room_for(names: list[str]) -> float:
    """The inches that the names along one side of a heat map take."""
    return max(text_width(shown(x)) for x in names) / 9 if len(names) <= MOST_NAMES else 0


def _title(matrix: DistanceMatrix, notes: list[str]) -> list[str]:
    measure = MEASURES[matrix.metric]
    title = measure.title
    if matrix._weighted is not None:
        settings = matrix._mismatch, matrix._normalize, matrix._p, matrix._weighted
        title = measure.title_for(Options(matrix.metric, None, *settings))
    notes = [f"mismatch: {matrix._mismatch}"] * (matrix._mismatch != "error") + notes
    names = max(matrix.names, matrix.other_names or [], key=len)
    notes += ["trees are counted from 0"] * (len(names) > 1 and names[-1] == str(len(names) - 1))
    notes += ["some are upper bounds"] * (not matrix.exact)
    return [title, f"({'; '.join(notes)})" * bool(notes)]
