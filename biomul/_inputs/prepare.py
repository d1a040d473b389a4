"""Preparing trees for a comparison: ``collapse`` and ``reroot``."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import LabelError, OptionError, warn
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree, convert
from biomul._inputs.labels import Labeller, Labels
from biomul._runtime.arrays import Array, ints
from biomul._trees.edges import as_forest, contracted, parting_edge, rooted_above
from biomul._trees.forest import child_counts
from biomul._trees.support import moving_tag, read_supports
from biomul._trees.tree import MulTree, arrays_of, canonical, describe
from biomul._words import listing

_ROLE = "the tree"


def collapse(
    tree: Tree,
    support: float | Sequence[float] | None = None,
    length: float | None = None,
    *,
    tag: str | None = None,
) -> MulTree:
    """Contract the inner edges that are weakly supported or short.

    Parameters
    ----------
    tree : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    support : float or tuple of float, optional
        Edges with less support are contracted. It is compared as written, and an edge without any
        stays. For labels such as ``43/96``, one threshold applies to the last number; with one
        for each, as in ``(80, 95)``, an edge stays only if it meets all.
    length : float, optional
        Edges no longer than this are contracted.
    tag : str, optional
        The tag that holds the support. By default that is the inner label, the host's confidence,
        or a usual tag such as ``posterior``, ``bootstrap`` or ``B``.

    Returns
    -------
    MulTree
        The other edges keep their lengths, and their nodes their names and tags.

    Warns
    -----
    BiomulWarning
        If ``support`` seems to be on another scale than the tree's values, the tree has no values
        to compare with a threshold, or something that may be support was passed over.

    See Also
    --------
    reroot

    Examples
    --------
    >>> biomul.collapse("(((a,b)40,a)95,c);", support=70).to_newick()
    '((a,b,a)95,c);'
    """
    weak = Weak.checked(support, length, tag)
    return collapsed(convert(tree, _ROLE)[0], weak)


class Weak(NamedTuple):
    """Which edges `collapse` contracts."""

    support: tuple[float, ...] = ()
    length: float | None = None
    tag: str | None = None

    @classmethod
    def checked(cls, support: Any, length: Any, tag: Any) -> Weak:
        several = isinstance(support, (tuple, list, np.ndarray)) and np.size(support) > 0
        each = tuple(support) if several else () if support is None else (support,)
        for name, values in ("support", each), ("length", () if length is None else (length,)):
            for value in values:
                if not (isinstance(value, numbers.Real) and float(value) >= 0):
                    cause = f"the threshold for {name} must be a number from 0, not {value!r}"
                    raise OptionError(cause)
        if not (tag is None or (isinstance(tag, str) and tag)):
            raise OptionError(f"tag must be the name of a tag, not {tag!r}")
        if tag and not each:
            raise OptionError("tag= needs a threshold; pass support= too")
        return cls(tuple(map(float, each)), length, tag)


def collapsed(tree: MulTree, weak: Weak, unrooted: bool = False, may_lack: bool = False) -> MulTree:
    """`collapse`. A tree that ``may_lack`` support or lengths is not warned of for that.

    If the tree is ``unrooted``, or marked so, the two edges at a two-way root are one edge.
    """
    inner = child_counts(arrays_of(tree).parent) > 0
    unrooted = unrooted or arrays_of(tree).header.rooted is False
    halves = as_forest(tree).root_halves().ravel() if unrooted else ints(0)
    inner[0], inner[halves] = False, inner[halves].all()
    marked = np.zeros(len(inner), np.bool_)
    if weak.support and inner.any():
        values, doubts = read_supports(tree, weak.tag, len(weak.support), may_lack)
        for doubt in (*doubts, *_wrong_scale(values[inner], weak.support)):
            warn(f"{describe(tree, _ROLE)} {doubt}")
        values[halves] = np.fmax.reduce(values[halves], initial=np.nan)
        marked |= (values < weak.support).any(axis=1)
    if weak.length is not None and inner.any():
        lengths = arrays_of(tree).details.lengths.copy()
        if np.isnan(lengths[inner]).all() and not may_lack:
            warn(
                f"{describe(tree, _ROLE)} has no inner branch lengths, so no edge counts as short; "
                "pass length= only for trees that have them"
            )
        if not np.isnan(lengths[halves]).all():
            lengths[halves] = np.nansum(lengths[halves])
        marked |= lengths <= weak.length
    return contracted(tree, marked & inner)


def _wrong_scale(values: Array, thresholds: tuple[float, ...]) -> Iterator[str]:
    for k, largest in enumerate(np.fmax.reduce(values).tolist()):
        threshold, better = thresholds[k], list(thresholds)
        if largest <= 1 < threshold:
            fact = f"no support above 1, so every edge with a value is below {threshold:g}"
            better[k], scale = threshold / 100, "probabilities"
        elif 1 < threshold <= 100 < largest <= 1000:
            fact = f"support up to {largest:g}, so hardly an edge is below {threshold:g}"
            better[k], scale = threshold * 10, "counts of 1,000 replicates"
        elif 0 < threshold < 1 < largest:
            fact = f"support up to {largest:g}, so hardly an edge is below {threshold:g}"
            better[k], scale = threshold * 100, "percentages"
        else:
            continue
        shown = ", ".join(f"{x:g}" for x in better)
        advice = f"({shown})" if len(better) > 1 else shown
        yield f"has {fact}; pass support={advice} if the values are {scale}"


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


def rerooted(
    tree: MulTree, outgroup: set[str], labeller: Labeller, tag: str | None = None
) -> tuple[MulTree, set[str]]:
    """`reroot`, and the labels of the outgroup that the tree lacks. ``tag`` holds support."""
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
        rooted = moving_tag(tag, tree, lambda tree: rooted_above(tree, node))
        return rooted, outgroup.difference(own)
    raise LabelError(f"{describe(tree, _ROLE)} cannot be rooted on the outgroup: {cause}")


def _shown(labels: Iterable[str]) -> str:
    return listing(map(repr, sorted(set(labels))))
