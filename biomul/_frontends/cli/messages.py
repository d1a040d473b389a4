"""Messages on standard error, in the words of the command line."""

from __future__ import annotations

import shlex
import sys
from argparse import Namespace
from collections.abc import Collection

from biomul._messages import (
    Advice,
    Either,
    Keyword,
    Message,
    Option,
    Part,
    Place,
    Text,
    Wording,
    as_message,
    parts_of,
)
from biomul._words import quoted

#: The flags that are not spelled as the option of the same meaning is.
_FLAGS = {
    "clades": "--clade",
    "length": "--min-length",
    "out": "-o",
    "p": "-p",
    "support": "--min-support",
    "tag": "--support-tag",
}
#: The flags that stand for an option together with its value.
_SWITCHES = {
    ("errors", "skip"): "--skip-bad",
    ("exact", False): "--best-effort",
    ("kind", "heatmap"): "--heatmap",
    ("labels", "shape"): "--shape",
    ("networks", "unfold"): "--networks",
    ("rooted", False): "--unrooted",
    ("weighted", False): "--unweighted",
}
#: Where each command that has ``--species-tree`` expects that tree.
_SPECIES_TREE_PLACES = {"compare": "second", "matrix": "after --others", "support": "first"}


class CommandWording(Wording):
    """Words options as flags, and advises only what a command with these ``flags`` can do."""

    def __init__(self, command: str | None = None, flags: Collection[str] | None = None) -> None:
        self._command, self._flags = command, flags

    def message(self, message: Message) -> str:
        text = super().message(message)
        parts = *parts_of(message.problem), *parts_of(message.details)
        if any(isinstance(x, Place) and x.in_file() for x in parts):  # tables count from 0
            text += " (a file's trees are counted from 1)"
        return text

    def offers(self, part: Part) -> bool:
        if isinstance(part, Option):
            return self._has(_switch(part) or _flag(part.name))
        return super().offers(part)

    def _has(self, flag: str) -> bool:
        return self._flags is None or flag in self._flags

    def advice(self, advice: Advice) -> Text:
        return {"species_tree": self._for_species_tree}[advice.name]()

    def _for_species_tree(self) -> str:
        """What to do about a tree that is named by label, among trees that need a rule."""
        if self._has("--species-tree"):
            place = _SPECIES_TREE_PLACES.get(self._command or "", "last")
            way = f"put it {place} and pass --species-tree"
        else:
            way = "name the leaves of all the trees alike, as this command has one rule for them"
        return f"if it is a species tree, {way}"

    def chosen(self, either: Either) -> Text | None:
        return either.command

    def option(self, option: Option) -> str:
        if switch := _switch(option):
            return switch
        flag, value = _flag(option.name), option.value
        if value is ... or value is True:
            return self.keyword(Keyword(option.name))
        if isinstance(value, tuple):
            return f"{flag} {'/'.join(map(str, value))}"
        return f"{flag} {'none' if value is None else shlex.quote(str(value))}"

    def keyword(self, keyword: Keyword) -> str:
        return "--labels, --map or --tag" if keyword.name == "labels" else _flag(keyword.name)

    def place(self, place: Place) -> str:
        """What is known of a tree stands in for its index in Python."""
        if not (place.role.endswith("]") and place.source):
            return super().place(place)
        return f"{quoted(place.name)} ({place.source})" if place.name else place.source

    def places(self, places: tuple[Place, ...]) -> str:
        numbered = [found for x in places if not x.name and (found := x.in_file())]
        files = {file for _, file in numbered}
        if len(numbered) == len(places) > 1 and len(files) == 1:
            return f"trees {', '.join(str(number) for number, _ in numbered)} of {files.pop()}"
        return super().places(places)


def _flag(name: str) -> str:
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def _switch(option: Option) -> str | None:
    if isinstance(option.value, (str, bool)):
        return _SWITCHES.get((option.name, option.value))
    return None


_wording = CommandWording()


def speak_for(args: Namespace) -> None:
    """From now on, advise only what the command with these arguments can do."""
    global _wording
    _wording = CommandWording(getattr(args, "command", None), getattr(args, "flags", None))


def say(message: Message | Text, kind: str = "") -> None:
    """Print a remark, or with a ``kind`` an error or a warning."""
    start = f"biomul: {kind}: " if kind else "biomul: "
    print(start + worded(message), file=sys.stderr, flush=True)


def worded(message: Message | Text) -> str:
    return _wording.message(as_message(message))
