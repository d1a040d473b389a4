"""The picture of one tree with support on its edges."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import INK, PLAIN, add_legend, line_key, new_axes
from biomul._frontends.plots.fan import Fan
from biomul._frontends.plots.panel import Panel, fold_key, lay_out, tree_axes
from biomul._frontends.plots.sketch import LARGE, folds, label_colours, sketch, sums_below
from biomul._runtime.arrays import Array
from biomul._trees.forest import child_counts
from biomul._trees.tree import MulTree, arrays_of

_STRONG = 0.95
_MOST_ROWS = 100  # that fit on a page


def plot_support(
    tree: MulTree,
    labels: MulTree,
    values: Array,
    title: str,
    ax: Any = None,
    *,
    fold: bool | None = None,
) -> Any:
    """``values`` has the support of each node's edge, from 0 to 1, or NaN.

    ``labels`` is the same tree named by label. Clades that are resolved and strongly supported
    throughout are folded: all of them if ``fold`` is true, and by default some in a large tree.
    If the rest is still too tall for a page, it is drawn as a circle, unless ``fold`` is false.
    """
    parent, n_children = arrays_of(tree).parent, child_counts(arrays_of(tree).parent)
    doubtful = (n_children > 2) | ((n_children > 0) & ~(values >= _STRONG))
    folded = []
    if fold or (fold is None and tree.n_leaves > LARGE):
        folded = folds(parent, sums_below(parent, doubtful.astype(int)) == 0, fully=bool(fold))
    has_lengths = bool(np.isfinite(arrays_of(tree).details.lengths[1:]).all())
    drawn = sketch(tree, labels, folded=folded, to_scale=has_lengths)

    circle = fold is not False and len(drawn.tips) > _MOST_ROWS
    if ax is None:
        side = min(6 + len(drawn.tips) / 45, 13)
        ax = new_axes(side, side + 0.7) if circle else tree_axes([drawn], 1, 5.5, tall=True)
    ax.set_axis_off()
    ax.set_title(title, **PLAIN)
    colours, label_keys = label_colours([labels], [drawn])
    numbered = f"support, in %{f', where below {_STRONG:.0%}' * circle}; thicker is more"
    keys = [(numbered, line_key(INK, 2.5))]
    keys += [(f"clade with {_STRONG:.0%} or more throughout", fold_key())] * bool(folded)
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
    known = known[values[known] < _STRONG] if circle else known
    panel.number({v: _percent(values[v]) for v in known.tolist()})
    panel.scale_bar()
    return ax


def _percent(share: float) -> str:
    """Only all is 100, and only none is 0."""
    return "<1" if 0 < share < 0.005 else ">99" if 0.995 <= share < 1 else str(round(100 * share))
