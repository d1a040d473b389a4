"""Checking the values of options."""

from __future__ import annotations

from typing import Any

from biomul._errors import OptionError
from biomul._messages import Keyword, Phrase


def require_choice(name: str, value: Any, choices: tuple[Any, ...]) -> None:
    if value not in choices:
        allowed = ", ".join(map(repr, choices))
        raise OptionError(Phrase("{} must be one of {}, not {!r}", Keyword(name), allowed, value))
