"""The public functions that compare two trees."""

from __future__ import annotations

import math
import numbers

from biomul._compare.cautions import caution
from biomul._compare.comparison import Comparison
from biomul._compare.inputs import Tree, gather_pair
from biomul._compare.labels import Labels
from biomul._compare.options import checked
from biomul._compare.pairwise import proven, solve, unproven
from biomul._errors import OptionError
from biomul._measures import Metric
from biomul._measures.options import TIME_LIMIT, Mismatch, Options


def rf_distance(
    a: Tree,
    b: Tree,
    *,
    normalize: bool = False,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Mismatch = "error",
    time_limit: float | None = TIME_LIMIT,
    weighted: bool | None = None,
    p: int = 1,
) -> float:
    """The Robinson-Foulds distance, least over all ways to pair leaves of equal label.

    It counts the clusters that only one of the two trees has, and is not halved.

    Parameters
    ----------
    a, b : tree
        Bio.Phylo trees or clades, DendroPy trees, :class:`MulTree` objects or Newick strings.
    normalize : bool
        Divide by the number of non-trivial clusters in both trees.
    labels, rooted, mismatch, time_limit
        See :ref:`options`.

    Returns
    -------
    int or float
        The proven optimum; a float only if normalised.

    Raises
    ------
    LabelError
        If the labels of the trees differ beyond what ``mismatch`` mends.
    TimeLimitError
        If there is no proof in time. It carries the bounds.

    See Also
    --------
    compare, rf_within

    Examples
    --------
    >>> biomul.rf_distance("(((a,b),(a,b)),c);", "(((a,a),(b,b)),c);")
    4
    """
    options = checked(Options("rf", rooted, mismatch, normalize, p, weighted, time_limit))
    return proven(gather_pair(a, b, labels), options)


def rf_within(
    a: Tree,
    b: Tree,
    k: int,
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Mismatch = "error",
    time_limit: float | None = TIME_LIMIT,
) -> bool:
    """Whether :func:`rf_distance` is at most ``k``. For a small ``k`` it is quick at any size.

    Parameters
    ----------
    a, b : tree
    k : int
    labels, rooted, mismatch, time_limit
        See :ref:`options`.

    Raises
    ------
    TimeLimitError
        If ``k`` still lies between the bounds when the time is up.

    Examples
    --------
    >>> biomul.rf_within("(x,(x,x,x));", "(x,(x,(x,x)));", 1)
    True
    """
    if not isinstance(k, numbers.Real) or math.isnan(k):
        raise OptionError(f"k must be a number, not {k!r}")
    options = checked(Options("rf", rooted, mismatch, time_limit=time_limit))
    whole = math.floor(max(-1, min(k, 1 << 39)))
    solved = solve(gather_pair(a, b, labels), options, witness=False, within=whole)
    caution(solved.inputs, solved.options)
    if solved.found.lower <= whole < solved.found.distance:
        raise unproven(solved.comparison(), options)
    return solved.found.distance <= whole


def path_distance(
    a: Tree,
    b: Tree,
    p: int = 1,
    weighted: bool | None = None,
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Mismatch = "error",
    time_limit: float | None = TIME_LIMIT,
) -> float:
    """The path-difference distance, least over all ways to pair leaves of equal label.

    It is the ``p``-norm of the differences in path length, each pair of leaves counted once.

    Parameters
    ----------
    a, b : tree
    p : {1, 2}
        1 is the paper's distance and 2 is phangorn's.
    weighted : bool, optional
        Add up branch lengths, or count edges. By default lengths are used if both trees have
        them all, and edges are counted if neither has any. True takes a missing length as 0.
    labels, rooted, mismatch, time_limit
        See :ref:`options`.

    Returns
    -------
    float
        The optimum, proven to within the :ref:`tolerance <tolerance>`.

    Raises
    ------
    BranchLengthError
        If lengths are wanted but absent or not finite, or the default meets partial ones.
    LabelError, TimeLimitError
        As for :func:`rf_distance`.

    Examples
    --------
    >>> biomul.path_distance("((a,b),(a,c));", "((a,a),(b,c));")
    8.0
    """
    options = checked(Options("path", rooted, mismatch, False, p, weighted, time_limit))
    return proven(gather_pair(a, b, labels), options)


def mast_distance(
    a: Tree,
    b: Tree,
    *,
    normalize: bool = False,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Mismatch = "error",
    time_limit: float | None = TIME_LIMIT,
) -> float:
    """The leaves of the larger tree, less those of a maximum agreement subtree.

    The trees may differ in size and labels. This needs less memory than :func:`mast`.

    Parameters
    ----------
    a, b : tree
    normalize : bool
        Divide by the number of leaves of the larger tree.
    labels, rooted, time_limit
        See :ref:`options`.

    Returns
    -------
    int or float
        A float only if normalised.

    Raises
    ------
    TimeLimitError, TooLargeError

    Examples
    --------
    >>> biomul.mast_distance("((a,b),(a,c));", "((a,b),c);")
    1
    """
    options = checked(Options("mast", rooted, mismatch, normalize, time_limit=time_limit))
    return proven(gather_pair(a, b, labels), options)


def compare(
    a: Tree,
    b: Tree,
    metric: Metric = "rf",
    *,
    normalize: bool = False,
    p: int = 1,
    weighted: bool | None = None,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Mismatch = "error",
    time_limit: float | None = TIME_LIMIT,
) -> Comparison:
    """Compare two trees, and return the distance with the pairing of leaves that attains it.

    When the time is up this does not raise: the result holds the bounds, and is not ``exact``.

    Parameters
    ----------
    a, b : tree
    metric : {"rf", "path", "mast"}
    normalize, p, weighted
        As for :func:`rf_distance`, :func:`path_distance` and :func:`mast_distance`.
    labels, rooted, mismatch, time_limit
        See :ref:`options`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> result = biomul.compare("((a,b),(a,c));", "((c,a),a,b);", rooted=True)
    >>> result
    <Comparison rf: 1, exact>
    >>> result.mapping.tolist(), result.only_a
    ([2, 3, 1, 0], [(0, 1)])
    """
    options = checked(Options(metric, rooted, mismatch, normalize, p, weighted, time_limit))
    solved = solve(gather_pair(a, b, labels), options)
    caution(solved.inputs, solved.options)
    return solved.comparison()
