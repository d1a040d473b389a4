"""What the pictures have in common."""

from __future__ import annotations

import functools
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._runtime.arrays import Array

#: Passed with every label from the user, so that "$" and "_" stay what they are.
PLAIN = {"parse_math": False, "usetex": False}

#: One language for all pictures: what was compared, what was left out, and what differs.
INK, DIM, DIFFERS = "#333333", "#b0b0b0", "#d7191c"

#: Colours that show on white, and that are neither grey nor red.
PALETTE = (
    *("#1f77b4", "#e67700", "#2ca02c", "#9467bd", "#8c564b", "#e377c2", "#12aebd", "#a3a416"),
    *("#1b1b8f", "#00664f", "#a1127d", "#c49a5a", "#7a9cf0", "#5a6b1f", "#5fbf95", "#5c2d73"),
)

#: The pictures of families use Okabe and Ito's colours, which colour-blind readers tell apart.
BLUE, VERMILION, GREY = "#0072b2", "#d55e00", "#666666"
SAFE_PALETTE = "#009e73", "#e69f00", "#cc79a7", "#56b4e9", BLUE, VERMILION


def pyplot() -> Any:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError("plots need Matplotlib; install biomul with its 'plot' extra") from error
    return matplotlib.pyplot


def new_axes(width: float, height: float) -> Any:
    return pyplot().subplots(figsize=(width, height), layout="constrained")[1]


def size_in_points(ax: Any) -> Array:
    """The width and height that the axes will have beside their present title and legend."""
    figure = ax.figure.figure  # the axes may belong to a subfigure
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    return 72 * ax.bbox.size / figure.dpi


@functools.lru_cache(maxsize=4096)
def text_width(text: str) -> float:
    """The width of a text in units of its font size."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    return text_to_path.get_text_width_height_descent(text, FontProperties(size=1), False)[0]


def shown(label: str, most: int = 48) -> str:
    """A label on one line of limited length. Names often differ at the end, so the middle goes."""
    text = "".join(c if c.isprintable() else " " for c in label)
    if len(text) <= most:
        return text
    return text[: most // 2] + "\N{HORIZONTAL ELLIPSIS}" + text[most // 2 + 1 - most :]


def set_title(ax: Any, *paragraphs: str) -> None:
    """A title that is broken into lines as wide as the axes. Their colour bars must be there."""
    room, lines = size_in_points(ax)[0] / ax.title.get_size(), []
    for text in filter(None, paragraphs):
        lines += textwrap.wrap(text, max(20, int(0.92 * room * len(text) / text_width(text))))
    ax.set_title("\n".join(lines), **PLAIN)


def line_key(colour: str, width: float = 3, **looks: Any) -> Any:
    from matplotlib.lines import Line2D

    return Line2D([], [], color=colour, linewidth=width, **looks)


def add_legend(ax: Any, keys: Sequence[tuple[str, Any]], below: float = 0) -> None:
    """Explain each handle by its text, so many points below the axes, where it hides nothing."""
    from matplotlib.transforms import offset_copy

    if not keys:
        return
    texts = [shown(text, 60) for text, _ in keys]
    n_columns = _legend_columns(texts, size_in_points(ax)[0])
    legend = ax.legend(
        [handle for _, handle in keys],
        ["label"] * len(keys),  # given at once, a label that starts with "_" would be hidden
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=offset_copy(ax.transAxes, ax.figure, y=-below, units="points"),
        ncols=n_columns,
        frameon=False,
        fontsize=8,
    )
    for item, text in zip(legend.get_texts(), texts, strict=True):
        item.set(text=text, **PLAIN)


def _legend_columns(texts: Sequence[str], room: float) -> int:
    """The most columns in which a legend fits into so many points, but at least one."""
    widths = 40 + 8 * np.array([text_width(text) for text in texts])  # each with its handle
    for n_columns in range(1, len(texts) + 1):
        if sum(column.max() for column in np.array_split(widths, n_columns)) >= 0.95 * room:
            return max(n_columns - 1, 1)
    return len(texts)
