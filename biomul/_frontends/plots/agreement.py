"""The picture of an ``Agreement``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._errors import OptionError
from biomul._frontends.plots.canvas import DIM, add_legend, counted, line_key
from biomul._frontends.plots.panel import Panel, fold_key, lay_out, tree_axes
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
from biomul._trees.tree import MulTree

_MOST_INPUTS = 3


def plot_agreement(
    subtree: MulTree | None,
    leaves: Sequence[Array],
    labelled: Sequence[MulTree],
    upper: int,
    ax: Any = None,
    *,
    named: Sequence[MulTree] = (),
    fold: bool | None = None,
) -> Any:
    """The agreement subtree, and beside it the first inputs with their other leaves dimmed.

    ``labelled`` has the inputs named by label, and ``named`` the first of them under their own
    names. Old pickles have neither, and only the subtree is drawn.
    """
    if subtree is None and not labelled:
        raise OptionError("an empty agreement cannot be plotted")
    size, inputs = len(leaves[0]), list(labelled[:_MOST_INPUTS])
    columns = [(subtree, subtree, np.arange(size))] if subtree else []
    columns += zip([*named, *inputs[len(named) :]], inputs, leaves, strict=False)
    large = max(tree.n_leaves for tree, _, _ in columns) > LARGE
    sketches = [
        sketch(*column, _folded(column[0], column[2], bool(fold)))
        if fold or (fold is None and large)
        else sketch(*column)
        for column in columns
    ]

    ax = tree_axes(sketches, len(columns), 1.6 * len(columns), fold is False) if ax is None else ax
    ax.set_axis_off()
    title = f"Agreement of {len(leaves):,} trees: {counted(size, 'leaf', 'leaves')}"
    title += f" (not proven; at most {upper:,})" * (upper > size)
    title += f"\nshown in the first {len(inputs)} trees" * (0 < len(inputs) < len(leaves))
    ax.set_title(title)
    colours, label_keys = label_colours([labels for _, labels, _ in columns], sketches)
    keys = [("outside the agreement", line_key(DIM, 1))] * any(not x.used.all() for x in sketches)
    if any(drawn.hides_used for drawn in sketches):
        keys.append(("clade that agrees entirely", fold_key()))
    add_legend(ax, keys + label_keys)

    width = 1 / len(columns)
    page = lay_out(ax, sketches, 0.55 * width, numbers=False)
    titles = ["agreement"] * bool(subtree)
    titles += [title_of(tree, f"trees[{i}]") for i, tree in enumerate(inputs)]
    for k, ((tree, _, used), drawn) in enumerate(zip(columns, sketches, strict=True)):
        span = k * width, (k + 0.97) * width - page.names
        panel = Panel(
            ax, page, drawn, span, sorted_rows(drawn.parent, drawn.tips_of(used), np.arange(size))
        )
        panel.draw(colours)
        facts = counted(tree.n_leaves, "leaf", "leaves")
        facts += f", {tree.n_leaves - size:,} left out" * (tree.n_leaves > size)
        panel.head(titles[k], facts, 0.95 * width)
    return ax


def _folded(tree: MulTree, used: Array, fully: bool) -> list[int]:
    """Clades that lie wholly inside the agreement, or wholly outside it."""
    inside, (first, last) = leaves_below(tree._parent, used), leaf_ranges(tree._parent)
    return folds(tree._parent, (inside == 0) | (inside == last - first), fully)
