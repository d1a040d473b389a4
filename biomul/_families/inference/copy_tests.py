"""Tests of copy numbers against what single duplications and losses can give.

Those leave a geometric number of copies of a lineage, or a mixture of such laws if the families
differ in their rates. So the chance of one more copy never *falls* as the copies rise, and there
is no *hump* at two copies: n2^2 <= n1 n3. Nor is there a *rise*, with any number commoner than
one. A genome duplication breaks these rules.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array

#: A second subgenome takes a fall to less than this share, or a hump of at least this ratio.
_DEEP_FALL, _HIGH_HUMP = 0.6, 2.0
_FEWEST_LINEAGES, _CLEAR = 10, 2.5
#: A family with three genes of one species often has four of a relative. So a filter at three
#: raises the hump a little, and the test then asks for so many standard errors more.
_IF_FILTERED = 0.5
#: Twice the log of a ratio of likelihoods. One subgenome more exceeds it by chance once in 80.
_CLEARLY_LIKELIER = 5.0
_TINY = 1e-9


class Outcome(NamedTuple):
    """The last axis goes over k, from 2. Each z is in standard errors, and 0 where untested."""

    z: Array
    z_if_large: Array  # of the tests whose effect is large enough for a subgenome
    share: Array  # of the lineages with any copy, those with k or more


class Ceiling(NamedTuple):
    """What the whole families say of a filter that the user may have applied."""

    greatest: int  # no family has more genes of a species
    background: float  # the least ratio of two genes to one among the species


def ceiling_of(numbers: Array) -> Ceiling:
    """``numbers[x, k]`` families have k genes of the species x."""
    one, two = numbers[:, 1] + 1, numbers[:, 2] + 1
    ratios = (two + 2 * np.sqrt(two)) / one  # upper bounds, since the least of many is low by luck
    return Ceiling(int(np.flatnonzero(numbers.any(axis=0)).max(initial=0)), float(ratios.min()))


def tested(copies: Array, ceiling: Ceiling) -> Outcome:
    """Test for k subgenomes. ``copies[..., j]`` lineages left j copies, and the last j or more."""
    k = np.arange(2, copies.shape[-1] - 1)
    at_least = copies[..., :0:-1].cumsum(axis=-1)[..., ::-1] + _TINY
    fewer, these, more = at_least[..., :-2], at_least[..., 1:-1], at_least[..., 2:]
    z, is_deep = _fall(fewer, these, more)
    z[..., k + 1 == ceiling.greatest] = 0  # a filter would have taken the tail from ``more``
    z_if_large = np.where(is_deep, z, 0)
    z_of_hump, is_high = _hump(*(copies[..., j] + _TINY for j in (1, 2, 3)))
    if ceiling.greatest == 3:
        z_of_hump = z_of_hump - _IF_FILTERED
    z_of_rise = _excess(copies[..., 2:-1].max(axis=-1), copies[..., 1], 1)
    z[..., 0] = np.max([z[..., 0], z_of_hump, z_of_rise], axis=0)
    z_if_large[..., 0] = np.max([z_if_large[..., 0], np.where(is_high, z_of_hump, 0), z_of_rise], 0)
    is_tested = (k < ceiling.greatest) | _is_too_common_for_a_filter(copies, ceiling)
    is_tested &= these >= _FEWEST_LINEAGES
    share = these / at_least[..., :1]
    return Outcome(np.where(is_tested, z, 0), np.where(is_tested, z_if_large, 0), share)


def _is_too_common_for_a_filter(copies: Array, ceiling: Ceiling) -> Array:
    """If larger families were left out, every species shows a fall at the greatest number.

    So that counts only if it is half as common as any smaller number, and clearly commoner than
    twice the rate of the least duplicated species would make it.
    """
    these, before = copies[..., 2:-1], np.maximum.accumulate(copies[..., 1:-2], axis=-1)
    z = _excess(these, before, min(2 * ceiling.background, 1))
    return (2 * these >= before) & (z > _CLEAR)


def _excess(these: Array, others: Array, ratio: float) -> Array:
    """By how many standard errors one count is above a multiple of another."""
    return (these - ratio * others) / np.sqrt(these + ratio**2 * others + _TINY)


def _fall(fewer: Array, these: Array, more: Array) -> tuple[Array, Array]:
    """Compare the chance of a k-th copy with that of the next, as two proportions."""
    before, after, both = these / fewer, more / these, (these + more) / (fewer + these)
    variance = both * (1 - both) * (1 / fewer + 1 / these)
    # A chance that only drops back after a rise by luck has not fallen deep.
    is_deep = after < _DEEP_FALL * np.minimum.accumulate(before, axis=-1)
    return (before - after) / np.sqrt(variance + _TINY), is_deep


def _hump(one: Array, two: Array, three: Array) -> tuple[Array, Array]:
    """The signed root of the deviance from the likeliest law that is as 1 to r to r^2."""
    total = one + two + three
    extra = (two + 2 * three) / total
    # That law has the same mean, so (2 - extra) r^2 + (1 - extra) r - extra = 0.
    r = 2 * extra / (1 - extra + np.sqrt(1 + 6 * extra - 3 * extra**2) + _TINY)
    expected = [total * r**j / (1 + r + r**2) for j in range(3)]
    deviance = 2 * sum(n * np.log(n / e) for n, e in zip((one, two, three), expected, strict=True))
    z = np.sign(two - expected[1]) * np.sqrt(np.maximum(deviance, 0))
    return z, two**2 >= _HIGH_HUMP * (one + 0.5) * (three + 0.5)


def fewest_that_fit(copies: Array, greatest: int) -> Array:
    """The fewest subgenomes whose best law is not clearly less likely than one of more.

    A lineage keeps each subgenome with one chance, and each of those leaves a geometric number of
    copies. Both rates are free, so more subgenomes fit better only where the numbers vary less
    than any rate of single duplications allows.
    """
    seen = copies[..., 1 : min(greatest + 1, copies.shape[-1] - 1)]
    likelihoods = (seen @ _log_laws(seen.shape[-1])).reshape(*seen.shape[:-1], seen.shape[-1], -1)
    best = likelihoods.max(axis=-1)
    fits = 2 * (best.max(axis=-1, keepdims=True) - best) <= _CLEARLY_LIKELIER
    return fits.argmax(axis=-1) + 1


@functools.cache
def _log_laws(most: int) -> Array:
    """For 1 to ``most`` copies, given that they are in this range: a column for each law."""
    kept, more = np.linspace(0.01, 0.999, 50)[:, None], np.linspace(0.002, 0.8, 40)
    laws = np.zeros((most, most, 2, len(kept), len(more)))

    def binomial(n: int, k: int) -> Array:
        return math.comb(n, k) * kept**k * (1 - kept) ** (n - k)

    for k in range(1, most + 1):
        for s in range(1, k + 1):
            # Any subgenome may lose the gene, or one of them must keep it.
            of_subgenomes = np.array([binomial(k, s), binomial(k - 1, s - 1)])
            for n in range(s, most + 1):
                of_copies = math.comb(n - 1, s - 1) * (1 - more) ** s * more ** (n - s)
                laws[n - 1, k - 1] += of_subgenomes * of_copies
    return np.log(laws / laws.sum(axis=0)).reshape(most, -1)
