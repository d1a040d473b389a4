"""The options of a comparison, checked."""

from __future__ import annotations

import math
import numbers
from typing import get_args

import numpy as np

from biomul._compare.roots import doubt_of_root
from biomul._errors import BranchLengthError, OptionError, RootWarning, warn
from biomul._inputs.choices import require_choice
from biomul._inputs.inputs import Inputs
from biomul._io.newick.details import branch_lengths
from biomul._measures import MEASURES
from biomul._measures.measure import Measure
from biomul._measures.options import Mismatch, Options
from biomul._messages import Either, Keyword, Message, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.forests import path_sums

METRICS, MISMATCHES = tuple(MEASURES), get_args(Mismatch)

_WITHOUT_LENGTHS = Phrase("pass {} to compare without lengths", Option("weighted", False))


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
        template = "{} must be {} or a number of seconds from 0, not {!r}"
        raise OptionError(Phrase(template, Keyword("time_limit"), Either("None", "'none'"), limit))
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
    wanted = measure.wants_lengths(options)
    if wanted is not False and inputs.trees:
        lengths = branch_lengths(inputs.trees)
        weighted = _uses_lengths(inputs, lengths, wanted)
        if weighted:
            inputs = _with_lengths(inputs, measure, lengths)
    options = options._replace(weighted=weighted)
    if options.rooted is None and not measure.ignores_root(options):
        if doubt := doubt_of_root(inputs):
            warn(doubt, RootWarning)
    return options._replace(rooted=options.rooted is not False), inputs


def _uses_lengths(inputs: Inputs, lengths: Array, wanted: bool | None) -> bool:
    """Whether the trees have lengths to compare. Raises if only some have, or if they must."""
    forest = inputs.forest
    edge = forest.parent >= 0
    missing = edge & np.isnan(lengths)
    has_some = np.logical_or.reduceat(edge & ~missing & (lengths != 0), forest.start[:-1])
    has_none = ~has_some & (forest.node_counts() > 1)
    if not has_some.any() and not wanted:
        return False
    if (broken := edge & np.isinf(lengths)).any():
        tree = inputs.describe(inputs.tree_with(broken))
        problem = Phrase("{} has a branch length that is NaN or infinite", tree)
        raise BranchLengthError(Message(problem, _WITHOUT_LENGTHS))
    if has_none.any():
        tree = inputs.describe(int(has_none.argmax()))
        problem = Phrase("{} has no branch lengths, or only zeros", tree)
        if has_some.any():
            problem = Phrase("{}, but {} has", problem, inputs.describe(int(has_some.argmax())))
        raise BranchLengthError(Message(problem, _WITHOUT_LENGTHS))
    if missing.any() and not wanted and (lacking := _lacking_lengths(forest, missing)).any():
        problem = Phrase(
            "{} lacks some of its branch lengths", inputs.describe(int(lacking.argmax()))
        )
        as_zero = Phrase("or {} to take the missing ones as 0", Option("weighted", True))
        raise BranchLengthError(Message(problem, Phrase("{}, {}", _WITHOUT_LENGTHS, as_zero)))
    return True


def _lacking_lengths(forest: Forest, missing: Array) -> Array:
    """Per tree, whether it lacks a length other than that of a single child of the root.

    Programs that root a tree on a branch may give all of its length to one side, and write none
    for the other. That length is 0, and no path is in doubt.
    """
    roots = forest.start[:-1]
    n_missing = np.add.reduceat(missing, roots, dtype=np.int64)
    at_root = np.isin(roots, forest.parent[missing])
    return n_missing > np.where(at_root, 1, 0)


def _with_lengths(inputs: Inputs, measure: Measure, lengths: Array) -> Inputs:
    """The inputs with these lengths, in the form that the measure reads. A missing one is 0."""
    known = np.where(np.isnan(lengths) | (inputs.forest.parent < 0), 0.0, lengths)
    with np.errstate(over="ignore"):
        may_overflow = np.isinf(np.abs(known).sum())
        if may_overflow and (vast := np.isinf(path_sums(inputs.forest, known))).any():
            tree = inputs.describe(inputs.tree_with(vast))
            problem = Phrase("the branch lengths of {} add up to infinity", tree)
            raise BranchLengthError(Message(problem, "rescale them"))
    return inputs._replace(forest=measure.with_lengths(inputs.forest, known))
