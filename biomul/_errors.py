"""Errors and warnings."""

from __future__ import annotations

import sys
import warnings
from types import FrameType
from typing import Any

from biomul._messages import Message, Phrase, Text, as_message


class BiomulError(Exception):
    """Base class of biomul's errors."""

    def __init__(self, message: Message | Text = "", *args: Any) -> None:
        self._message = as_message(message)
        super().__init__(str(self._message), *args)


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
        cause: Message | Text,
        file: str | None = None,
        tree: int | None = None,
        line: int | None = None,
        column: int | None = None,
    ) -> None:
        self.file, self.tree, self.line, self.column = file, tree, line, column
        self._cause = message = as_message(cause)
        counted = {"tree": tree, "line": line, "column": column}
        place = [file] if file else []
        place += [f"{what} {number}" for what, number in counted.items() if number]
        if place:
            message = message.with_problem(Phrase("{}: {}", ", ".join(place), message.problem))
        super().__init__(message)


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

    def __init__(self, message: Message | Text, comparison: Any = None) -> None:
        super().__init__(message)
        self.comparison = comparison


class TooLargeError(BiomulError):
    """The problem does not fit in the memory that is available."""


class BiomulWarning(UserWarning):
    """Base class of biomul's warnings."""

    def __init__(self, message: Message | Text = "", *args: Any) -> None:
        self._message = as_message(message)
        super().__init__(str(self._message), *args)


class RootWarning(BiomulWarning):
    """A root that the result depends on seems to be arbitrary or misplaced."""


class LabelWarning(BiomulWarning):
    """Some labels were dropped or left unpaired, or may not mean what they were taken to mean."""


class WeightWarning(BiomulWarning):
    """The trees have weights that the result does not reflect."""


class FormatWarning(BiomulWarning):
    """A file or tree could be read, but may hold something other than it was taken for."""


class SamplingWarning(BiomulWarning):
    """The choice of trees, genes or species can mislead, though the numbers are right."""


def message_of(problem: BaseException) -> Message:
    """The parts of one of biomul's errors or warnings. Any other is all problem."""
    if isinstance(problem, (BiomulError, BiomulWarning)):
        return problem._message
    return Message(str(problem))


def warn(message: Message | Text, category: type[BiomulWarning] = BiomulWarning) -> None:
    """Issue a warning that points at the first caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("biomul."):
        frame, level = frame.f_back, level + 1
    warnings.warn(category(message), stacklevel=level)
