"""Errors and warnings as data, so that Python and the command line can each word them.

A `Message` has a problem, remedies and details. Each is plain text, or a `Phrase` whose values may
name an `Option` or a `Place`. Plain text, and so every name of the user's, is shown as it is::

    Message(
        Phrase("{} looks unrooted", describe(tree, role)),
        Phrase("pass {} to ignore the root", Option("rooted", False)),
        details=f"its labels are {listing(labels)}",
    )

``str`` gives the words for Python. An f-string does too, and thereby loses the parts.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from biomul._words import shortened

_LONGEST_MESSAGE = 3000


class Part:
    """A piece of a message whose words depend on who reads it."""

    def __str__(self) -> str:
        return PYTHON.words(self)


#: Plain text is final, and a part is worded when it is shown.
Text = str | Part


@dataclass(frozen=True)
class Option(Part):
    """An option to pass: ``rooted=False`` or ``--unrooted``. ``...`` stands for any value."""

    name: str
    value: Any = ...


@dataclass(frozen=True)
class Keyword(Part):
    """An option that is only spoken of: ``time_limit`` or ``--time-limit``."""

    name: str


@dataclass(frozen=True)
class Either(Part):
    """Other words for each reader, as for a function and its command. None drops a remedy."""

    python: Text | None
    command: Text | None


@dataclass(frozen=True)
class Advice(Part):
    """A remedy that differs from one command to the next. The command line knows it by name."""

    name: str
    python: Text


@dataclass(frozen=True)
class Place(Part):
    """A tree: its role in the call, such as ``families[3]``, its name, and where it was read."""

    role: str
    name: str | None = None
    source: str | None = None

    def in_file(self) -> tuple[int, str] | None:
        """The tree's number from 1 and its file, if a reader gave it a source of that form."""
        found = re.fullmatch(r"tree (\d+) of (.+)", self.source or "", re.DOTALL)
        return (int(found[1]), found[2]) if found else None


@dataclass(frozen=True)
class Places(Part):
    """Several trees. The command line names a file that they share only once."""

    places: tuple[Place, ...]


class Phrase(Part):
    """A template for `str.format` and its values. The template never holds the user's text."""

    def __init__(self, template: str, *values: Any) -> None:
        self.template, self.values = template, values

    def __repr__(self) -> str:
        return f"Phrase{(self.template, *self.values)!r}"


def joined(separator: str, texts: Iterable[Text]) -> Phrase:
    """`str.join` that keeps the parts."""
    values = tuple(texts)
    literal = separator.replace("{", "{{").replace("}", "}}")
    return Phrase(literal.join("{}" for _ in values), *values)


class Message:
    """What is wrong and where, what the user can do about it, and last any long lists."""

    def __init__(self, problem: Text, *remedies: Text, details: Text = "") -> None:
        self.problem, self.remedies, self.details = problem, remedies, details

    def with_problem(self, problem: Text) -> Message:
        return Message(problem, *self.remedies, details=self.details)

    def with_remedies(self, *remedies: Text) -> Message:
        return Message(self.problem, *remedies, details=self.details)

    def __str__(self) -> str:
        return PYTHON.message(self)

    def __repr__(self) -> str:
        return f"<Message: {self}>"


def as_message(message: Message | Text) -> Message:
    return message if isinstance(message, Message) else Message(message)


def parts_of(text: Text) -> Iterator[Part]:
    """The parts in a text, through all its phrases."""
    todo = [text]
    while todo:
        part = todo.pop()
        if isinstance(part, Phrase):
            todo += part.values
        elif isinstance(part, Places):
            yield from part.places
        elif isinstance(part, Part):
            yield part


def gist(message: Message) -> Hashable:
    """What messages share if they give the same advice for the same problem, on whatever tree.

    That is their remedies, and the templates of the problem without the values that fill them.
    A message without a remedy is only a report, and each of its words counts.
    """
    if not message.remedies:
        return str(message)
    wording: list[str] = []
    todo = [message.problem]
    while todo:
        text = todo.pop()
        if isinstance(text, Phrase):
            wording.append(text.template)
            only_joins = not any(letter.isalpha() for letter in text.template)
            todo += (x for x in text.values if only_joins or isinstance(x, Part))
        elif not isinstance(text, (Place, Places)):
            wording.append(str(text))
    return tuple(wording), tuple(map(str, message.remedies))


class Wording:
    """Words messages for a Python caller. The command line has a subclass."""

    def message(self, message: Message) -> str:
        clauses = message.problem, *filter(self.can_follow, message.remedies), message.details
        return shortened("; ".join(filter(None, map(self.words, clauses))), _LONGEST_MESSAGE)

    def words(self, text: Text) -> str:
        if isinstance(text, Phrase):
            return text.template.format(*map(self._value, text.values))
        if isinstance(text, Advice):
            return self.words(self.advice(text))
        if isinstance(text, Either):
            return self.words(self.chosen(text) or "")
        if isinstance(text, Option):
            return self.option(text)
        if isinstance(text, Keyword):
            return self.keyword(text)
        if isinstance(text, Place):
            return self.place(text)
        if isinstance(text, Places):
            return self.places(text.places)
        return str(text)

    def _value(self, value: Any) -> Any:
        """Numbers are left to the template, which may have a format for them."""
        if isinstance(value, Message):
            return self.message(value)
        return self.words(value) if isinstance(value, Part) else value

    def can_follow(self, remedy: Text) -> bool:
        """Is this remedy open to the reader?"""
        return all(map(self.offers, parts_of(remedy)))

    def offers(self, part: Part) -> bool:
        if isinstance(part, Either):
            text = self.chosen(part)
            return text is not None and self.can_follow(text)
        return True

    def chosen(self, either: Either) -> Text | None:
        return either.python

    def advice(self, advice: Advice) -> Text:
        return advice.python

    def option(self, option: Option) -> str:
        return f"{option.name}=" if option.value is ... else f"{option.name}={option.value!r}"

    def keyword(self, keyword: Keyword) -> str:
        return keyword.name

    def place(self, place: Place) -> str:
        known = []
        if place.name and not place.role.endswith(f"[{place.name!r}]"):
            known.append(repr(shortened(place.name)))
        if place.source:
            known.append(place.source)
        return f"{place.role} ({', '.join(known)})" if known else place.role

    def places(self, places: tuple[Place, ...]) -> str:
        return ", ".join(map(self.place, places))


PYTHON = Wording()
