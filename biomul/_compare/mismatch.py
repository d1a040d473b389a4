"""The ``mismatch`` option: what is compared when the labels of two trees differ."""

from __future__ import annotations

import numpy as np

from biomul._errors import LabelError
from biomul._inputs.inputs import Inputs
from biomul._measures import MEASURES
from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.overlap import copy_numbers, on_shared_labels
from biomul._trees.reshape import shared_copies, with_copies
from biomul._words import listing


class Undefined(LabelError):
    """A pair has no distance even so. Among many pairs, that is a NaN."""


def aligned(inputs: Inputs, options: Options) -> tuple[Forest, tuple[Array, Array]]:
    """Two trees as the measure takes them, and each of their leaves' position in its input."""
    forest, mismatch = inputs.forest, options.mismatch
    whole = forest, (np.arange(inputs.trees[0].n_leaves), np.arange(inputs.trees[1].n_leaves))
    takes_any = not MEASURES[options.metric].pairs_all_leaves
    if takes_any and mismatch != "match":
        return whole
    a, b = copy_numbers(forest)
    if a.tobytes() == b.tobytes() or (takes_any and (a * b).any()):
        return whole
    copies, agree = shared_copies(forest, mismatch == "expand")
    if mismatch == "error" or not (agree[0] or (mismatch == "match" and (a * b).any())):
        raise mismatch_error(inputs, 0, 1, mismatch)
    result, origin = (
        on_shared_labels(forest) if mismatch == "match" else with_copies(forest, copies)
    )
    a, b = (forest.rank[origin[result.leaves(t)]] - forest.rank[forest.start[t]] for t in (0, 1))
    return result, (a, b)


def _uneven(inputs: Inputs, i: int, j: int, least: int) -> list[str]:
    a, b = inputs.counts(i), inputs.counts(j)
    uneven = np.flatnonzero((a != b) & (np.minimum(a, b) >= least))
    copies = [f"{_shown(inputs.labels[x])} ({a[x]} and {b[x]})" for x in uneven]
    return [f"copy numbers differ for {listing(copies)}"] if copies else []


def differences(inputs: Inputs, i: int, j: int) -> list[str]:
    """How the labels of trees ``i`` and ``j`` differ."""
    a, b, facts = inputs.counts(i), inputs.counts(j), _uneven(inputs, i, j, 1)
    only_a, only_b = (
        [inputs.labels[x] for x in np.flatnonzero(m)] for m in (a * (b == 0), b * (a == 0))
    )
    for which, only in (("first", only_a), ("second", only_b)):
        facts += [f"only the {which} has {listing(map(_shown, only))}"] if only else []
    folded = {label.casefold(): label for label in only_a}
    if twins := [f"{folded[x.casefold()]!r} and {x!r}" for x in only_b if x.casefold() in folded]:
        facts.append(f"{listing(twins)} differ only in case")
    return facts


def mismatch_error(inputs: Inputs, i: int, j: int, mismatch: str) -> LabelError:
    """Explain why trees ``i`` and ``j`` cannot be compared, and what can be done."""
    trees, facts = f"{inputs.describe(i)} and {inputs.describe(j)}", differences(inputs, i, j)
    if mismatch != "error" and (uneven := _uneven(inputs, i, j, 1 + (mismatch == "expand"))):
        return Undefined(
            f"{trees} still differ after mismatch={mismatch!r}: {uneven[0]}. "
            "mast_distance and mismatch='match' compare trees with any copy numbers."
        )
    if not (inputs.counts(i) * inputs.counts(j)).any():
        return (LabelError if mismatch == "error" else Undefined)(
            f"{trees} share no label: {'; '.join(facts)}. Pass labels= to turn names into shared "
            "labels; without one, there is nothing to pair."
        )
    return LabelError(
        f"{trees} have different labels: {'; '.join(facts)}. Pass mismatch='match' to pair as many "
        "leaves as can be paired, mismatch='prune' to drop only the labels that one tree lacks, or "
        "mismatch='expand' (RF) for the MulRF score. To judge gene families by a species tree, use "
        "reconcile or concordance instead."
    )


def _shown(label: str) -> str:
    return repr(label) if label else "unnamed leaves"
