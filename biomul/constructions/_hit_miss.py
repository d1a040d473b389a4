"""Binary shapes with prescribed node sizes (Algorithm 2 of the appendix)."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

from biomul._errors import OptionError
from biomul._trees.tree import MulTree
from biomul.constructions._shapes import CHERRY, DOUBLE_CHERRY, LEAF, shape

_PIECES = {1: LEAF, 2: CHERRY, 4: DOUBLE_CHERRY}


def hit_miss_shape(
    hit: Iterable[int], miss: Iterable[int] = (), double_cherries: int | None = None, *, odd: bool
) -> MulTree:
    """A binary shape with one node of each size in ``hit``, and none of any size in ``miss``.

    Parameters
    ----------
    hit, miss : iterable of int
        Sizes from 5 up that lie at least 4 apart. The largest is in ``hit``, and is the size of
        the shape. Those in ``miss`` have the shape's parity.
    double_cherries : int, optional
        How many subtrees are two cherries; by default as few as possible.
    odd : bool
        Whether all other node sizes above 4 are odd, or even.

    Raises
    ------
    OptionError
        If there is no such shape in this family.

    Examples
    --------
    >>> constructions.hit_miss_shape([9], [5], odd=True).to_newick()
    '[&R] ((((,),),((,),(,))),(,));'
    """
    return shape(hit_miss_text(hit, miss, double_cherries, odd))


def hit_miss_text(hit: Iterable[int], miss: Iterable[int], wanted: int | None, odd: bool) -> str:
    """The Newick text of `hit_miss_shape`, with ``wanted`` double cherries."""
    hits, misses = list(hit), list(miss)
    sizes = sorted(hits + misses)
    if not hits or sizes[0] < 5 or any(b - a < 4 for a, b in itertools.pairwise(sizes)):
        raise OptionError("sizes must be at least 5 and at least 4 apart, and one must be hit")
    if sizes[-1] in misses or any(size % 2 != odd for size in misses):
        raise OptionError("sizes to miss must have the shape's parity, and lie below its size")
    steps = _steps(set(hits), set(misses), (wanted or 0) - len(misses), odd)
    # Departing from the printed algorithm: a cherry joined to the first makes a double cherry.
    if wanted is not None and steps[0] == 2:
        steps = _steps(set(hits), set(misses), wanted - len(misses) - 1, odd)
    made = steps.count(4)
    if steps[0] == 2:
        made += 1
    if wanted not in (None, made):
        raise OptionError(f"such a shape cannot have {wanted} double cherries; {made} is nearest")
    return "(" * len(steps) + CHERRY + "".join(f",{_PIECES[step]})" for step in steps)


def _steps(hits: set[int], misses: set[int], spare: int, odd: bool) -> list[int]:
    """The sizes of the pieces that are joined, one by one, to a cherry."""
    steps = [1] if odd else []
    size, last = 2 + sum(steps), max(hits)
    while size < last:
        if size + 1 in hits:  # step out of the parity and, unless that is the end, back in
            more = [1] if size + 1 == last else [1, 1]
        elif size + 2 in misses:
            more = [4]
        elif size + 2 in hits or size + 3 in hits or size + 4 in misses or spare <= 0:
            more = [2]
        else:
            more, spare = [4], spare - 1
        steps += more
        size += sum(more)
    return steps
