"""Branch lengths from their text, to the same last bit as Python's ``float``."""

from __future__ import annotations

import numpy as np

from biomul._io.newick.kernels.buffers import LENGTH, LENGTH_END
from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, kernel, wide

#: In place of a number that is left to ``float``.
UNUSUAL = np.inf

_POWERS = np.array([float(10**k) for k in range(23)])  # all exact
_ZERO, _POINT, _MINUS, _E = b"0.-e"


@inlined
def _halves(x: float) -> tuple[float, float]:
    """Two floats of half the digits each, so that their products are exact."""
    spread = 134217729.0 * x
    high = spread - (spread - x)
    return high, x - high


@inlined
def _quotient(digits: int, power: float) -> float:
    """One division rounds rightly if ``digits`` is a float. If not, its remainder is added."""
    rough = digits / power
    if digits < 1 << 53:
        return rough
    (a, b), (c, d), product = _halves(rough), _halves(power), rough * power
    lost = ((a * c - product) + a * d + b * c) + b * d
    rest = ((float(digits) - product) - lost + (digits - wide(float(digits)))) / power
    less, more = rough + rest * (1 - 1e-9), rough + rest * (1 + 1e-9)
    return less if less == more else UNUSUAL


@inlined
def _more_digits(text: Array, at: int, last: int, number: int) -> tuple[int, int]:
    """Append digits to a number while it has room. Also returns where that ends."""
    while at < last and number < 10**17:
        digit = wide(text[np.uint64(at)]) - _ZERO
        if np.uint64(digit) > 9:
            break
        number, at = 10 * number + digit, at + 1
    return number, at


@inlined
def _decimal(text: Array, first: int, last: int) -> float:
    places = power = 0
    digits, at = _more_digits(text, first + (text[first] == _MINUS), last, 0)
    if at < last and text[at] == _POINT:
        digits, end = _more_digits(text, at + 1, last, digits)
        places, at = end - at - 1, end
    if at + 2 < last and text[at] | 32 == _E and text[at + 1] == _MINUS and last - at < 6:
        power, at = _more_digits(text, at + 2, last, 0)
    if at < last or places + power >= len(_POWERS):
        return UNUSUAL
    value = _quotient(digits, _POWERS[places + power])
    return -value if text[first] == _MINUS and value != UNUSUAL else value


@kernel
def read_lengths(text: Array, span: Array, lengths: Array) -> int:
    """From spans that the scanner has checked; NaN for none. Returns how many are UNUSUAL."""
    n_unusual = 0
    for v in range(len(lengths)):
        first, last = wide(span[v, LENGTH]), wide(span[v, LENGTH_END])
        lengths[v] = _decimal(text, first, last) if first < last else np.nan
        n_unusual += lengths[v] == UNUSUAL
    return n_unusual
