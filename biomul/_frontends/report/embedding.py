"""Pictures and files as parts of one page."""

from __future__ import annotations

import base64
import gzip
import io
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from biomul._frontends.plots.canvas import pyplot, size_in_points

_MOST_PLAIN_BYTES = 1 << 20
#: Names stay text that can be searched and copied, and equal input gives an equal page.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "biomul"}


class Picture(NamedTuple):
    svg: str  # markup, in which Matplotlib has escaped all text
    inches: float  # its width


class Download(NamedTuple):
    name: str
    content: str  # in words
    address: str


def picture(draw: Callable[[], Any]) -> Picture:
    """Call a ``plot`` method, whatever the user's own style of plots."""
    with pyplot().style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has fonts of its own
        figure, text = draw().figure, io.StringIO()
        size_in_points(figure.axes[0])
        figure.set_layout_engine(None)  # it is laid out, and saving would draw it twice
        no_metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
        figure.savefig(text, format="svg", metadata=no_metadata)
        pyplot().close(figure)
    svg = text.getvalue()
    svg = re.sub(
        r"<svg [^>]*(viewBox=\S+ \S+ \S+ \S+)[^>]*>", r"<svg \1>", svg[svg.index("<svg") :]
    )
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)  # they would repeat from picture to picture
    return Picture(re.sub(r"\n +", "\n", svg), figure.get_figwidth())


def download(name: str, content: str, lines: Iterable[str]) -> Download:
    """A large file is compressed."""
    data, kind = "".join(f"{line}\n" for line in lines).encode(errors="replace"), "text/plain"
    if len(data) > _MOST_PLAIN_BYTES:
        name, data, kind = f"{name}.gz", gzip.compress(data, 6, mtime=0), "application/gzip"
    return Download(name, content, f"data:{kind};base64,{base64.b64encode(data).decode()}")
