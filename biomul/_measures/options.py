"""The options of a comparison, as the measures get them."""

from __future__ import annotations

from typing import Literal, NamedTuple

Mismatch = Literal["error", "prune", "expand", "match", "charge"]

TIME_LIMIT = 60.0


class Options(NamedTuple):
    """Once they are resolved for some trees, ``rooted`` and ``weighted`` are no longer None."""

    metric: str
    rooted: bool | None = None
    mismatch: str = "error"
    normalize: bool = False
    p: int = 1
    weighted: bool | None = None
    time_limit: float | None = TIME_LIMIT
