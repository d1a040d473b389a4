"""Numbers in sentences."""

from __future__ import annotations

from typing import Any

import numpy as np


def counted(n: int | np.integer[Any], noun: str) -> str:
    """Such as "1 loss", "2 losses" or "1,000 families"."""
    ending = "es" if noun.endswith(("s", "ch")) else "s"
    plural = {"family": "families", "leaf": "leaves"}.get(noun, noun + ending)
    return f"{n:,} {noun if n == 1 else plural}"
