"""Errors and warnings."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any

_LONGEST_QUOTE, _LONGEST_WORD, _LONGEST_MESSAGE = 80, 400, 3000
_WORD = re.compile(rf"(?<!\S)\S{{{_LONGEST_WORD + 1},}}")
_QUOTE = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)""")


class BiomulError(Exception):
    """Base class of biomul's errors."""

    def __init__(self, *args: Any) -> None:
        super().__init__(*(_readable(x) if isinstance(x, str) else x for x in args))


class TreeFormatError(BiomulError, ValueError):
    """A file or string is not a readable tree.

    Attributes
    ----------
    file : str or None
        Name of the input.
    tree, line, column : int or None
        Where the fault lies, each counted from 1.
    """

    def __init__(
        self,
        cause: str,
        file: str | None = None,
        tree: int | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        self.file, self.tree, self.line, self.column = file, tree, line, column
        self._cause = cause = _readable(cause)
        counted = {"tree": tree, "line": line, "column": column}
        place = [file] if file else []
        place += [f"{what} {number}" for what, number in counted.items() if number]
        super().__init__(f"{', '.join(place)}: {cause}" if place else cause)


class LabelError(BiomulError, ValueError):
    """Leaves cannot be labelled, or the labels of two trees do not correspond."""


class BranchLengthError(BiomulError, ValueError):
    """Branch lengths are missing, partial or not finite where they are needed."""


class OptionError(BiomulError, ValueError):
    """An option has a value that cannot be used."""


class TimeLimitError(BiomulError):
    """The optimum was not proven within ``time_limit``.

    Attributes
    ----------
    comparison : Comparison or None
        The best pairing found, with its bounds. None for an agreement of three or more trees.
    """

    def __init__(self, message: str, comparison: Any = None) -> None:
        super().__init__(message)
        self.comparison = comparison


class TooLargeError(BiomulError):
    """The problem does not fit in the memory that is available."""


class BiomulWarning(UserWarning):
    """Base class of biomul's warnings."""


def warn(message: str) -> None:
    """Issue a warning that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("biomul."):
        frame, level = frame.f_back, level + 1
    warnings.warn(_readable(message), BiomulWarning, stacklevel=level)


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


def _readable(message: str) -> str:
    """Every error and warning passes through here, so none is long, whatever it quotes."""
    message = shortened(message, 100 * _LONGEST_MESSAGE)
    message = _QUOTE.sub(lambda quote: shortened(quote[0], 2 * _LONGEST_QUOTE), message)
    return shortened(_WORD.sub(lambda word: shortened(word[0]), message), _LONGEST_MESSAGE)
