"""How a long kernel is stopped: by a flag that another thread sets, or by running out of work.

One unit of work is about one nanosecond.
"""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, shared_first

FLAG, LEFT = 0, 1
UNLIMITED = 1 << 62

#: What a kernel returns when its budget ended it.
STOPPED = -1


def new_budget(work: int = UNLIMITED) -> Array:
    return np.array([0, work], np.int64)


@inlined
def spent(budget: Array, work: int) -> bool:
    """Charge some work, and say whether the kernel must stop."""
    budget[LEFT] -= work
    return budget[LEFT] < 0 or shared_first(budget) != 0
