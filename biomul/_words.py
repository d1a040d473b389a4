"""Numbers, names and lists in sentences."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

_LONGEST_QUOTE = 80


def counted(n: int | np.integer[Any], noun: str) -> str:
    """Such as "1 loss", "2 losses" or "1,000 families"."""
    ending = "es" if noun.endswith(("s", "ch")) else "s"
    plural = {"family": "families", "leaf": "leaves"}.get(noun, noun + ending)
    return f"{n:,} {noun if n == 1 else plural}"


def listing(items: Iterable[str], most: int = 6) -> str:
    """Join the first few items for a message, and count the rest."""
    every = list(items)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(shortened(item, 2 * _LONGEST_QUOTE) for item in every[:most]) + rest


def shortened(text: str, most: int = _LONGEST_QUOTE) -> str:
    """The text, or its two ends if it is long."""
    return text if len(text) <= most else f"{text[: most * 2 // 3]}...{text[3 - most // 3 :]}"


def quoted(text: str) -> str:
    """A name or other piece of the input, for a message."""
    return repr(shortened(text))
