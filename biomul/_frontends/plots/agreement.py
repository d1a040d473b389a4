"""The picture of an ``Agreement``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._compare.agreement import Agreement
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
from biomul._frontends.plots.tanglegram import plot_comparison
from biomul._frontends.plots.untangle import sorted_rows
from biomul._runtime.arrays import Array
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted

_MOST_INPUTS = 3


def plot_agreement(
    agreement: Agreement, named: Sequence[MulTree], ax: Any = None, fold: bool | None = None
) -> Any:
    """A tanglegram of two trees; else the subtree, and beside it the first few of the trees.

    ``named`` has the first inputs under their own names, and the rest are drawn by label. Old
    pickles have no inputs, and only the subtree is drawn.
    """
    subtree, leaves, size = agreement._subtree, agreement.leaves, agreement.size
    labelled = agreement._labelled[:_MOST_INPUTS]
    inputs = list(map(Paired, [*named, *labelled[len(named) :]], labelled, leaves))
    if len(inputs) == 2:
        return plot_comparison(_as_comparison(agreement, inputs), ax, fold=fold)
    if subtree is None and not inputs:
        raise OptionError("an empty agreement cannot be plotted")
    columns = [Paired(subtree, subtree, np.arange(size))] if subtree else []
    columns += inputs if agreement._rooted else [hung_like(x, [*columns, x][0]) for x in inputs]
    large = max(tree.n_leaves for tree, _, _ in columns) > LARGE
    sketches = [
        sketch(*column, _folded(column[0], column[2], bool(fold)))
        if fold or (fold is None and large)
        else sketch(*column)
        for column in columns
    ]

    ax = tree_axes(sketches, len(columns), 1.6 * len(columns), fold is False) if ax is None else ax
    ax.set_axis_off()
    title = f"Agreement of {len(leaves):,} trees: {counted(size, 'leaf')}"
    title += f" (not proven; at most {agreement.upper:,})" * (not agreement.exact)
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
    titles += [title_of(x.tree, f"trees[{i}]") for i, x in enumerate(inputs)]
    for k, ((tree, _, used), drawn) in enumerate(zip(columns, sketches, strict=True)):
        span = k * width, (k + 0.97) * width - page.names
        panel = Panel(
            ax, page, drawn, span, sorted_rows(drawn.parent, drawn.tips_of(used), np.arange(size))
        )
        panel.draw(colours)
        facts = counted(tree.n_leaves, "leaf")
        facts += f", {tree.n_leaves - size:,} left out" * (tree.n_leaves > size)
        panel.head(titles[k], facts, 0.95 * width)
    return ax


def _as_comparison(agreement: Agreement, inputs: list[Paired]) -> Comparison:
    trees, labels, pairs = zip(*inputs, strict=True)
    full = max(tree.n_leaves for tree in trees)
    bounds = {"distance": full - agreement.size, "lower": full - agreement.upper}
    options: dict[str, Any] = {"metric": "mast", "rooted": agreement._rooted, "weighted": False}
    return Comparison(pairs=np.array(pairs), trees=trees, labels=labels, **(options | bounds))


def _folded(tree: MulTree, used: Array, fully: bool) -> list[int]:
    """Clades that lie wholly inside the agreement, or wholly outside it."""
    inside, (first, last) = (
        leaves_below(arrays_of(tree).parent, used),
        leaf_ranges(arrays_of(tree).parent),
    )
    return folds(arrays_of(tree).parent, (inside == 0) | (inside == last - first), fully)
