"""A matrix as TSV, PHYLIP or JSON. It is written row by row, so it need not fit in memory."""

from __future__ import annotations

import collections
import contextlib
import json
import re
from collections.abc import Iterable, Iterator

import numpy as np

from biomul._errors import OptionError, warn
from biomul._frontends.cli.messages import say
from biomul._frontends.cli.output import cell, number, tsv, write_text
from biomul._io.atomic import companion, is_replaceable
from biomul._matrix.result import DistanceMatrix, view_of
from biomul._matrix.store import bounds_file
from biomul._runtime.arrays import Array

_MOST_BOUNDS_SHOWN = 10
_PHYLIP_WIDTH = 10


def write_matrix(path: str | None, matrix: DistanceMatrix, form: str) -> None:
    """Write a matrix, unless it was filled in place as npy, and declare its unproven entries."""
    bounds = view_of(matrix).bounds
    file = path if path and is_replaceable(path) else None
    if form != "npy":
        with contextlib.ExitStack() as beside:
            if file:
                beside.enter_context(bounds_file(file, bounds))
            if form == "phylip-strict":
                text = _phylip(matrix, beside.enter_context(_strict_names(matrix, file)))
            else:
                text = matrix_text(matrix, form)
            write_text(path, text)
    shown = bounds[:_MOST_BOUNDS_SHOWN] if file else bounds
    for i, j, lower in shown.tolist():
        span = f"{number(lower)} to {number(matrix[int(i), int(j)])}"
        say(f"row {i:.0f}, column {j:.0f} is only bounded: {span}")
    if file and len(bounds):
        say(f"all such entries are listed in {file}.bounds.tsv")


def matrix_text(matrix: DistanceMatrix, form: str) -> Iterator[str]:
    if form == "json":
        yield from _json(matrix)
    elif form == "phylip":
        yield from _phylip(matrix, _phylip_names(matrix))
    else:
        yield next(tsv([["tree", *view_of(matrix).column_names]])) + "\n"
        for name, row in zip(matrix.names, matrix.values, strict=True):
            yield cell(name) + "\t" + _numbers(row, "\t") + "\n"


def _numbers(row: Array, separator: str) -> str:
    if (row == row.round()).all() and row.max(initial=0) < 1e15:  # whole numbers are far quicker
        return separator.join(map(str, row.astype(np.int64).tolist()))
    return separator.join(map(number, row.tolist()))


def _json(matrix: DistanceMatrix) -> Iterator[str]:
    fields = {name: getattr(matrix, name) for name in ("metric", "names", "other_names", "exact")}
    yield json.dumps(fields).removesuffix("}")
    for name, rows in ("values", matrix.values), ("lower", _lower_rows(matrix)):
        yield f', "{name}": ['
        for i, row in enumerate(rows):
            if i > 0:
                yield ", "
            yield json.dumps(row.tolist()).replace("NaN", "null")
        yield "]"
    yield "}\n"


def _lower_rows(matrix: DistanceMatrix) -> Iterator[Array]:
    """The rows of ``matrix.lower``, which as a whole would be a second matrix."""
    unproven = collections.defaultdict(list)
    for i, j, lower in view_of(matrix).bounds.tolist():
        unproven[i].append((int(j), lower))
        if matrix.other_names is None:
            unproven[j].append((int(i), lower))
    for i, row in enumerate(map(np.array, matrix.values)):
        for j, lower in unproven.get(i, ()):
            row[j] = lower
        yield row


def _phylip_names(matrix: DistanceMatrix) -> list[str]:
    return [re.sub(r"[][\s(),:;]", "_", name) for name in matrix.names]


def _phylip(matrix: DistanceMatrix, names: Iterable[str]) -> Iterator[str]:
    yield f"{len(matrix):5}\n"
    for name, row in zip(names, matrix.values, strict=True):
        yield f"{name:{_PHYLIP_WIDTH}} {_numbers(row, ' ')}\n"


@contextlib.contextmanager
def _strict_names(matrix: DistanceMatrix, file: str | None) -> Iterator[list[str]]:
    """Names for PHYLIP's own programs, which take the first ten bytes of a row as its name.

    Cutting would make names alike, so unless all fit, the rows are numbered and a key is given.
    """
    if any(np.isnan(row).any() for row in matrix.values):
        raise OptionError("PHYLIP cannot read undefined (NaN) distances; use TSV or npy")
    names, key = _phylip_names(matrix), []
    fit = all(len(x) <= _PHYLIP_WIDTH and x.isascii() and "'" not in x for x in names)
    if not fit or len(set(names)) < len(names):
        names = [f"row{i}" for i in range(len(names))]
        key = list(tsv([("phylip", "tree"), *zip(names, matrix.names, strict=True)]))
        where = f"{file}.names.tsv gives their names" if file else "with -o, a key is written too"
        warn(f"the names do not suit PHYLIP, so the trees are called row0, row1, ...; {where}")
    with companion(f"{file}.names.tsv", key) if file else contextlib.nullcontext():
        yield names
