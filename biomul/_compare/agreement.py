"""``mast``, ``umast`` and their result."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._compare.options import checked, resolved
from biomul._compare.pairwise import solve
from biomul._compare.spellings import warn_of_twins
from biomul._errors import LabelWarning, OptionError, TimeLimitError, warn
from biomul._inputs.choices import require_choice
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Inputs, Tree, gather, numbered
from biomul._inputs.labels import Labels
from biomul._inputs.weights import warn_of_ignored_weights
from biomul._measures.mast.by_patterns import REMEDIES
from biomul._measures.mast.many import agree
from biomul._measures.mast.namesakes import with_namesakes
from biomul._measures.options import TIME_LIMIT, Options
from biomul._messages import Keyword, Message, Option, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._runtime.cached import cached_property
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.build import restricted, restricted_nodes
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
        kind: Kind | str,
        upper: int | None = None,
        named: Sequence[MulTree] = (),
        labelled: Sequence[MulTree] = (),
        rooted: bool = True,
        other_kinds: Sequence[Kind | str] = (),
    ) -> None:
        self.leaves, self._kind = list(leaves), Kind.restored(kind)
        self._other_kinds = list(map(Kind.restored, other_kinds))  # of the inputs after the first
        if subtree is not None:
            self._subtree = subtree
        self.upper = self.size if upper is None else upper
        # The inputs under their own names, and named by label. Pickles of 0.1.0 have neither, and
        # those before 0.4.0 have the names of only three inputs, and the kind of only the first.
        self._named, self._labelled, self._rooted = list(named), list(labelled), rooted

    def _fields(self) -> dict[str, Any]:
        private = ("subtree", "kind", "named", "labelled", "rooted", "other_kinds")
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
        return restricted(first, self.leaves[0], _names_at(first, self.leaves[0]), header)

    @cached_property
    def tree(self) -> Tree | None:
        """The subtree, of the first input's kind and with its branch lengths; None if empty.

        Its leaves are named by their labels. :meth:`subtree` keeps an input's own names.
        """
        return None if self._subtree is None else self._kind.make(self._subtree)

    def subtree(self, i: int) -> Tree | None:
        """One input cut down to the agreement, with its own leaf names and branch lengths.

        Where a node is removed, the two branches that met there become one with the sum of their
        lengths. Inner labels and support values are left out, since their clades have changed.

        Parameters
        ----------
        i : int
            The input's position, counted from 0, or from the end if it is negative.

        Returns
        -------
        tree or None
            A new tree of that input's kind; None if the agreement is empty.

        Examples
        --------
        >>> trees = ["((a_1:1,b_1:1):1,c_1:2);", "((b_2:3,(a_2:1,d_2:1):2):1,c_2:4);"]
        >>> biomul.mast(trees, labels=lambda name: name[0]).subtree(1)
        '((b_2:3.0,a_2:3.0):1.0,c_2:4.0);'
        """
        n = len(self.leaves)
        if not -n <= operator.index(i) < n:
            raise IndexError(f"the agreement is of {n} trees, so there is no input {i}")
        i %= n
        if not self.size:
            return None
        if i >= len(self._named):
            problem = f"this agreement was stored by an earlier release, without input {i}"
            raise OptionError(Message(problem, "compute it again"))
        tree, positions = self._named[i], np.sort(self.leaves[i])
        header = Header(tree.name, arrays_of(tree).header.rooted if self._rooted else False)
        subtree = restricted(tree, positions, _names_at(tree, positions), header)
        kind = self._other_kinds[i - 1] if i and self._other_kinds else self._kind
        return kind.make(subtree, restricted_nodes(tree, positions))

    def plot(self, ax: Axes | None = None, *, fold: bool | None = None) -> Axes:
        """Draw the agreement beside the first three trees, or for two trees a tanglegram.

        The leaves outside it are grey. ``ax`` and ``fold`` are as in :meth:`Comparison.plot`.
        """
        from biomul._frontends.plots.agreement import plot_agreement

        return plot_agreement(view_of(self), ax, fold)

    def __repr__(self) -> str:
        counts = sorted({tree.n_leaves for tree in self._labelled})
        whole = f" of {counts[0]}" if counts else ""
        whole += f" to {counts[-1]}" if len(counts) > 1 else ""
        state = "exact" if self.exact else f"not proven, at most {self.upper}"
        return f"<Agreement of {len(self.leaves)} trees: {self.size}{whole} leaves, {state}>"


class AgreementView(NamedTuple):
    """What pictures show of an `Agreement`. One that was stored by 0.1.0 has no inputs."""

    subtree: MulTree | None  # named by label; None if it is empty
    named: list[MulTree]  # the inputs under their own names, or by label where those are lost
    labelled: list[MulTree]
    leaves: list[Array]  # per input, the positions of the leaves that are used
    upper: int
    rooted: bool

    @property
    def size(self) -> int:
        return len(self.leaves[0])


def view_of(result: Agreement) -> AgreementView:
    named = result._named + result._labelled[len(result._named) :]
    return AgreementView(
        result._subtree, named, result._labelled, result.leaves, result.upper, result._rooted
    )


def _names_at(tree: MulTree, positions: Array) -> list[str]:
    arrays = arrays_of(tree)
    return [arrays.vocabulary[code] for code in arrays.codes[positions].tolist()]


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
        Two or more. Each has a veto, so their weights do not count.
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
    require_choice("exact", exact, (True, False))
    inputs = gather(numbered(trees, "trees"), labels, keep_kinds=True)
    n_trees = len(inputs.trees)
    if n_trees < 2:
        raise OptionError(f"an agreement needs two or more trees, not {n_trees}")
    remedy = "leave out the improbable trees, since each has a veto"
    warn_of_ignored_weights(inputs.trees, "an agreement", remedy)
    is_shared = common_copies(inputs.forest) > 0
    if is_shared.any() and not is_shared.all():
        warn_of_twins(inputs.forest, inputs.labels, inputs.names_are_labels)
    if not is_shared.any():
        _warn_of_no_shared_label(n_trees)
        leaves, upper = ints(n_trees, 0), 0
    elif exact and n_trees == 2:
        leaves, upper = _of_pair(inputs, options)
    else:
        leaves, upper = _of_any(inputs, options, exact)
    return Agreement(
        list(leaves),
        None,
        inputs.kinds[0],
        upper,
        named=inputs.trees,
        labelled=inputs.labelled(),
        rooted=options.rooted is not False,
        other_kinds=inputs.kinds[1:],
    )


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


def _warn_of_no_shared_label(n_trees: int) -> None:
    problem = Phrase("no label is shared by all {} trees, so their agreement is empty", n_trees)
    remedy = Phrase(
        "if leaves are named by gene or sample, pass {} to turn names into shared labels",
        Option("labels"),
    )
    warn(Message(problem, remedy), LabelWarning)


def _of_pair(inputs: Inputs, options: Options) -> tuple[Array, int]:
    """The agreement that :func:`compare` gives."""
    solved = solve(inputs, options)
    solved.require_proof()
    pairs = solved.pairs()
    return pairs, pairs.shape[1]


def _of_any(inputs: Inputs, options: Options, exact: bool) -> tuple[Array, int]:
    """Per tree, the positions of an agreement's leaves; and a size that no agreement exceeds."""
    options, forest = resolved(options, inputs)[0], inputs.forest
    rooted, deadline = bool(options.rooted), Deadline(options.time_limit)
    try:
        nodes, upper = agree(forest, rooted, deadline, exact)
    except TimeUp:
        problem = Phrase(
            "the agreement of {} trees was not proven within {}",
            forest.n_trees,
            Option("time_limit", options.time_limit),
        )
        remedy = Phrase("raise {}", Keyword("time_limit"))
        raise TimeLimitError(Message(problem, remedy, *REMEDIES)) from None
    if not inputs.names_are_labels:
        nodes = with_namesakes(with_leaves(forest, inputs.name_numbers()), nodes, rooted, deadline)
    positions = forest.rank[nodes] - forest.rank[forest.start[:-1]]
    return np.ascontiguousarray(positions[np.argsort(positions[:, 0])].T), upper
