"""Numbers in sentences."""

from __future__ import annotations


def counted(n: int, noun: str) -> str:
    """Such as "1 loss", "2 losses" or "1,000 families"."""
    plural = noun[:-1] + "ies" if noun.endswith("y") else noun + "e" * noun.endswith("s") + "s"
    plural = "leaves" if noun == "leaf" else plural
    return f"{n:,} {noun if n == 1 else plural}"
