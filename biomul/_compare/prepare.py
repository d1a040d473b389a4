"""Preparing trees for a comparison: ``collapse`` and ``reroot``."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from biomul._compare.documentation import with_options
from biomul._compare.inputs import Tree, convert
from biomul._compare.labels import Labeller, Labels
from biomul._errors import LabelError, OptionError, listing, warn
from biomul._runtime.arrays import Array
from biomul._trees.edges import contracted, parting_edge, rooted_above
from biomul._trees.forest import child_counts
from biomul._trees.support import supports
from biomul._trees.tree import MulTree, canonical, describe

_ROLE = "the tree"


def collapse(tree: Tree, support: float | None = None, length: float | None = None) -> MulTree:
    """Contract the inner edges that are weakly supported or short.

    Parameters
    ----------
    tree : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    support : float, optional
        Edges with less support are contracted. Support is the number in the inner label (the last
        of ``95/100``), the host's confidence, or a ``posterior``, ``prob``, ``pp1`` or ``B`` tag.
        It is compared as written, and an edge without any stays.
    length : float, optional
        Edges no longer than this are contracted.

    Returns
    -------
    MulTree
        The other edges keep their lengths, and their nodes their names and tags.

    Warns
    -----
    BiomulWarning
        If ``support`` seems to be on another scale than the tree's values, or the tree has no
        values to compare with a threshold.

    See Also
    --------
    reroot

    Examples
    --------
    >>> biomul.collapse("(((a,b)40,a)95,c);", support=70).to_newick()
    '((a,b,a)95,c);'
    """
    check_thresholds(support, length)
    converted = convert(tree, _ROLE)[0]
    return collapsed(converted, support, length, converted._header.rooted is False)


def check_thresholds(support: Any, length: Any) -> None:
    for name, value in ("support", support), ("length", length):
        if value is not None and not (isinstance(value, numbers.Real) and float(value) >= 0):
            raise OptionError(f"the threshold for {name} must be a number from 0, not {value!r}")


def collapsed(
    tree: MulTree, support: float | None, length: float | None, unrooted: bool
) -> MulTree:
    """`collapse`. If ``unrooted``, the two edges at a two-way root are one edge."""
    inner = child_counts(tree._parent) > 0
    halves = np.flatnonzero(tree._parent == 0)
    halves = halves if unrooted and len(halves) == 2 else halves[:0]
    inner[0], inner[halves] = False, inner[halves].all()
    weak = np.zeros(len(inner), np.bool_)
    if support is not None and inner.any():
        values = supports(tree)
        _check_scale(tree, values[inner], support)
        values[halves] = np.fmax.reduce(values[halves], initial=np.nan)
        weak |= values < support
    if length is not None and inner.any():
        lengths = tree._details.lengths.copy()
        if np.isnan(lengths[inner]).all():
            warn(
                f"{describe(tree, _ROLE)} has no inner branch lengths, so no edge counts as short; "
                "pass length= only for trees that have them"
            )
        if not np.isnan(lengths[halves]).all():
            lengths[halves] = np.nansum(lengths[halves])
        weak |= lengths <= length
    return contracted(tree, weak & inner)


def _check_scale(tree: MulTree, values: Array, threshold: float) -> None:
    largest = np.fmax.reduce(values)
    if np.isnan(largest):
        fact, advice = "no support values, so no edge counts as weak", " only for trees with them"
    elif largest <= 1 < threshold:
        fact = f"no support above 1, so every edge with a value is below {threshold:g}"
        advice = f"{threshold / 100:g} if the values are probabilities"
    elif 0 < threshold < 1 < largest:
        fact = f"support up to {largest:g}, so hardly an edge is below {threshold:g}"
        advice = f"{threshold * 100:g} if the values are percentages"
    else:
        return
    warn(f"{describe(tree, _ROLE)} has {fact}; pass support={advice}")


@with_options
def reroot(tree: Tree, outgroup: str | Iterable[str], labels: Labels = None) -> MulTree:
    """Root a tree on the edge that parts an outgroup from the other leaves.

    Parameters
    ----------
    tree : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    outgroup : str or iterable of str
        One label or several. Every leaf that carries one of them belongs to the outgroup.
    {labels}

    Returns
    -------
    MulTree
        It keeps the names, and is marked as rooted. The root halves its edge, unless it was on that
        edge already. Lengths and support stay with their splits, and other tags with their nodes.

    Raises
    ------
    LabelError
        If no edge parts the outgroup from the rest.

    Warns
    -----
    BiomulWarning
        If the tree has only some of the labels.

    See Also
    --------
    collapse

    Examples
    --------
    >>> biomul.reroot("((a,b)90,a,(c,c)80);", "c").to_newick()
    '[&R] ((c,c)80,((a,b)90,a)80);'
    """
    converted, wanted = convert(tree, _ROLE)[0], outgroup_labels(outgroup)
    rooted, absent = rerooted(converted, wanted, Labeller(labels))
    if absent:
        warn(f"{describe(converted, _ROLE)} lacks {_shown(absent)} of the outgroup")
    return rooted


def outgroup_labels(outgroup: Any) -> set[str]:
    several = isinstance(outgroup, Iterable) and not isinstance(outgroup, str)
    wanted = {canonical(str(label)) for label in (outgroup if several else [outgroup])}
    if not wanted:
        raise OptionError("the outgroup must have at least one label")
    return wanted


def rerooted(tree: MulTree, outgroup: set[str], labeller: Labeller) -> tuple[MulTree, set[str]]:
    """`reroot`, and the labels of the outgroup that the tree lacks."""
    own = [labeller.labels[x] for x in labeller.codes(tree, _ROLE).tolist()]
    chosen = np.array([label in outgroup for label in own])
    if not chosen.any():
        cause = f"no leaf has the label {_shown(outgroup)}; its labels are {_shown(own)}"
    elif chosen.all():
        cause = "every leaf belongs to the outgroup"
    elif (node := parting_edge(tree, chosen)) is None:
        present = _shown(outgroup.intersection(own))
        cause = f"no edge parts the {chosen.sum()} leaves labelled {present} from the rest"
    else:
        return rooted_above(tree, node), outgroup.difference(own)
    raise LabelError(f"{describe(tree, _ROLE)} cannot be rooted on the outgroup: {cause}")


def _shown(labels: Iterable[str]) -> str:
    return listing(map(repr, sorted(set(labels))))
