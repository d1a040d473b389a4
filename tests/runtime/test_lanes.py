"""The vectors of the polyploidy search, against NumPy."""

import numpy as np

from biomul._runtime.jit import kernel
from biomul._runtime.lanes import LANES, equal, least, load, store


@kernel
def _operate(given, found):
    a, b = load(given, 0), load(given, 1)
    store(found, 0, a + b)
    store(found, 1, a - b)
    store(found, 2, a * b)
    store(found, 3, a | b)
    store(found, 4, least(a, b))
    store(found, 5, equal(a, b))
    store(found, 6, (a + 3) * 2 - 1 | 8)


def test_each_lane_is_worked_out_by_itself():
    a, b = given = np.random.default_rng(0).integers(-3, 4, (2, LANES), np.int32)
    found = np.zeros((7, LANES), np.int32)
    _operate(given, found)
    expected = a + b, a - b, a * b, a | b, np.minimum(a, b), a == b, (a + 3) * 2 - 1 | 8
    assert np.array_equal(found, expected) and 0 < found[5].sum() < LANES
