"""The ``mismatch`` option: what is compared when the labels of two trees differ."""

from __future__ import annotations

import numpy as np

from biomul._compare.spellings import in_words, remedy_for, twins_between, unshared_labels
from biomul._errors import LabelError, OptionError
from biomul._inputs.inputs import Inputs
from biomul._measures import MEASURES
from biomul._measures.options import Options
from biomul._messages import Either, Message, Option, Phrase, Text
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.overlap import copy_numbers, on_shared_labels
from biomul._trees.reshape import shared_copies, with_copies
from biomul._words import listing, quoted

#: For each of two trees, the position of each of its leaves in the input that it was made from.
Positions = tuple[Array, Array]

_PAIRING_RULES = Phrase(
    "pass {} to pair as many leaves as can be paired, {} to drop only the labels that one tree "
    "lacks, or {} (RF) for the MulRF score",
    *(Option("mismatch", rule) for rule in ("match", "prune", "expand")),
)
_CHARGE = Phrase(
    "pass {} for an RF distance that counts the unpaired leaves too", Option("mismatch", "charge")
)
_FOR_FAMILIES = "to judge gene families by a species tree, use reconcile or concordance instead"


class Undefined(LabelError):
    """A pair has no distance even so. Among many pairs, that is a NaN."""


def aligned(inputs: Inputs, options: Options) -> tuple[Forest, Positions]:
    """Two trees as the measure takes them, and each of their leaves' position in its input."""
    forest, mismatch = inputs.forest, options.mismatch
    whole = forest, (np.arange(inputs.trees[0].n_leaves), np.arange(inputs.trees[1].n_leaves))
    takes_any = not MEASURES[options.metric].pairs_all_leaves
    if takes_any and mismatch != "match":
        return whole
    a, b = copy_numbers(forest)
    if a.tobytes() == b.tobytes():
        return whole
    if mismatch == "match" and a @ b > 0:  # some label is shared
        if takes_any:
            return whole
        result, origin = on_shared_labels(forest)
    else:
        copies, agree = shared_copies(forest, mismatch == "expand")
        if mismatch == "error" or not agree[0]:
            raise mismatch_error(inputs, 0, 1, options)
        result, origin = with_copies(forest, copies)
    a, b = (forest.rank[origin[result.leaves(t)]] - forest.rank[forest.start[t]] for t in (0, 1))
    return result, (a, b)


def _uneven(inputs: Inputs, i: int, j: int, least: int) -> str | None:
    """The labels of which both trees have at least so many copies, but not equally many."""
    a, b = inputs.counts(i), inputs.counts(j)
    uneven = np.flatnonzero((a != b) & (np.minimum(a, b) >= least))
    copies = [f"{_shown(inputs.labels[x])} ({a[x]} and {b[x]})" for x in uneven]
    return f"copy numbers differ for {listing(copies)}" if copies else None


def differences(inputs: Inputs, i: int, j: int) -> list[str]:
    """How the labels of trees ``i`` and ``j`` differ."""
    facts = []
    if uneven := _uneven(inputs, i, j, 1):
        facts.append(uneven)
    only_a, only_b = unshared_labels(inputs, i, j)
    for which, only in ("first", only_a), ("second", only_b):
        if only:
            facts.append(f"only the {which} has {listing(map(_shown, only))}")
    by_folded = {label.casefold(): label for label in only_a}
    twins = [
        f"{quoted(twin)} and {quoted(x)}" for x in only_b if (twin := by_folded.get(x.casefold()))
    ]
    if twins:
        facts.append(f"{listing(twins)} differ only in case")
    return facts


def mismatch_error(inputs: Inputs, i: int, j: int, options: Options) -> LabelError:
    """Explain why trees ``i`` and ``j`` cannot be compared, and what can be done."""
    trees, mismatch = (inputs.describe(i), inputs.describe(j)), options.mismatch
    least = 2 if mismatch == "expand" else 1  # a single leaf could be expanded
    if mismatch != "error" and (uneven := _uneven(inputs, i, j, least)):
        problem = Phrase("{} and {} still differ after {}", *trees, Option("mismatch", mismatch))
        remedy = Phrase(
            "{} and {} compare trees with any copy numbers",
            Either("mast_distance", "'compare --metric mast'"),
            Option("mismatch", "match"),
        )
        return Undefined(Message(problem, remedy, details=uneven))
    facts = "; ".join(differences(inputs, i, j))
    if inputs.counts(i) @ inputs.counts(j) == 0:
        problem = Phrase("{} and {} share no label, so there is nothing to pair", *trees)
        remedy = Phrase("pass {} to turn names into shared labels", Option("labels"))
        kind = LabelError if mismatch == "error" else Undefined
        return kind(Message(problem, remedy, details=facts))
    problem = Phrase("{} and {} do not have the same leaves: {}", *trees, facts)
    rules = [_CHARGE, _PAIRING_RULES] if _takes_charge(options) else [_PAIRING_RULES, _CHARGE]
    remedies: list[Text] = [*rules, _FOR_FAMILIES]
    if alike := twins_between(*unshared_labels(inputs, i, j)):
        # This comes first, since any rule for mismatches would leave these leaves out.
        problem = Phrase("{}; {} look alike", problem, in_words(alike, 2))
        remedies.insert(0, remedy_for(alike, inputs))
    return LabelError(Message(problem, *remedies))


def _takes_charge(options: Options) -> bool:
    """If so, that is advised first, since under "match" a missing subgenome costs nothing."""
    try:
        MEASURES[options.metric].check(options._replace(mismatch="charge"))
    except OptionError:
        return False
    return True


def _shown(label: str) -> str:
    return quoted(label) if label else "unnamed leaves"
