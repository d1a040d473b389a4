"""The picture of one tree with support on its edges."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import INK, PLAIN, add_legend, line_key, new_axes
from biomul._frontends.plots.fan import Fan
from biomul._frontends.plots.panel import Panel, fold_key, lay_out, tree_axes
from biomul._frontends.plots.sketch import LARGE, folds, label_colours, sketch, sums_below
from biomul._summaries.results import SupportView
from biomul._trees.forest import child_counts
from biomul._trees.tree import arrays_of

_STRONG = 0.95
_MOST_ROWS = 100  # that fit on a page


def plot_support(view: SupportView, ax: Any = None, *, fold: bool | None = None) -> Any:
    """Draw the tree, with thicker edges where the support is higher.

    Clades that are resolved and strongly supported throughout are folded: all of them if ``fold``
    is true, and by default some in a large tree. If the rest is still too tall for a page, it is
    drawn as a circle, unless ``fold`` is false.
    """
    tree, values = view.tree, view.node_values
    folded = []
    if fold or (fold is None and tree.n_leaves > LARGE):
        folded = _strong_clades(view, fully=bool(fold))
    has_lengths = bool(np.isfinite(arrays_of(tree).details.lengths[1:]).all())
    drawn = sketch(tree, view.labels, folded=folded, to_scale=has_lengths)

    circle = fold is not False and len(drawn.tips) > _MOST_ROWS
    if ax is None:
        side = min(6 + len(drawn.tips) / 45, 13)
        ax = new_axes(side, side + 0.7) if circle else tree_axes([drawn], 1, 5.5, tall=True)
    ax.set_axis_off()
    ax.set_title(view.title, **PLAIN)
    colours, label_keys = label_colours([view.labels], [drawn])
    where = f", where below {_STRONG:.0%}" if circle else ""
    keys = [(f"support, in %{where}; thicker is more", line_key(INK, 2.5))]
    if folded:
        keys.append((f"clade with {_STRONG:.0%} or more throughout", fold_key()))
    add_legend(ax, keys + label_keys)

    panel: Panel
    if circle:
        panel = Fan(ax, drawn)
    else:
        page = lay_out(ax, [drawn], 0.45, numbers=True, headings=False)
        panel = Panel(ax, page, drawn, (0, 1 - page.names))
    panel.draw(colours)
    known = drawn.origin[1:][~np.isnan(values[drawn.origin[1:]])]
    panel.thicken(known, 1 + 1.8 * values[known] ** 2, colors=INK, gid="supported")
    numbered = known[values[known] < _STRONG] if circle else known
    panel.number({v: _percent(values[v]) for v in numbered.tolist()})
    panel.scale_bar()
    return ax


def _strong_clades(view: SupportView, fully: bool) -> list[int]:
    """The nodes to fold: those with no polytomy and no weak or unknown support below them."""
    parent = arrays_of(view.tree).parent
    n_children = child_counts(parent)
    is_doubtful = (n_children > 2) | ((n_children > 0) & ~(view.node_values >= _STRONG))
    return folds(parent, sums_below(parent, is_doubtful.astype(int)) == 0, fully=fully)


def _percent(share: float) -> str:
    """A share in whole per cent, such that only all is 100 and only none is 0."""
    if 0 < share < 0.005:
        return "<1"
    if 0.995 <= share < 1:
        return ">99"
    return str(round(100 * share))
