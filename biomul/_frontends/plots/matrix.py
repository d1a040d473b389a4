"""Which picture a ``DistanceMatrix`` gets, and its title."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._collections.result import DistanceMatrix
from biomul._errors import OptionError, warn
from biomul._frontends.plots.canvas import new_axes, shown, text_width
from biomul._frontends.plots.groups import chain_order, groups_of
from biomul._frontends.plots.heatmap import MOST_NAMES, draw_heatmap
from biomul._frontends.plots.ranking import draw_ranking
from biomul._frontends.plots.treespace import draw_map
from biomul._measures import MEASURES
from biomul._measures.options import Options

_MOST_TREES = 4000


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
        return _titled(_ranking(matrix, groups, ax), matrix, [])

    rows, columns = (np.arange(0, n, -(-n // _MOST_TREES)) for n in matrix.shape)
    medoid = matrix.medoid()
    if square:
        rows = columns = np.union1d(rows, [medoid])
    values = matrix.values[np.ix_(rows, columns)]
    names = (
        [matrix.names[i] for i in rows],
        [(matrix.other_names or matrix.names)[j] for j in columns],
    )
    coloured = groups_of(groups, matrix.names, rows.tolist())
    notes = [f"{len(rows):,} of {len(matrix):,} trees"] * (len(rows) < len(matrix))
    mappable = square and not np.isnan(values).any()
    if kind == "map" and not mappable:
        raise OptionError("a map needs all pairs of one collection, and no NaN; try kind='heatmap'")
    if mappable and kind != "heatmap":
        ax = _titled(ax or new_axes(7, 5.8), matrix, notes)
        place = int(np.searchsorted(rows, medoid))
        draw_map(ax, values, names[0], coloured or chain_order(names[0]), place)
        return ax
    if square and kind is None:
        warn("a heat map is drawn instead of a map, which cannot show undefined distances")
        notes.append("no map, as some distances are undefined")
    across, down = (_room_for(texts) for texts in names)
    ax = _titled(ax or new_axes(7 + across, 6 + down), matrix, notes)
    draw_heatmap(ax, values, names, square, coloured, cluster)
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


def _titled(ax: Any, matrix: DistanceMatrix, notes: list[str]) -> Any:
    measure = MEASURES[matrix.metric]
    title = measure.title
    if matrix._weighted is not None:
        settings = matrix._mismatch, matrix._normalize, matrix._p, matrix._weighted
        title = measure.title_for(Options(matrix.metric, None, *settings))
    notes = [f"mismatch: {matrix._mismatch}"] * (matrix._mismatch != "error") + notes
    names = max(matrix.names, matrix.other_names or [], key=len)
    notes += ["trees are counted from 0"] * (len(names) > 1 and names[-1] == str(len(names) - 1))
    notes += ["some are upper bounds"] * (not matrix.exact)
    ax.set_title(title + f"\n({'; '.join(notes)})" * bool(notes))
    return ax
