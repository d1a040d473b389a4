"""The effective sample size of a chain, from the distances between its states.

This is the Fréchet correlation ESS of Magee, Karcher, Matsen and Minin. For numbers, variance and
covariance can be written in terms of squared differences alone. Putting squared distances in their
place gives the correlation between a chain of trees and itself some steps later.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from biomul._runtime.arrays import Array

_FEWEST_PAIRS = 6  # a lag at which fewer pairs of states lie apart says nothing


def effective_size(distances: Array) -> float:
    """How many independent states the chain is worth, which is at most its length.

    The correlations at long lags are noise. So, as in Geyer's initial monotone sequence, they are
    added two at a time, each sum cut down to the one before, for as long as that is positive.
    """
    correlations, total, bound = _correlations(distances), 0.0, np.inf
    for even, odd in zip(correlations, correlations, strict=False):
        bound = min(bound, even + odd)
        if bound <= 0:
            break
        total += bound
    steps_per_independent_state = 2 * total - 1
    return len(distances) / max(steps_per_independent_state, 1.0)


def _correlations(distances: Array) -> Iterator[float]:
    """For the lags 0, 1, 2 and so on: between the chain less its end, and less its start."""
    n = len(distances)
    to_earlier = np.array([row[:i].dot(row[:i]) for i, row in enumerate(distances)])
    to_later = np.einsum("ij,ij->i", distances, distances) - to_earlier
    # The sums of the squared distances among the first 1, 2, ... states, and among the last.
    among_first, among_last = np.cumsum(to_earlier), np.cumsum(to_later[::-1])
    yield 1.0
    for lag in range(1, n - _FEWEST_PAIRS + 1):
        k = n - lag
        early = among_first[k - 1] / (k * (k - 1))  # a variance is half the mean over the pairs
        late = among_last[k - 1] / (k * (k - 1))
        apart = distances.diagonal(lag)
        covariance = (early + late - apart @ apart / k) / 2
        # What does not vary is correlated with nothing. Otherwise one odd tree at either end of a
        # run would decide its size.
        yield float(covariance / np.sqrt(early * late)) if early and late else 0.0
