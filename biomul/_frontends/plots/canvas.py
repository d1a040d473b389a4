"""What the pictures have in common."""

from __future__ import annotations

from typing import Any

#: Passed with every label from the user, so that "$" and "_" stay what they are.
PLAIN = {"parse_math": False, "usetex": False}


def pyplot() -> Any:
    try:
        import matplotlib.pyplot
    except ImportError as error:
        raise ImportError("plots need Matplotlib; install biomul with its 'plot' extra") from error
    return matplotlib.pyplot


def new_axes(width: float, height: float) -> Any:
    return pyplot().subplots(figsize=(width, height), layout="constrained")[1]


def palette(n: int) -> list[Any]:
    """Colours that show on white, and that are not grey."""
    maps = pyplot().colormaps
    colours = [colour for i, colour in enumerate(maps["tab10"].colors) if i != 7]
    colours += [maps["tab20b"].colors[i] for i in (0, 4, 8, 12, 16, 2, 5, 9, 14, 18)]
    return [colours[i % len(colours)] for i in range(n)]


def shown(label: str, most: int = 40) -> str:
    """A label on one line of limited length."""
    text = "".join(c if c.isprintable() else " " for c in label)
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def add_legend(ax: Any, handles: list[Any], labels: list[str], **place: Any) -> None:
    # Given at once, a label that starts with "_" would be hidden.
    legend = ax.legend(handles, ["label"] * len(labels), frameon=False, fontsize=8, **place)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=shown(label), **PLAIN)
