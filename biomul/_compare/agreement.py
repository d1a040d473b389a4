"""``mast``, ``umast`` and their result."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, ParamSpec

import numpy as np

from biomul._compare.options import checked, resolved
from biomul._compare.pairwise import solve
from biomul._errors import OptionError, TimeLimitError, warn
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import MAKERS, Inputs, Tree, gather, kind_of, numbered
from biomul._inputs.labels import Labels
from biomul._measures.mast.by_patterns import ADVICE
from biomul._measures.mast.many import agree
from biomul._measures.mast.namesakes import with_namesakes
from biomul._measures.options import TIME_LIMIT, Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.cached import cached_property
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.build import restricted
from biomul._trees.order import with_leaves
from biomul._trees.overlap import common_copies
from biomul._trees.stored import Stored
from biomul._trees.tree import Header, MulTree, arrays_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Arguments = ParamSpec("Arguments")


class Agreement(Stored):
    """An agreement subtree: the result of :func:`mast` and :func:`umast`.

    Attributes
    ----------
    leaves : list of integer arrays
        For each input, the positions of the leaves that are used, left to right from 0. Equal
        indices correspond, and follow the leaves of ``tree``.
    upper : int
        No agreement has more leaves. It exceeds ``size`` only under ``exact=False``.
    """

    def __init__(
        self,
        leaves: Sequence[Array],
        subtree: MulTree | None,
        kind: str,
        upper: int | None = None,
        named: Sequence[MulTree] = (),
        labelled: Sequence[MulTree] = (),
        rooted: bool = True,
    ) -> None:
        self.leaves, self._kind = list(leaves), kind
        if subtree is not None:
            self._subtree = subtree
        self.upper = self.size if upper is None else upper
        # The first inputs under their own names, and all inputs named by label. Pickles of 0.1.0
        # have neither.
        self._named, self._labelled, self._rooted = list(named), list(labelled), rooted

    def _fields(self) -> dict[str, Any]:
        private = ("subtree", "kind", "named", "labelled", "rooted")
        public = {"leaves": self.leaves, "upper": self.upper}
        return public | {name: getattr(self, "_" + name) for name in private}

    @property
    def exact(self) -> bool:
        """Whether ``size`` is proven to be the greatest."""
        return self.size == self.upper

    @property
    def size(self) -> int:
        """The number of leaves."""
        return len(self.leaves[0])

    @cached_property
    def _subtree(self) -> MulTree | None:
        """Made when it is first needed, unless it came from a pickle."""
        if not (self.size and self._labelled):
            return None
        first, header = self._labelled[0], Header(rooted=None if self._rooted else False)
        names = [
            arrays_of(first).vocabulary[code]
            for code in arrays_of(first).codes[self.leaves[0]].tolist()
        ]
        return restricted(first, self.leaves[0], names, header)

    @cached_property
    def tree(self) -> Tree | None:
        """The subtree, of the first input's kind and with its branch lengths; None if empty.

        Its leaves are named by their labels.
        """
        return None if self._subtree is None else MAKERS[self._kind](self._subtree)

    def plot(self, ax: Axes | None = None, *, fold: bool | None = None) -> Axes:
        """Draw the agreement beside the first three trees, or for two trees a tanglegram.

        The leaves outside it are grey. ``ax`` and ``fold`` are as in :meth:`Comparison.plot`.
        """
        from biomul._frontends.plots.agreement import plot_agreement

        return plot_agreement(self, self._named, ax, fold)

    def __repr__(self) -> str:
        counts = sorted({tree.n_leaves for tree in self._labelled})
        whole = f" of {counts[0]}" if counts else ""
        whole += f" to {counts[-1]}" if len(counts) > 1 else ""
        state = "exact" if self.exact else f"not proven, at most {self.upper}"
        return f"<Agreement of {len(self.leaves)} trees: {self.size}{whole} leaves, {state}>"


def _of_one_list(function: Callable[Arguments, Agreement]) -> Callable[Arguments, Agreement]:
    """Explain the slip of passing the trees one by one, as the functions of two trees take them."""

    @functools.wraps(function)
    def guarded(*args: Arguments.args, **options: Arguments.kwargs) -> Agreement:
        if len(args) > 1:
            name = function.__name__
            raise TypeError(
                f"{name} takes its trees in one list and its options by name, as in "
                f"{name}([a, b, c], rooted=True), but got {len(args)} positional arguments"
            )
        return function(*args, **options)

    return guarded


@_of_one_list
@with_options
def mast(
    trees: Iterable[Tree],
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    time_limit: float | None = TIME_LIMIT,
    exact: bool = True,
) -> Agreement:
    """A largest tree that every input yields when leaves are removed from it.

    The trees may differ in size and labels.

    Parameters
    ----------
    trees : iterable of trees
        Two or more.
    {labels}
    {rooted}
    time_limit : float or None
        Seconds of search for the whole call; 60 by default. None is no limit.
    exact : bool
        If False, return the best agreement that was found when time or memory ends, instead of
        raising an error. See :doc:`agreement`.

    Returns
    -------
    Agreement

    Raises
    ------
    TimeLimitError, TooLargeError
        Only if ``exact``.

    See Also
    --------
    umast, mast_distance

    References
    ----------
    {paper}
    {finden}

    Examples
    --------
    >>> agreement = biomul.mast(["((a,b),(a,c));", "(((a,b),d),c);", "(c,(b,a,a));"], rooted=True)
    >>> agreement.size, agreement.tree
    (3, '((a,b),c);')
    """
    options = checked(Options("mast", rooted, time_limit=time_limit))
    if exact not in (True, False):
        raise OptionError(f"exact must be one of True, False, not {exact!r}")
    given = list(numbered(trees, "trees"))
    if len(given) < 2:
        raise OptionError(f"an agreement needs two or more trees, not {len(given)}")
    inputs = gather(given, labels)
    leaves, upper = ints(len(given), 0), 0
    if common_copies(inputs.forest).any():
        is_pair = exact and len(given) == 2
        leaves, upper = _of_pair(inputs, options) if is_pair else _of_any(inputs, options, exact)
    else:
        warn(
            f"no label is shared by all {len(given)} trees, so their agreement is empty; if leaves "
            "are named by gene or sample, pass labels= to turn names into shared labels"
        )
    for_plots = inputs.trees[:3], inputs.labelled(), options.rooted is not False
    return Agreement(list(leaves), None, str(kind_of(given[0][1])), upper, *for_plots)


@_of_one_list
def umast(
    trees: Iterable[Tree],
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    time_limit: float | None = TIME_LIMIT,
    exact: bool = True,
) -> Agreement:
    """A largest tree shape that every input yields: :func:`mast` with labels ignored.

    It takes the same options, so ``labels`` is accepted and has no effect.

    Examples
    --------
    >>> biomul.umast(["((a,b),(c,d));", "(((e,f),g),h);"]).size
    3
    """
    return mast(trees, labels="shape", rooted=rooted, time_limit=time_limit, exact=exact)


def _of_pair(inputs: Inputs, options: Options) -> tuple[Array, int]:
    """The agreement that :func:`compare` gives."""
    solved = solve(inputs, options)
    solved.require_proof()
    pairs = solved.pairs()
    return pairs, pairs.shape[1]


def _of_any(inputs: Inputs, options: Options, exact: bool) -> tuple[Array, int]:
    options, forest = resolved(options, inputs)[0], inputs.forest
    rooted, deadline = bool(options.rooted), Deadline(options.time_limit)
    try:
        nodes, upper = agree(forest, rooted, deadline, exact)
    except TimeUp:
        raise TimeLimitError(
            f"the agreement of {forest.n_trees} trees was not proven within time_limit="
            f"{options.time_limit:g}; raise it, or {ADVICE}"
        ) from None
    if not inputs.names_are_labels:
        nodes = with_namesakes(with_leaves(forest, inputs.name_numbers()), nodes, rooted, deadline)
    positions = forest.rank[nodes] - forest.rank[forest.start[:-1]]
    return np.ascontiguousarray(positions[np.argsort(positions[:, 0])].T), upper
