"""What an unfinished matrix has done, and the record of it.

The record holds the run's own `Plan`, and a resumed run keeps to that. So the way in which new
runs merge trees and cut blocks, and the engines that solve them, are free to change.

Format 2 is JSON with these keys:

* ``identity``: a digest of the trees, and the options;
* ``kinds`` and ``block_shape``: the plan;
* ``done``: the finished blocks as runs ``[row, first column, end column]``, counted in blocks;
* ``bounds`` and ``undefined``: their unproven entries, and the number of their undefined pairs.
"""

from __future__ import annotations

import hashlib
import itertools
import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from biomul._matrix.layout import Place, Plan, Sides, identical_trees
from biomul._measures.options import Options
from biomul._messages import Keyword, Text

FORMAT = 2


class Gaps(NamedTuple):
    """The pairs that are not simply solved."""

    bounds: list[Any]  # (row, column, lower bound)
    undefined: int


class Progress(NamedTuple):
    plan: Plan
    done: dict[Place, Gaps]  # one assignment per block, so that Ctrl-C cannot split it

    def gaps(self) -> Gaps:
        blocks = self.done.values()
        return Gaps([x for gaps in blocks for x in gaps.bounds], sum(x.undefined for x in blocks))


def identity(sides: Sides, labels: list[str], options: Options) -> dict[str, Any]:
    """What a run must share with the one that it resumes. The digest is that of every format."""
    digest = hashlib.sha256(json.dumps([sides.shape, sides.square, labels]).encode())
    forest = sides.forest
    lengths = (forest.height, "<f8"), (forest.length, "<f8")
    for array, dtype in (forest.parent, "<i8"), (forest.label, "<i8"), *lengths:
        digest.update(np.ascontiguousarray(array, dtype).data)
    return {"trees or labels": digest.hexdigest(), **options._asdict()}


def differences(record: dict[str, Any], wanted: dict[str, Any]) -> list[Text]:
    """What a run does not share with a record. An option younger than that had its default."""
    recorded = Options._field_defaults | record["identity"]
    changed = (key for key, value in wanted.items() if recorded[key] != value)
    return [Keyword(key) if key in Options._fields else key for key in changed]


def to_record(progress: Progress, identity: dict[str, Any]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "identity": identity,
        "kinds": progress.plan.kinds.tolist(),
        "block_shape": progress.plan.block_shape,
        "done": _runs(progress.done),
        **progress.gaps()._asdict(),
    }


def _runs(places: Iterable[Place]) -> list[list[int]]:
    runs: list[list[int]] = []
    for i, j in sorted(places):
        if runs and runs[-1][0] == i and runs[-1][2] == j:
            runs[-1][2] += 1
        else:
            runs.append([i, j, j + 1])
    return runs


def from_record(record: dict[str, Any], sides: Sides) -> Progress:
    """A damaged record raises `ValueError`, `LookupError` or `TypeError`."""
    height, width = map(int, record["block_shape"])
    if min(height, width) < 1 or (sides.square and height != width):
        raise ValueError("no such blocks")
    if record["format"] == 1:
        plan, places = _format_1(record["done"], height, width, sides)
    else:
        plan = Plan(_checked_kinds(record["kinds"], sides), (height, width))
        places = [(i, j) for i, first, end in record["done"] for j in range(first, end)]
    if not set(places) <= set(plan.places(sides)):
        raise ValueError("no such blocks")
    done = dict.fromkeys(places, Gaps([], 0))
    if places:  # which of the blocks the gaps are in no longer matters
        bounds = [(int(i), int(j), float(lower)) for i, j, lower in record["bounds"]]
        done[places[0]] = Gaps(bounds, int(record["undefined"]))
    return Progress(plan, done)


def _checked_kinds(numbers: list[int], sides: Sides) -> Any:
    kinds = np.array(numbers, np.int64).reshape(sides.forest.n_trees)
    seen = np.maximum.accumulate(np.append(-1, kinds))  # the greatest before each tree
    shared = kinds[sides.n_rows :] <= seen[sides.n_rows]
    if (kinds < 0).any() or (kinds > seen[:-1] + 1).any() or shared.any():
        raise ValueError("the kinds are not numbered as they appear")
    return kinds


def _format_1(done: list[int], height: int, width: int, sides: Sides) -> tuple[Plan, list[Place]]:
    """Format 1 left out the kinds, and numbered the blocks row by row. Never change this.

    Its writer merged identical trees, except where it cut blocks of 256 ** 2 pairs. A merged run
    had blocks of that shape only if one of them held all pairs; it is safe to believe less of it.
    """
    n_rows, n_columns = sides.shape
    large = [256 if sides.square else max(256, 256**2 // max(n, 1)) for n in (n_columns, n_rows)]
    merged = [height, width] != large
    kinds = identical_trees(sides) if merged else np.arange(sides.forest.n_trees)
    plan = Plan(kinds, (height, width))
    rows, columns = plan.runs(sides)
    grid = itertools.product(range(-(-len(rows) // height)), range(-(-len(columns) // width)))
    numbered = dict(enumerate((i, j) for i, j in grid if j >= i or not sides.square))
    return plan, [numbered[k] for k in done]
