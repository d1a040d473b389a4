"""Colouring the trees of a matrix by a value of each."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from biomul._errors import OptionError
from biomul._frontends.plots.canvas import DIM, PALETTE, PLAIN, line_key, pyplot, shown
from biomul._words import listing, quoted

_SHAPES, _MOST_STEPS, _MOST_KEYS = "os^Dv<>P", 8, 32
#: How BEAST and MrBayes name the trees of a chain.
_STATE = re.compile(r"(?:STATE|gen|rep)[._](\d+)")


class Titled(list[Any]):
    """A value per tree, with a name for the colour bar, such as a pandas Series has."""

    def __init__(self, values: Iterable[Any], name: str) -> None:
        super().__init__(values)
        self.name = name


class Groups:
    """A colour and a shape per tree. Numbers get a colour bar, and other values a legend."""

    def __init__(self, values: Sequence[Any], title: str, shades: str = "viridis") -> None:
        from matplotlib.colors import to_rgba_array

        known = np.array([not _missing(x) for x in values])
        given = [x for x, has in zip(values, known, strict=True) if has]
        self._title, self._shades = title, shades
        self._scale: Any = None
        self._steps: list[float] = []
        self._keys: list[tuple[str, Any]] = []
        self.colours = to_rgba_array([DIM] * len(values))
        self.shapes = np.full(len(values), _SHAPES[0])
        if given and all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in given):
            self.colours[known] = self._by_number(np.array(given, float))
        elif given:
            number = {text: k for k, text in enumerate(dict.fromkeys(map(str, given)))}
            colours, shapes = zip(*(_looks(number[str(x)]) for x in given), strict=True)
            self.colours[known], self.shapes[known] = to_rgba_array(colours), shapes
            self._keys = [(x, _key(*_looks(k))) for x, k in number.items() if k < _MOST_KEYS]
            if len(number) > _MOST_KEYS:
                self._keys.append((f"and {len(number) - _MOST_KEYS:,} more", line_key(DIM, 0)))
        if not known.all():
            self._keys.append(("no value", _key(DIM, _SHAPES[0])))

    def _by_number(self, values: Any) -> Any:
        """A few whole numbers, such as those of clusters, each get a colour of their own."""
        from matplotlib.colors import ListedColormap, Normalize

        steps, step = np.unique(values, return_inverse=True)
        shades, limits = pyplot().colormaps[self._shades], (steps[0], steps[-1])
        if len(steps) <= _MOST_STEPS and (steps == steps.round()).all():
            self._steps, values = steps.tolist(), step
            shades, limits = ListedColormap(PALETTE[: len(steps)]), (-0.5, len(steps) - 0.5)
        self._scale = pyplot().cm.ScalarMappable(Normalize(*limits), shades)
        return self._scale.to_rgba(values)

    def explain(self, ax: Any) -> list[tuple[str, Any]]:
        """Add the colour bar, if there is one, and return the keys for the legend."""
        if self._scale is not None:
            bar = ax.figure.colorbar(self._scale, ax=ax, shrink=0.7)
            bar.set_label(shown(self._title), **PLAIN)
            if self._steps:
                bar.set_ticks(range(len(self._steps)), labels=[f"{x:g}" for x in self._steps])
        return list(self._keys)


def _missing(value: Any) -> bool:
    return not math.isfinite(value) if isinstance(value, numbers.Real) else value is None


def _looks(k: int) -> tuple[str, str]:
    return PALETTE[k % len(PALETTE)], _SHAPES[k // len(PALETTE) % len(_SHAPES)]


def _key(colour: str, shape: str) -> Any:
    return line_key(colour, 0, marker=shape)


def groups_of(
    groups: Any, names: list[str], drawn: Sequence[int], shades: str = "viridis"
) -> Groups | None:
    """The groups of the ``drawn`` trees. A mapping or Series that has every name goes by name."""
    if groups is None:
        return None
    keyed = {str(key): x for key, x in groups.items()} if hasattr(groups, "items") else {}
    if keyed and keyed.keys() >= set(names) and len(keyed) == len(groups):
        values = [keyed[name] for name in names]
    elif isinstance(groups, Mapping):
        absent = listing(quoted(name) for name in names if name not in keyed)
        raise OptionError(f"groups has no value for {absent}")
    else:
        values = list(groups)
        if len(values) != len(names):
            raise OptionError(f"groups has {len(values)} values for {len(names)} trees")
    title = str(getattr(groups, "name", None) or "groups")
    return Groups([values[i] for i in drawn], title, shades)


def chain_order(names: list[str]) -> Groups | None:
    """The generations of the trees, if their names show that they are one Markov chain."""
    states = [int(found[1]) for found in map(_STATE.fullmatch, names) if found]
    is_chain = len(states) == len(names) > _MOST_STEPS and (np.diff(states) > 0).all()
    return Groups(states, "generation") if is_chain else None
