"""Preparing trees for an analysis: ``collapse``, ``reroot`` and ``merge_sisters``."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, overload

import numpy as np

from biomul._adapters.biopython import BiopythonTree
from biomul._adapters.dendropy import DendropyTree
from biomul._adapters.kinds import Into, Kind
from biomul._errors import FormatWarning, LabelError, LabelWarning, OptionError, warn
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree, convert
from biomul._inputs.labels import Labeller, Labels
from biomul._inputs.outgroups import Outgroup, labelled_leaves, marked_leaves
from biomul._inputs.outgroups import outgroup_labels as outgroup_labels
from biomul._messages import Keyword, Message, Option, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._trees.edges import as_forest, contracted, parting_edge, rooted_above
from biomul._trees.forest import child_counts
from biomul._trees.sisters import without_sisters
from biomul._trees.support import moving_tag, read_supports
from biomul._trees.tree import MulTree, arrays_of, describe, has_arbitrary_root
from biomul._words import counted, listing, quoted

_ROLE = "the tree"
#: IQ-TREE and RAxML give the branches between identical sequences lengths of 0 to a few times 1e-6.
_NO_LENGTH = 1e-5


@overload
def collapse(
    tree: Tree,
    support: float | Sequence[float] | None = None,
    length: float | None = None,
    *,
    tag: str | None = None,
    into: None = None,
) -> MulTree: ...
@overload
def collapse(
    tree: Tree,
    support: float | Sequence[float] | None = None,
    length: float | None = None,
    *,
    tag: str | None = None,
    into: Literal["biopython"],
) -> BiopythonTree: ...
@overload
def collapse(
    tree: Tree,
    support: float | Sequence[float] | None = None,
    length: float | None = None,
    *,
    tag: str | None = None,
    into: Literal["dendropy"],
) -> DendropyTree: ...
@with_options
def collapse(
    tree: Tree,
    support: float | Sequence[float] | None = None,
    length: float | None = None,
    *,
    tag: str | None = None,
    into: Into = None,
) -> Any:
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
    {into}

    Returns
    -------
    tree
        The other edges keep their lengths, and their nodes their names and tags.

    Warns
    -----
    BiomulWarning
        If ``support`` seems to be on another scale than the tree's values, the tree has no values
        to compare with a threshold, something that may be support was passed over, or edges of
        length 0 stay because they have no support value.

    See Also
    --------
    reroot, merge_sisters

    Examples
    --------
    >>> biomul.collapse("(((a,b)40,a)95,c);", support=70).to_newick()
    '((a,b,a)95,c);'
    """
    weak, converted = Weak.checked(support, length, tag), convert(tree, _ROLE)[0]
    return Kind.asked(into, tree).make(collapsed(converted, weak))


class Weak(NamedTuple):
    """Which edges `collapse` contracts."""

    support: tuple[float, ...] = ()
    length: float | None = None
    tag: str | None = None

    @classmethod
    def checked(cls, support: Any, length: Any, tag: Any) -> Weak:
        if isinstance(support, (tuple, list, np.ndarray)) and np.size(support) > 0:
            each = tuple(support)
        else:
            each = () if support is None else (support,)
        for name, values in ("support", each), ("length", () if length is None else (length,)):
            for value in values:
                if not (isinstance(value, numbers.Real) and float(value) >= 0):
                    cause = "the threshold for {} must be a number from 0, not {!r}"
                    raise OptionError(Phrase(cause, Keyword(name), value))
        if not (tag is None or (isinstance(tag, str) and tag)):
            raise OptionError(Phrase("{} must be the name of a tag, not {!r}", Keyword("tag"), tag))
        if tag and not each:
            problem = Phrase("{} needs a threshold", Option("tag"))
            raise OptionError(Message(problem, Phrase("pass {} too", Option("support"))))
        return cls(tuple(map(float, each)), length, tag)


