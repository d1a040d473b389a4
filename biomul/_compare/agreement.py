"""``mast``, ``umast`` and their result."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from biomul._compare.inputs import MAKERS, Inputs, Tree, gather, kind_of, numbered
from biomul._compare.labels import Labels
from biomul._compare.options import checked, resolved
from biomul._compare.pairwise import solve, unproven
from biomul._errors import OptionError, TimeLimitError, warn
from biomul._measures.mast.many import agree
from biomul._measures.options import TIME_LIMIT, Options
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.build import restricted
from biomul._trees.forests import most_copies
from biomul._trees.stored import Stored
from biomul._trees.tree import Header, MulTree


class Agreement(Stored):
    """A maximum agreement subtree: the result of :func:`mast` and :func:`umast`.

    Attributes
    ----------
    leaves : list of integer arrays
        For each input, the positions of the leaves that are used, left to right from 0. Equal
        indices correspond, and follow the leaves of ``tree``.
    """

    def __init__(self, leaves: Sequence[Array], subtree: MulTree | None, kind: str) -> None:
        self.leaves, self._subtree, self._kind = list(leaves), subtree, kind

    def _fields(self) -> dict[str, Any]:
        return {"leaves": self.leaves, "subtree": self._subtree, "kind": self._kind}

    @property
    def size(self) -> int:
        """The number of leaves."""
        return len(self.leaves[0])

    @cached_property
    def tree(self) -> Tree | None:
        """The subtree, of the first input's kind and with its branch lengths; None if empty.

        Its leaves are named by their labels.
        """
        return None if self._subtree is None else MAKERS[self._kind](self._subtree)

    def __repr__(self) -> str:
        return f"<Agreement of {len(self.leaves)} trees: {self.size} leaves>"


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
        Two or more. With more than two, ``rooted=False`` requires that no label repeats.
    labels, rooted, time_limit
        See :ref:`options`. The time limit is for the whole call.

    Returns
    -------
    Agreement

    Raises
    ------
    TimeLimitError, TooLargeError

    See Also
    --------
    umast, mast_distance

    Examples
    --------
    >>> agreement = biomul.mast(["((a,b),(a,c));", "(((a,b),d),c);", "(c,(b,a,a));"], rooted=True)
    >>> agreement.size, agreement.tree
    (3, '((a,b),c);')
    """
    options = checked(Options("mast", rooted, time_limit=time_limit))
    given = list(numbered(trees, "trees"))
    if len(given) < 2:
        raise OptionError(f"an agreement needs two or more trees, not {len(given)}")
    inputs = gather(given, labels)
    leaves = _two(inputs, options) if len(given) == 2 else _many(inputs, options)
    subtree = None
    if leaves.size:
        names, header = inputs.label_names(0), Header(rooted=False if rooted is False else None)
        subtree = restricted(inputs.trees[0], leaves[0], [names[i] for i in leaves[0]], header)
    else:
        warn(
            f"no label is shared by all {len(given)} trees, so their agreement is empty; if leaves "
            "are named by gene or sample, pass labels= to turn names into shared labels"
        )
    return Agreement(list(leaves), subtree, str(kind_of(given[0][1])))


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


def _two(inputs: Inputs, options: Options) -> Array:
    comparison = solve(inputs, options).comparison()
    if not comparison.exact:
        raise unproven(comparison, options)
    return comparison._pairs


def _many(inputs: Inputs, options: Options) -> Array:
    options, forest = resolved(options, inputs)[0], inputs.forest
    if not options.rooted and (repeats := most_copies(forest) > 1).any():
        raise OptionError(
            "rooted=False with more than two trees works only where no label repeats, but one does "
            f"in {inputs.describe(int(repeats.argmax()))}; root the trees, or compare them in pairs"
        )
    try:
        nodes = agree(forest, bool(options.rooted), Deadline(options.time_limit))
    except TimeUp:
        raise TimeLimitError(
            f"the agreement of {forest.n_trees} trees was not found within "
            f"time_limit={options.time_limit:g}; raise it, or use fewer or smaller trees"
        ) from None
    positions = forest.rank[nodes] - forest.rank[forest.start[:-1]]
    return np.ascontiguousarray(positions[np.argsort(positions[:, 0])].T)
