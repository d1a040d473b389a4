"""Messages on standard error, in the words of the command line."""

from __future__ import annotations

import sys
from argparse import Namespace

from biomul._messages import (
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
    "labels": "--labels, --map or --tag",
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
#: Where argparse keeps the flags that it does not keep under their own name.
_DESTINATIONS = {
    "--labels, --map or --tag": "labels",
    "--shape": "labels",
    "--unrooted": "rooted",
    "--unweighted": "weighted",
    "-o": "output",
}


class CommandWording(Wording):
    """Words options as flags, and advises only what the command with these arguments can do."""

    def __init__(self, args: Namespace | None = None) -> None:
        self._args = args

    def message(self, message: Message) -> str:
        places = (x for x in parts_of(message.problem) if isinstance(x, Place))
        text = super().message(message)
        if any(x.source and x.source.startswith("tree ") for x in places):  # tables count from 0
            text += " (a file's trees are counted from 1)"
        return text

    def offers(self, part: Part) -> bool:
        if isinstance(part, Option) and self._args is not None:
            flag = _switch(part) or self.keyword(Keyword(part.name))
            return hasattr(self._args, _DESTINATIONS.get(flag, flag.lstrip("-").replace("-", "_")))
        return super().offers(part)

    def chosen(self, either: Either) -> Text | None:
        return either.command

    def option(self, option: Option) -> str:
        if switch := _switch(option):
            return switch
        flag, value = self.keyword(Keyword(option.name)), option.value
        if value is ... or value is True:
            return flag
        if isinstance(value, tuple):
            return f"{flag} {'/'.join(map(str, value))}"
        return f"{flag} {'none' if value is None else value}"

    def keyword(self, keyword: Keyword) -> str:
        return _FLAGS.get(keyword.name, "--" + keyword.name.replace("_", "-"))

    def place(self, place: Place) -> str:
        """What is known of a tree stands in for its index in Python."""
        if not (place.role.endswith("]") and place.source):
            return super().place(place)
        return f"{quoted(place.name)} ({place.source})" if place.name else place.source


def _switch(option: Option) -> str | None:
    if isinstance(option.value, (str, bool)):
        return _SWITCHES.get((option.name, option.value))
    return None


_wording = CommandWording()


def speak_for(args: Namespace) -> None:
    """From now on, advise only what the command with these arguments can do."""
    global _wording
    _wording = CommandWording(args)


def say(message: Message | Text, kind: str = "") -> None:
    """Print a remark, or with a ``kind`` an error or a warning."""
    start = f"biomul: {kind}: " if kind else "biomul: "
    print(start + worded(message), file=sys.stderr, flush=True)


def worded(message: Message | Text) -> str:
    return _wording.message(as_message(message))