def collapsed(tree: MulTree, weak: Weak, unrooted: bool = False, may_lack: bool = False) -> MulTree:
    """`collapse`. A tree that ``may_lack`` support or lengths is not warned of for that.

    If the tree is ``unrooted``, or marked so, the two edges at a two-way root are one edge.
    """
    arrays = arrays_of(tree)
    inner = child_counts(arrays.parent) > 0
    unrooted = unrooted or arrays.header.rooted is False
    halves = as_forest(tree).root_halves().ravel() if unrooted else ints(0)
    inner[0], inner[halves] = False, inner[halves].all()
    marked = np.zeros(len(inner), np.bool_)
    doubts: list[Message] = []
    if weak.support and inner.any():
        values, doubts = read_supports(tree, weak.tag, len(weak.support), may_lack)
        doubts += _wrong_scale(values[inner], weak.support)
        values[halves] = np.fmax.reduce(values[halves], initial=np.nan)
        marked |= (values < weak.support).any(axis=1)
        if weak.length is None:
            doubts += _empty_edges(tree, inner, np.isnan(values[:, -1]))
    if weak.length is not None and inner.any():
        lengths = arrays.details.lengths.copy()
        if np.isnan(lengths[inner]).all() and not may_lack:
            remedy = Phrase("pass {} only for trees that have them", Option("length"))
            doubts.append(
                Message("has no inner branch lengths, so no edge counts as short", remedy)
            )
        if not np.isnan(lengths[halves]).all():
            lengths[halves] = np.nansum(lengths[halves])
        marked |= lengths <= weak.length
    for doubt in doubts:
        problem = Phrase("{} {}", describe(tree, _ROLE), doubt.problem)
        warn(doubt.with_problem(problem), FormatWarning)
    return contracted(tree, marked & inner)


def _wrong_scale(values: Array, thresholds: tuple[float, ...]) -> Iterator[Message]:
    """Doubts about thresholds that do not fit the range of the values."""
    for k, largest in enumerate(np.fmax.reduce(values).tolist()):
        threshold, better = thresholds[k], list(thresholds)
        fact = Phrase("has support up to {:g}, so hardly an edge is below {:g}", largest, threshold)
        if largest <= 1 < threshold:
            template = "has no support above 1, so every edge with a value is below {:g}"
            fact = Phrase(template, threshold)
            better[k], scale = threshold / 100, "probabilities"
        elif 1 < threshold <= 100 < largest <= 1000:
            better[k], scale = threshold * 10, "counts of 1,000 replicates"
        elif 0 < threshold < 1 < largest:
            better[k], scale = threshold * 100, "percentages"
        else:
            continue
        shown = tuple(map(_rounded, better))
        option = Option("support", shown if len(shown) > 1 else shown[0])
        yield Message(fact, Phrase("pass {} if the values are {}", option, scale))


def _rounded(number: float) -> float:
    """The number as a user would write it: 70 for 70.00000000000001."""
    short = float(f"{number:g}")
    return int(short) if short.is_integer() else short


def _empty_edges(tree: MulTree, inner: Array, lacks_support: Array) -> Iterator[Message]:
    """Programs join identical sequences in any order, and give those edges no support value.

    The edges at a two-way root are passed over, since rooting may leave one of them so.
    """
    is_empty = inner & lacks_support & (arrays_of(tree).details.lengths <= _NO_LENGTH)
    if np.count_nonzero(is_empty) and not lacks_support[inner].all():
        is_empty[as_forest(tree).root_halves().ravel()] = False
        if count := np.count_nonzero(is_empty):
            fact = "keeps {} with no support value and a length near 0, as identical sequences give"
            remedy = Phrase("pass {} too to contract such edges", Option("length", _NO_LENGTH))
            yield Message(Phrase(fact, counted(count, "inner edge")), remedy)


@overload
def reroot(
    tree: Tree, outgroup: Outgroup, labels: Labels = None, *, into: None = None
) -> MulTree: ...
@overload
def reroot(
    tree: Tree, outgroup: Outgroup, labels: Labels = None, *, into: Literal["biopython"]
) -> BiopythonTree: ...
@overload
def reroot(
    tree: Tree, outgroup: Outgroup, labels: Labels = None, *, into: Literal["dendropy"]
) -> DendropyTree: ...
@with_options
def reroot(tree: Tree, outgroup: Outgroup, labels: Labels = None, *, into: Into = None) -> Any:
    """Root a tree on the edge that parts an outgroup from the other leaves.

    Parameters
    ----------
    tree : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    outgroup : str, taxon, clade or an iterable of these
        One label or several. Every leaf that carries one of them belongs to the outgroup. A clade,
        node or taxon of ``tree`` stands for just its own leaves, and one of another tree for the
        leaves of those names.
    {labels}
    {into}

    Returns
    -------
    tree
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
    collapse, merge_sisters

    Examples
    --------
    >>> biomul.reroot("((a,b)90,a,(c,c)80);", "c").to_newick()
    '[&R] ((c,c)80,((a,b)90,a)80);'
    """
    converted, leaves = convert(tree, _ROLE)
    kind, own = Kind.asked(into, tree), _leaf_labels(converted, Labeller(labels))
    chosen, absent = marked_leaves(outgroup, converted, leaves, own)
    rooted = _rooted_beside(converted, own, chosen, absent)
    if absent:
        problem = Phrase("{} lacks {} of the outgroup", describe(converted, _ROLE), _shown(absent))
        warn(problem, LabelWarning)
    return kind.make(rooted)


