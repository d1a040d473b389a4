"""The picture of a ``Comparison``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._compare.comparison import Comparison, ComparisonView, view_of
from biomul._errors import OptionError
from biomul._frontends.plots.canvas import DIFFERS, DIM, INK, add_legend, line_key
from biomul._frontends.plots.differences import Differences, differences, twin_clades
from biomul._frontends.plots.panel import Panel, fold_key, lay_out, tree_axes
from biomul._frontends.plots.rooting import rooted_alike
from biomul._frontends.plots.sketch import (
    LARGE,
    Sketch,
    folds,
    label_colours,
    leaves_below,
    sketch,
    title_of,
)
from biomul._frontends.plots.untangle import untangled
from biomul._runtime.arrays import Array
from biomul._trees.support import supports
from biomul._trees.tree import arrays_of
from biomul._words import counted

_LINK_WIDTH = 0.11

#: Per field of `Differences` that is drawn: its meaning, its edge's width and its marker.
_MARKS = {
    "conflicting": ("conflicts with the other tree", 2.4, {"marker": "o"}),
    "unresolved": ("unresolved in the other tree", 1.2, {"marker": "o", "mfc": "white"}),
    "lengths": ("differs most in length", 1.2, {"marker": "s"}),
}


def plot_comparison(
    comparison: Comparison,
    ax: Any = None,
    titles: Sequence[str] | None = None,
    fold: bool | None = None,
) -> Any:
    """See `Comparison.plot`."""
    given = view_of(comparison)
    if titles is None:
        titles = list(map(title_of, given.trees, ("first tree", "second tree")))
    if isinstance(titles, str) or len(titles) != 2:
        raise OptionError(f"titles must be two texts, one for each tree, not {titles!r}")
    view = rooted_alike(given)
    marked = differences(view)
    sketches = _sketches(view, marked, fold)
    width = 9 if view.options.weighted else 6  # to scale, most edges are short
    ax = tree_axes(sketches, 2, width, tall=fold is False) if ax is None else ax
    ax.set_axis_off()
    ax.set_title(_title(view))
    colours, label_keys = label_colours(view.labels, sketches)
    add_legend(ax, _keys(view, marked, sketches) + label_keys)

    support = [supports(tree) for tree in view.trees]
    page = lay_out(ax, sketches, 0.27, numbers=not np.isnan(np.concatenate(support)).all())
    links = _links(view, sketches)
    end, panels = 0.5 - _LINK_WIDTH / 2 - page.names, []
    for side, rows in enumerate(untangled([drawn.parent for drawn in sketches], links)):
        panel = Panel(ax, page, sketches[side], (1, 1 - end) if side else (0, end), rows)
        panel.draw(colours)
        _draw_marks(panel, marked[side])
        known = np.flatnonzero(~np.isnan(support[side])).tolist()
        panel.number({v: _support(support[side][v]) for v in known})
        facts = _facts(view, side, marked[side])
        if view.trees[side] is not given.trees[side]:
            facts.append("root moved to match")
        panel.head(str(titles[side]), ", ".join(facts), 0.48)
        panel.scale_bar()
        panels.append(panel)
    _draw_links(ax, panels, links, colours)
    return ax


def _sketches(view: ComparisonView, marked: list[Differences], fold: bool | None) -> list[Sketch]:
    trees = view.trees
    folded: list[list[int]] = [[], []]
    if fold or (fold is None and max(tree.n_leaves for tree in trees) > LARGE):
        twins = twin_clades(view, marked)
        idle = [
            leaves_below(arrays_of(x).parent, at) == 0
            for x, at in zip(trees, view.pairs, strict=True)
        ]
        foldable = idle[0].copy()
        foldable[list(twins)] = True
        folded[0] = folds(arrays_of(trees[0]).parent, foldable, bool(fold))
        folded[1] = folds(arrays_of(trees[1]).parent, idle[1], fully=True)
        folded[1] += [twins[v] for v in folded[0] if v in twins]
    sides = zip(trees, view.labels, view.pairs, folded, strict=True)
    return [sketch(*side, to_scale=bool(view.options.weighted)) for side in sides]


def _links(view: ComparisonView, sketches: list[Sketch]) -> Array:
    """The pairs as two rows of tips. Two folded clades have one link."""
    tips = [drawn.tips_of(row) for drawn, row in zip(sketches, view.pairs, strict=True)]
    return np.unique(np.array(tips), axis=1)


def _title(view: ComparisonView) -> str:
    value = f"{view.distance:.6g}"
    if np.isnan(view.distance):
        value = "undefined, as too few leaves are paired"
    elif not view.exact:
        value = f"between {view.lower:.6g} and {value} (not proven)"
    title = f"{view.measure.title_for(view.options)} {value}"
    if view.options.mismatch != "error":
        title += f" (mismatch: {view.options.mismatch})"
    if view.measure.pairs_all_leaves:
        return title
    return f"{title}: agreement on {counted(view.n_paired, 'leaf')}"


def _facts(view: ComparisonView, side: int, marked: Differences) -> list[str]:
    facts = [counted(view.trees[side].n_leaves, "leaf")]
    if n := len(view.unpaired(side)):
        facts.append(f"{n:,} charged as unpaired" if len(view.charged(side)) else f"{n:,} left out")
    if n := len(marked.conflicting):
        facts.append(f"{counted(n, 'clade')} in conflict")
    if n := len(marked.unresolved):
        facts.append(f"{n:,} unresolved in the other")
    if n := len(marked.scattered):
        facts.append(f"{n:,} whose copies form no clade")
    return facts


def _keys(
    view: ComparisonView, marked: list[Differences], sketches: list[Sketch]
) -> list[tuple[str, Any]]:
    keys = [
        (meaning, line_key(DIFFERS, width, markersize=4.5, **marker))
        for kind, (meaning, width, marker) in _MARKS.items()
        if any(getattr(side, kind) for side in marked)
    ]
    if len(view.unpaired(0)) or len(view.unpaired(1)):
        chosen = not view.measure.pairs_all_leaves
        keys.append(("outside the agreement" if chosen else "without a partner", line_key(DIM, 1)))
    if any(drawn.hides_used for drawn in sketches):
        keys.append(("same clade in both trees", fold_key()))
    if any(len(set(row.tolist())) < len(row) for row in view.pairs):
        keys.append(("\N{MULTIPLICATION SIGN}2: stands for 2 copies", line_key(INK, 0)))
    return keys


def _support(value: float) -> str:
    return f"{value:.2g}" if value < 0.995 else f"{value:.3g}"


def _draw_marks(panel: Panel, marked: Differences) -> None:
    for kind, (_, width, marker) in _MARKS.items():
        if nodes := getattr(marked, kind):
            panel.thicken(nodes, width, colors=DIFFERS, gid=kind)
            panel.mark(nodes, color=DIFFERS, **marker)


def _draw_links(ax: Any, panels: list[Panel], links: Array, colours: dict[str, str]) -> None:
    """Each runs from the end of one name to the end of the other."""
    from matplotlib.collections import LineCollection

    t, (left, right) = np.linspace(0, 1, 16), panels
    x = 0.5 + _LINK_WIDTH * (t - 0.5)
    ease = np.r_[0, t * t * (3 - 2 * t), 1]  # an S-shaped curve from 0 to 1, level at both ends
    curves = []
    for i, j in links.T.tolist():
        start, stop = left.y[left.tips[i]], right.y[right.tips[j]]
        across = np.r_[left.name_ends[i], x, right.name_ends[j]]
        curves.append(np.column_stack([across, start + (stop - start) * ease]))
    tips = [left.drawn.tips[i] for i in links[0].tolist()]
    looks: dict[str, Any] = {
        "colors": [colours.get(tip.label, INK) for tip in tips],
        "linewidths": [left.page.line * (2.2 if tip.n_leaves > 1 else 0.9) for tip in tips],
    }
    ax.add_collection(LineCollection(curves, alpha=0.65, gid="links", **looks), autolim=False)
