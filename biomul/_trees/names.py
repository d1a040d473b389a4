"""Names for programs that need each leaf to have its own."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence


def unique_names(labels: Sequence[str]) -> list[str]:
    """Copies of ``x`` become ``x_1``, ``x_2`` and so on, passing over names that are taken."""
    copies = Counter(labels)
    taken = {label for label, count in copies.items() if count == 1 and label}
    serials = {label: itertools.count(1) for label in copies.keys() - taken}
    names = []
    for label in labels:
        name = label
        if label in serials:
            candidates = (f"{label or 'leaf'}_{serial}" for serial in serials[label])
            name = next(name for name in candidates if name not in taken)
            taken.add(name)
        names.append(name)
    return names
