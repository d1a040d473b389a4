"""The costs of events, and whole numbers that rank all histories as they do."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import OptionError
from biomul._inputs.choices import require_choice

_LARGEST_SUM, _FINEST = 1 << 61, 10**9
_LARGEST_COST = 1e290  # so that any total is a finite float


class Costs(NamedTuple):
    duplication: float = 1
    loss: float = 1
    from_root: bool = False

    @classmethod
    def checked(cls, duplication: Any, loss: Any, from_root: Any) -> Costs:
        plain = _checked("duplication", duplication), _checked("loss", loss)
        require_choice("from_root", from_root, (True, False))
        return cls(*plain, bool(from_root))

    def total(self, duplications: Any, losses: Any) -> Any:
        return self.duplication * duplications + self.loss * losses

    def weights(self, n_genes: int, height: int, break_ties: bool) -> tuple[int, int]:
        """Whole numbers for a duplication and a loss, which rank all histories as the costs do.

        That holds for families of up to ``n_genes`` in a species tree of this ``height``. With
        ``break_ties``, of two equally cheap histories the one with fewer duplications weighs less,
        and then the one with fewer losses.
        """
        most_losses = 2 * n_genes * (height + 1)
        if self.loss == 0 and not break_ties:
            return int(self.duplication > 0), 0
        if self.duplication >= self.loss * most_losses:
            return most_losses, 1
        # No fraction with a smaller denominator lies between a ratio and its best approximation,
        # and two histories differ by fewer than n_genes duplications.
        ratio = Fraction(self.duplication) / Fraction(self.loss)
        if ratio > 0:
            ratio = max(ratio, Fraction(1, 2 * n_genes))
        finest = _LARGEST_SUM // (n_genes * (most_losses + math.ceil(ratio) * n_genes))
        near = ratio.limit_denominator(min(max(finest, 1), _FINEST))
        if finest < 1 or (finest < n_genes and not math.isclose(near, ratio, rel_tol=1e-12)):
            raise OptionError(
                f"in a family of {n_genes:,} genes, costs of {self.duplication} and {self.loss} "
                "cannot be added up exactly; pass costs whose ratio is a simpler fraction"
            )
        if break_ties:
            return near.numerator * n_genes + 1, near.denominator * n_genes
        return near.numerator, near.denominator


def _checked(event: str, cost: Any) -> float:
    """One cost as Python's own int or float."""
    if not (isinstance(cost, numbers.Real) and cost >= 0):  # type: ignore[operator]
        raise OptionError(f"the cost of a {event} must be a number from 0, not {cost!r}")
    plain = int(cost) if isinstance(cost, numbers.Integral) else cost
    if isinstance(cost, np.floating):  # which would compare in its own precision
        plain = float(cost)
    if plain > _LARGEST_COST:  # type: ignore[operator]
        raise OptionError(
            f"the cost of a {event} must be a number from 0 to {_LARGEST_COST:g}; scale both costs "
            "down, since only their ratio decides on a history"
        )
    return plain if isinstance(plain, int) else float(plain)
