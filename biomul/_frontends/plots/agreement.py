"""The picture of an ``Agreement``."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._compare.agreement import AgreementView
from biomul._compare.comparison import Comparison
from biomul._errors import OptionError
from biomul._frontends.plots.canvas import DIM, add_legend, line_key
from biomul._frontends.plots.panel import Panel, fold_key, lay_out, tree_axes
from biomul._frontends.plots.rooting import Paired, hung_like
from biomul._frontends.plots.sketch import (
    LARGE,
    folds,
    label_colours,
    leaf_ranges,
    leaves_below,
    sketch,
    title_of,
)
from biomul._frontends.plots.untangle import sorted_rows
from biomul._runtime.arrays import Array
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted

_MOST_INPUTS = 3


def plot_agreement(view: AgreementView, ax: Any = None, fold: bool | None = None) -> Any:
    """A tanglegram of two trees; else the subtree, and beside it the first few of the trees."""
    inputs = list(map(Paired, view.named[:_MOST_INPUTS], view.labelled, view.leaves))
    if len(inputs) == 2:
        return _as_comparison(view, inputs).plot(ax, fold=fold)
    if view.subtree is None and not inputs:
        raise OptionError("an empty agreement cannot be plotted")
    headings, columns = _columns(view, inputs)
    folding = fold or (fold is None and max(x.tree.n_leaves for x in columns) > LARGE)
    sketches = [
        sketch(tree, labels, used, _folded(tree, used, bool(fold)) if folding else [])
        for tree, labels, used in columns
    ]

    if ax is None:
        ax = tree_axes(sketches, len(columns), 1.6 * len(columns), fold is False)
    ax.set_axis_off()
    ax.set_title(_title(view, len(inputs)))
    colours, label_keys = label_colours([labels for _, labels, _ in columns], sketches)
    keys = []
    if not all(drawn.used.all() for drawn in sketches):
        keys.append(("outside the agreement", line_key(DIM, 1)))
    if any(drawn.hides_used for drawn in sketches):
        keys.append(("clade that agrees entirely", fold_key()))
    add_legend(ax, keys + label_keys)

    width = 1 / len(columns)
    page = lay_out(ax, sketches, 0.55 * width, numbers=False)
    for k, ((tree, _, used), drawn) in enumerate(zip(columns, sketches, strict=True)):
        span = k * width, (k + 0.97) * width - page.names
        rows = sorted_rows(drawn.parent, drawn.tips_of(used), np.arange(view.size))
        panel = Panel(ax, page, drawn, span, rows)
        panel.draw(colours)
        facts = counted(tree.n_leaves, "leaf")
        if tree.n_leaves > view.size:
            facts += f", {tree.n_leaves - view.size:,} left out"
        panel.head(headings[k], facts, 0.95 * width)
    return ax


def _columns(view: AgreementView, inputs: list[Paired]) -> tuple[list[str], list[Paired]]:
    """The headings and the trees from left to right. Unrooted inputs hang as the subtree does."""
    headings = [title_of(x.tree, f"trees[{i}]") for i, x in enumerate(inputs)]
    if view.subtree is None:
        return headings, inputs if view.rooted else [hung_like(x, x) for x in inputs]
    subtree = Paired(view.subtree, view.subtree, np.arange(view.size))
    if not view.rooted:
        inputs = [hung_like(x, subtree) for x in inputs]
    return ["agreement", *headings], [subtree, *inputs]


def _title(view: AgreementView, n_shown: int) -> str:
    title = f"Agreement of {len(view.leaves):,} trees: {counted(view.size, 'leaf')}"
    if view.size < view.upper:
        title += f" (not proven; at most {view.upper:,})"
    if 0 < n_shown < len(view.leaves):
        title += f"\nshown in the first {n_shown} trees"
    return title


def _as_comparison(view: AgreementView, inputs: list[Paired]) -> Comparison:
    trees, labels, pairs = zip(*inputs, strict=True)
    full = max(tree.n_leaves for tree in trees)
    bounds = {"distance": full - view.size, "lower": full - view.upper}
    options: dict[str, Any] = {"metric": "mast", "rooted": view.rooted, "weighted": False}
    return Comparison(pairs=np.array(pairs), trees=trees, labels=labels, **(options | bounds))


def _folded(tree: MulTree, used: Array, fully: bool) -> list[int]:
    """Clades that lie wholly inside the agreement, or wholly outside it."""
    parent = arrays_of(tree).parent
    first, last = leaf_ranges(parent)
    inside = leaves_below(parent, used)
    return folds(parent, (inside == 0) | (inside == last - first), fully)
