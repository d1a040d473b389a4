"""The public functions that compare two trees."""

from __future__ import annotations

import math
import numbers

from biomul._compare.comparison import Comparison
from biomul._compare.pairwise import proven, solve_given
from biomul._errors import OptionError
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree
from biomul._inputs.labels import Labels
from biomul._measures import Metric
from biomul._measures.options import TIME_LIMIT, Mismatch, Options

_BEYOND_ANY_DISTANCE = 1 << 39


@with_options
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

    It counts the clusters that only one of the two trees has, and is not halved. With
    ``weighted=True`` it compares their branch lengths instead, a cluster that a tree lacks having
    length 0. That is the weighted RF distance for ``p=1``, and the branch score for ``p=2``.

    Parameters
    ----------
    {trees}
    {normalize}
    {labels}
    {rooted}
    {mismatch}
    {time_limit}
    {weighted}
    {p}

    Returns
    -------
    int or float
        The proven optimum; a float only if normalised or weighted.

    Raises
    ------
    LabelError
        If the labels of the trees differ beyond what ``mismatch`` mends.
    TimeLimitError
        If there is no proof in time. It carries the bounds.

    See Also
    --------
    compare, rf_within

    References
    ----------
    {paper}
    {robinson}

    Examples
    --------
    >>> biomul.rf_distance("(((a,b),(a,b)),c);", "(((a,a),(b,b)),c);")
    4
    >>> biomul.rf_distance("(((a,b),(a,b)),c);", "((a,b),c);", mismatch="match")
    0
    >>> biomul.rf_distance("(((a,b),(a,b)),c);", "((a,b),c);", mismatch="charge")
    2
    """
    return proven(a, b, labels, Options("rf", rooted, mismatch, normalize, p, weighted, time_limit))


@with_options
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
    {trees}
    k : int
    {labels}
    {rooted}
    {mismatch}
    {time_limit}

    Raises
    ------
    TimeLimitError
        If ``k`` still lies between the bounds when the time is up.

    References
    ----------
    {paper}

    Examples
    --------
    >>> biomul.rf_within("(x,(x,x,x));", "(x,(x,(x,x)));", 1)
    True
    """
    if not isinstance(k, numbers.Real) or math.isnan(k):
        raise OptionError(f"k must be a number, not {k!r}")
    options = Options("rf", rooted, mismatch, time_limit=time_limit)
    whole = math.floor(max(-1, min(k, _BEYOND_ANY_DISTANCE)))
    solved = solve_given(a, b, labels, options, witness=False, within=whole)
    if solved.found.lower <= whole < solved.found.distance:
        solved.require_proof()
    return solved.found.distance <= whole


@with_options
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
    {trees}
    {p}
    {weighted}
    {labels}
    {rooted}
    {mismatch}
    {time_limit}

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

    References
    ----------
    {paper}
    {steel}

    Examples
    --------
    >>> biomul.path_distance("((a,b),(a,c));", "((a,a),(b,c));")
    8.0
    """
    return proven(a, b, labels, Options("path", rooted, mismatch, False, p, weighted, time_limit))


@with_options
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

    The trees may differ in size and labels. Under ``mismatch="match"``, the leaves that could be
    paired stand for those of the larger tree. This needs less memory than :func:`mast`.

    Parameters
    ----------
    {trees}
    {normalize}
    {labels}
    {rooted}
    {mismatch}
    {time_limit}

    Returns
    -------
    int or float
        A float only if normalised.

    Raises
    ------
    TimeLimitError, TooLargeError

    References
    ----------
    {paper}
    {finden}

    Examples
    --------
    >>> biomul.mast_distance("((a,b),(a,c));", "((a,b),c);")
    1
    """
    return proven(a, b, labels, Options("mast", rooted, mismatch, normalize, time_limit=time_limit))


@with_options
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
    {trees}
    metric : {"rf", "path", "mast"}
        See :func:`rf_distance`, :func:`path_distance` and :func:`mast_distance`.
    {normalize}
    {p}
    {weighted}
    {labels}
    {rooted}
    {mismatch}
    {time_limit}

    Returns
    -------
    Comparison

    References
    ----------
    {paper}

    Examples
    --------
    >>> result = biomul.compare("((a,b),(a,c));", "((c,a),a,b);", rooted=True)
    >>> result
    <Comparison rf: 1, exact>
    >>> result.mapping.tolist(), result.only_a
    ([2, 3, 1, 0], [(0, 1)])
    """
    options = Options(metric, rooted, mismatch, normalize, p, weighted, time_limit)
    return solve_given(a, b, labels, options, witness=True).comparison()