def rerooted(
    tree: MulTree, outgroup: set[str], labeller: Labeller, tag: str | None = None
) -> tuple[MulTree, set[str]]:
    """`reroot`, and the labels of the outgroup that the tree lacks. ``tag`` holds support."""
    own = _leaf_labels(tree, labeller)
    chosen, absent = labelled_leaves(outgroup, own)
    return _rooted_beside(tree, own, chosen, absent, tag), absent


def _leaf_labels(tree: MulTree, labeller: Labeller) -> list[str]:
    return [labeller.labels[x] for x in labeller.codes(tree, _ROLE).tolist()]


def _rooted_beside(
    tree: MulTree, labels: list[str], chosen: Array, absent: set[str], tag: str | None = None
) -> MulTree:
    """The tree rooted on the edge that parts the ``chosen`` leaves from the others."""
    details = ""
    if not chosen.any():
        cause, details = (
            f"no leaf has the label {_shown(absent)}",
            f"its labels are {_shown(labels)}",
        )
    elif chosen.all():
        cause = "every leaf belongs to the outgroup"
    elif (node := parting_edge(tree, chosen)) is None:
        present = _shown(labels[i] for i in np.flatnonzero(chosen))
        cause = f"no edge parts the {chosen.sum()} leaves labelled {present} from the rest"
    else:
        return moving_tag(tag, tree, lambda tree: rooted_above(tree, node))
    problem = Phrase("{} cannot be rooted on the outgroup: {}", describe(tree, _ROLE), cause)
    raise LabelError(Message(problem, details=details))


def _shown(labels: Iterable[str]) -> str:
    return listing(map(quoted, sorted(set(labels))))


@overload
def merge_sisters(tree: Tree, *, labels: Labels = None, into: None = None) -> MulTree: ...
@overload
def merge_sisters(
    tree: Tree, *, labels: Labels = None, into: Literal["biopython"]
) -> BiopythonTree: ...
@overload
def merge_sisters(
    tree: Tree, *, labels: Labels = None, into: Literal["dendropy"]
) -> DendropyTree: ...
@with_options
def merge_sisters(tree: Tree, *, labels: Labels = None, into: Into = None) -> Any:
    """Replace each clade whose leaves all have one label by one leaf.

    This removes isoforms, alleles and duplications within a species, and autopolyploids with them.
    A tree is taken as unrooted if it is marked ``[&U]``, or has more than two children at its root
    and no ``[&R]``. Each side of an edge then counts as a clade.

    Parameters
    ----------
    tree : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    {labels}
    {into}

    Returns
    -------
    tree
        Of each such clade it keeps the leaf whose name sorts first, under that name and with its
        distance from the clade's parent. Of leaves with one name it keeps the nearest.

    See Also
    --------
    collapse, reroot

    Examples
    --------
    >>> tree = "(((a_2:1,a_1:2):1,b_1:1):1,a_3:1);"
    >>> biomul.merge_sisters(tree, labels=lambda name: name[0]).to_newick()
    '((a_1:3.0,b_1:1.0):1.0,a_3:1.0);'
    """
    converted = convert(tree, _ROLE)[0]
    return Kind.asked(into, tree).make(merged(converted, Labeller(labels), None))


def merged(tree: MulTree, labeller: Labeller, unrooted: bool | None) -> MulTree:
    """`merge_sisters`. If ``unrooted`` is None, the tree itself tells whether it is."""
    if unrooted is None:
        unrooted = has_arbitrary_root(tree)
    return without_sisters(tree, labeller.codes(tree, _ROLE), unrooted)
