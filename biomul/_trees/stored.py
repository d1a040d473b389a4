"""Versioned pickles of the public classes."""

from __future__ import annotations

from typing import Any

from biomul._errors import BiomulError

#: Later formats add fields and classes. Constructors give new fields defaults, so all still open.
FORMAT = 4


class Stored:
    """Base of classes that pickle as a versioned dictionary of plain fields."""

    __slots__ = ()

    def _fields(self) -> dict[str, Any]:
        """Keyword arguments from which the constructor makes an equal object."""
        raise NotImplementedError

    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        return FORMAT, self._fields()

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        version, fields = state
        if version > FORMAT:
            raise BiomulError(f"this {type(self).__name__} was stored by a newer biomul; upgrade")
        type(self).__init__(self, **fields)
