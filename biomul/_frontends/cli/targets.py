"""Refusing, before the work, output that could not be written or would destroy an input."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import sys
from argparse import Namespace
from collections.abc import Hashable, Iterator
from pathlib import Path

from biomul._errors import OptionError, warn
from biomul._frontends.cli.output import picture_format
from biomul._frontends.plots.canvas import pyplot
from biomul._io.atomic import is_replaceable
from biomul._io.sources import members_of

#: The arguments, of whatever command, that name trees to read and files to write.
_TREES = "files", "others", "reference", "species", "candidates"
_TARGETS = (
    "output",
    "plot",
    "pairs",
    "relabelled",
    "trees",
    "tree",
    "branches",
    "genes",
    "nearest",
    "clades",
    "write_network",
    "events",
    "counts",
)
#: The arguments that are a `Path` if they name a table to read.
_TABLES = "labels", "species_labels", "subgenomes"
#: The endings of the files that may be written, or removed, beside a matrix.
_BESIDE = (".bounds.tsv", ".names.tsv", ".partial", ".partial.lock", ".progress")


def check(args: Namespace) -> None:
    trees = list(_given(args, *_TREES))
    maps = [x for x in _given(args, *_TABLES) if isinstance(x, Path)]
    if trees.count("-") > 1:
        raise OptionError("standard input can be read only once")
    if "-" in trees and sys.stdin is None:
        raise OptionError("standard input is closed")
    output, plot = getattr(args, "output", None), getattr(args, "plot", None)
    printed = _printed(args)
    if sys.stdout is None and printed:
        raise OptionError(f"standard output is closed; name a file with {printed[0]}")
    if len(printed) > 1 and "--pairs" not in printed:  # those follow the table
        first, second = printed[:2]
        raise OptionError(
            f"{first} and {second} would both write to standard output; name a file for one of them"
        )
    targets = [os.fspath(path) for path in _given(args, *_TARGETS) if path != "-"]
    for path in targets:
        if os.path.isdir(path) or not os.path.isdir(Path(path).parent):
            code = errno.EISDIR if os.path.isdir(path) else errno.ENOENT
            raise OSError(code, os.strerror(code), path)
    _protect([*trees, *maps], targets + [output + end for end in _BESIDE if output])
    if output and output.lower().endswith(".csv"):
        warn(f"{output} will be separated by tabs, not by commas")
    if plot:
        pyplot().switch_backend("agg")
        if picture_format(plot) not in pyplot().Figure().canvas.get_supported_filetypes():
            raise OptionError(f"cannot draw {plot}; end its name in .png, .pdf or .svg")


def has_file_and_stdout(args: Namespace) -> bool:
    files = (path for path in _given(args, *_TARGETS) if path != "-")
    return bool(_printed(args)) and any(map(is_replaceable, files))


def _printed(args: Namespace) -> list[str]:
    """The flags whose text goes to standard output."""
    flags = ["-o"] if "output" in args and not args.output else []
    for name in _TARGETS:
        if name != "plot" and getattr(args, name, None) == "-":
            flags.append("--" + name.replace("_", "-"))
    return flags


def _given(args: Namespace, *names: str) -> Iterator[str | Path]:
    for name in names:
        value = getattr(args, name, None)
        values = value if isinstance(value, (list, tuple)) else [value]
        yield from (x for x in values if isinstance(x, (str, Path)) and x)


def _protect(inputs: list[str | Path], targets: list[str]) -> None:
    """Files are told apart by what they are, since links and redirection give them many names."""
    real = [os.path.realpath(path) for path in targets]
    for path, place in zip(targets, real, strict=True):
        if real.count(place) > 1:
            raise OptionError(f"{path} is named for two outputs, and would be overwritten")
    existing = {key: path for path in targets if (key := _file_key(path))}
    for source in inputs if existing else ():
        for file in _files_of(source):
            if overwritten := existing.get(_file_key(file) or ()):
                how = f"in the input folder {source}" if os.path.isdir(source) else "an input"
                raise OptionError(f"{overwritten} is {how}, and would be overwritten")


def _files_of(source: str | Path) -> Iterator[str | Path | int]:
    if source == "-":
        with contextlib.suppress(OSError, ValueError):  # a stand-in has no descriptor
            yield sys.stdin.fileno()
        return
    yield source
    if os.path.isdir(source):
        yield from (os.path.join(source, member) for member in members_of(source))


def _file_key(file: str | Path | int) -> Hashable:
    """What identifies an ordinary file. A terminal or a pipe loses nothing by being written."""
    with contextlib.suppress(OSError):
        if stat.S_ISREG((found := os.stat(file)).st_mode):
            if found.st_ino:
                return found.st_dev, found.st_ino
            if not isinstance(file, int):  # some file systems give every file the number 0
                return os.path.normcase(os.path.realpath(file))
    return None
