"""Writing results: TSV, JSON and pictures."""

from __future__ import annotations

import contextlib
import errno
import functools
import json
import math
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from biomul._frontends.plots.canvas import pyplot
from biomul._io.atomic import naming, replacing
from biomul._runtime import termination

_STANDARD_OUTPUT = "standard output"
_NEEDS_QUOTES = re.compile(r'[\t\n\r"]')


def picture_format(path: str) -> str:
    return Path(path).suffix[1:].lower()


def save_plot(path: str | None, draw: Callable[[], Any]) -> None:
    if path:
        figure = draw().figure
        with replacing(path) as handle:
            figure.savefig(handle, format=picture_format(path), dpi=150)
        pyplot().close(figure)


def write_lines(path: str | None, lines: Iterable[str]) -> None:
    """Write UTF-8 to a file, which is replaced only on success, or to standard output.

    Both None and "-" stand for that.
    """
    write_text(path, (line + "\n" for line in lines))


def write_text(path: str | None, pieces: Iterable[str]) -> None:
    """`write_lines` for text that comes in pieces of any kind."""
    with _writer(path) as write:
        write(pieces)


@contextlib.contextmanager
def line_writer(path: str | None) -> Iterator[Callable[[Iterable[str]], None]]:
    """`write_lines` in several calls. Without a path, it does not even ask for the lines."""
    if not path:
        yield lambda _: None
        return
    with _writer(path) as write:
        yield lambda lines: write(line + "\n" for line in lines)


@contextlib.contextmanager
def _writer(path: str | None) -> Iterator[Callable[[Iterable[str]], None]]:
    file = None if path == "-" else path
    if not file and not hasattr(sys.stdout, "buffer"):
        yield sys.stdout.writelines
        return
    opened = replacing(file) if file else contextlib.nullcontext(sys.stdout.buffer)
    errors_named = functools.partial(naming, file) if file else writing_standard_output
    with errors_named(), opened as handle:

        def write(pieces: Iterable[str]) -> None:
            termination.check()
            with errors_named():  # before another writer that is open does
                handle.writelines(piece.encode(errors="replace") for piece in pieces)

        yield write
        handle.flush()


@contextlib.contextmanager
def writing_standard_output() -> Iterator[None]:
    """Name it in errors. Windows reports a pipe that its reader has closed as EINVAL."""
    try:
        with naming(_STANDARD_OUTPUT):
            yield
    except OSError as error:
        is_closed = sys.platform == "win32" and error.errno == errno.EINVAL
        if is_closed and error.filename == _STANDARD_OUTPUT:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise


@contextlib.contextmanager
def held_back() -> Iterator[None]:
    """Standard output waits for the end of the block, so that ``| head`` cannot cut that short.

    It follows an error too: a picture that fails does not cost the table.
    """
    with tempfile.TemporaryFile("w+", encoding="utf-8", newline="") as held:
        try:
            with contextlib.redirect_stdout(held):
                yield
        except Exception:
            with contextlib.suppress(OSError):  # which would hide the first error
                _release(held)
            raise
        _release(held)


def _release(held: IO[str]) -> None:
    held.seek(0)
    write_text(None, iter(lambda: held.read(1 << 16), ""))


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
