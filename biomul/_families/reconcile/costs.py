"""The costs of events, and whole numbers that rank all histories as they do."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import Any, NamedTuple

from biomul._errors import OptionError

_LARGEST_SUM, _FINEST = 1 << 61, 10**9


class Costs(NamedTuple):
    duplication: float = 1
    loss: float = 1
    from_root: bool = False

    @classmethod
    def checked(cls, duplication: Any, loss: Any, from_root: Any) -> Costs:
        for name, cost in ("duplication", duplication), ("loss", loss):
            if not (isinstance(cost, numbers.Real) and 0 <= float(cost) < math.inf):
                raise OptionError(f"the cost of a {name} must be a number from 0, not {cost!r}")
        if from_root not in (True, False):
            raise OptionError(f"from_root must be one of True, False, not {from_root!r}")
        plain = (
            int(x) if isinstance(x, numbers.Integral) else float(x) for x in (duplication, loss)
        )
        return cls(next(plain), next(plain), bool(from_root))

    def total(self, duplications: Any, losses: Any) -> Any:
        return self.duplication * duplications + self.loss * losses

    def weights(self, n_genes: int, height: int, break_ties: bool) -> tuple[int, int]:
        """For a duplication and a loss, in families and a species tree of at most these sizes.

        With ``break_ties``, of two equally cheap histories the one with fewer duplications weighs
        less, and then the one with fewer losses.
        """
        most_losses = 2 * n_genes * (height + 1)
        if self.loss == 0 and not break_ties:
            return int(self.duplication > 0), 0
        if self.duplication >= self.loss * most_losses:
            return most_losses, 1
        # No fraction with a smaller denominator lies between a ratio and its best approximation,
        # and two histories differ by fewer than n_genes duplications.
        ratio = max(Fraction(self.duplication) / Fraction(self.loss), Fraction(1, 2 * n_genes))
        ratio *= self.duplication > 0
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
