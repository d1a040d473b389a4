"""A species tree with room for something on every branch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import PLAIN, add_legend, new_axes
from biomul._frontends.plots.panel import Panel, lay_out, levels, longest_name
from biomul._frontends.plots.sketch import sketch
from biomul._trees.tree import MulTree

_WIDEST, _TALLEST = 30.0, 160.0  # inches


def species_size(tree: MulTree, row: float, branch: float, least: float = 7) -> tuple[float, float]:
    """The inches of a figure that gives so many to each row and to the shortest branch."""
    drawn = sketch(tree, tree)
    width = branch * (levels(drawn)[0] + 1) + longest_name([drawn]) * 9 / 72 + 0.4
    height = 1.3 + row * tree.n_leaves
    return float(np.clip(width, least, _WIDEST)), float(np.clip(height, 3.6, _TALLEST))


def species_panel(
    tree: MulTree,
    title: str,
    keys: Sequence[tuple[str, Any]],
    ax: Any = None,
    *,
    row: float = 0.24,
    branch: float = 0.45,
    share: float = 1,
) -> Panel:
    """Draw the tree without lengths, with a title and a legend, in new axes unless given.

    Node ``v`` of the tree lies at ``panel.x[v], panel.y[v]`` in ``panel.ax``. Inner nodes lie
    between the rows of the leaves, no two at one height, and the root has a branch too. The tree
    takes this ``share`` of the width.
    """
    ax = new_axes(*species_size(tree, row, branch)) if ax is None else ax
    ax.set_axis_off()
    ax.set_title(title, **PLAIN)
    add_legend(ax, keys)
    drawn = sketch(tree, tree)
    page = lay_out(ax, [drawn], 0.4 * share, numbers=False, headings=False)
    end = share - page.names
    panel = Panel(ax, page, drawn, (end / (levels(drawn)[0] + 1), end))
    panel.draw({})
    panel.stem(0)
    return panel
