"""The options of a comparison, checked."""

from __future__ import annotations

import math
import numbers
from typing import Any, get_args

import numpy as np

from biomul._compare.roots import doubt_of_root
from biomul._errors import BranchLengthError, OptionError, warn
from biomul._inputs.choices import require_choice
from biomul._inputs.inputs import Inputs
from biomul._io.newick.details import branch_lengths
from biomul._measures import MEASURES
from biomul._measures.measure import Measure
from biomul._measures.options import Mismatch, Options
from biomul._runtime.arrays import Array
from biomul._trees.forests import path_sums

METRICS, MISMATCHES = tuple(MEASURES), get_args(Mismatch)


def checked(options: Options) -> Options:
    """Refuse values that have no meaning, or none for this metric."""
    metric, rooted, mismatch, normalize, p, weighted, limit = options
    require_choice("metric", metric, tuple(MEASURES))
    require_choice("rooted", rooted, (None, True, False))
    require_choice("mismatch", mismatch, MISMATCHES)
    require_choice("normalize", normalize, (True, False))
    require_choice("p", p, (1, 2))
    require_choice("weighted", weighted, (None, True, False))
    if limit is not None and not (isinstance(limit, numbers.Real) and float(limit) >= 0):
        raise OptionError(f"time_limit must be None or a number of seconds from 0, not {limit!r}")
    MEASURES[metric].check(options)
    return Options(
        metric,
        None if rooted is None else bool(rooted),
        mismatch,
        bool(normalize),
        int(p),
        None if weighted is None else bool(weighted),
        None if limit is None or limit == math.inf else float(limit),
    )


def resolved(options: Options, inputs: Inputs) -> tuple[Options, Inputs]:
    """Settle what the defaults of ``weighted`` and ``rooted`` mean for these trees.

    If branch lengths are to be used, the forest of the returned inputs has them.
    """
    measure, weighted = MEASURES[options.metric], False
    if (wanted := measure.wants_lengths(options)) is not False and inputs.trees:
        lengths = branch_lengths(inputs.trees)
        weighted = _uses_lengths(inputs, lengths, wanted)
        if weighted:
            inputs = _with_lengths(inputs, measure, lengths)
    options = options._replace(weighted=weighted)
    if options.rooted is None and not measure.ignores_root(options):
        if doubt := doubt_of_root(inputs):
            warn(doubt)
    return options._replace(rooted=options.rooted is not False), inputs


def _uses_lengths(inputs: Inputs, lengths: Any, wanted: bool | None) -> bool:
    forest = inputs.forest
    edge, firsts = forest.parent >= 0, forest.start[:-1]
    missing = edge & np.isnan(lengths)
    has_some = np.logical_or.reduceat(edge & ~missing & (lengths != 0), firsts)
    has_none = ~has_some & (forest.node_counts() > 1)
    if not has_some.any() and not wanted:
        return False
    advice = "pass weighted=False to compare without lengths"
    if (broken := edge & np.isinf(lengths)).any():
        tree = inputs.describe(inputs.tree_with(broken))
        raise BranchLengthError(f"{tree} has a branch length that is NaN or infinite; {advice}")
    if has_none.any():
        tree = inputs.describe(int(has_none.argmax()))
        but = f", but {inputs.describe(int(has_some.argmax()))} has" if has_some.any() else ""
        raise BranchLengthError(f"{tree} has no branch lengths, or only zeros{but}; {advice}")
    if missing.any() and not wanted:
        raise BranchLengthError(
            f"{inputs.describe(inputs.tree_with(missing))} lacks some of its branch lengths; "
            f"{advice}, or weighted=True to take the missing ones as 0"
        )
    return True


def _with_lengths(inputs: Inputs, measure: Measure, lengths: Array) -> Inputs:
    known = np.where(np.isnan(lengths) | (inputs.forest.parent < 0), 0.0, lengths)
    with np.errstate(over="ignore"):
        if (
            np.isinf(np.abs(known).sum())
            and (vast := np.isinf(path_sums(inputs.forest, known))).any()
        ):
            tree = inputs.describe(inputs.tree_with(vast))
            raise BranchLengthError(
                f"the branch lengths of {tree} add up to infinity; rescale them"
            )
    return inputs._replace(forest=measure.with_lengths(inputs.forest, known))
