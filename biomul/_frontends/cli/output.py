"""Writing results: TSV, JSON and pictures."""

from __future__ import annotations

import contextlib
import json
import math
import re
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from biomul._frontends.plots.canvas import pyplot
from biomul._io.atomic import naming, replacing

_NEEDS_QUOTES = re.compile(r'[\t\n\r"]')


def picture_format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def save_plot(path: str | None, draw: Callable[[], Any]) -> None:
    if path:
        figure = draw().figure
        with replacing(path) as handle:
            figure.savefig(handle, format=picture_format(path), dpi=150)
        pyplot().close(figure)


def write_result(args: Namespace, lines: Iterable[str], draw: Callable[[], Any]) -> None:
    """The picture goes first, as ``| head`` ends the command; if it fails, the text still comes."""
    try:
        save_plot(args.plot, draw)
    finally:
        write_lines(args.output, lines)


def write_lines(path: str | None, lines: Iterable[str]) -> None:
    """Write UTF-8 to a file, which is replaced only on success, or to standard output."""
    write_text(path, (line + "\n" for line in lines))


def write_text(path: str | None, pieces: Iterable[str]) -> None:
    """`write_lines` for text that comes in pieces of any kind."""
    if path is None and not hasattr(sys.stdout, "buffer"):
        sys.stdout.writelines(pieces)
        return
    opened = replacing(path) if path else contextlib.nullcontext(sys.stdout.buffer)
    with naming(path or "standard output"), opened as handle:
        handle.writelines(piece.encode(errors="replace") for piece in pieces)
        handle.flush()


def number(value: float) -> str:
    """Whole numbers without a point, and others so that they read back exactly."""
    return "NaN" if math.isnan(value) else repr(float(value)).removesuffix(".0")


def cell(value: Any) -> str:
    """One TSV field. Text stays one field, and a spreadsheet does not take it for a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return "" if value is None else number(value)
    if value.startswith(("=", "+", "-", "@", "\t", "\r")):
        value = "'" + value
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def tsv(rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    return ("\t".join(map(cell, row)) for row in rows)


def as_json(value: Any) -> list[str]:
    return [json.dumps(value, allow_nan=False)]
