"""What reading may cost. A small compressed file can stand for any amount of text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from biomul._errors import TooLargeError, TreeFormatError

#: The most text that may pass without a complete tree, and so the most that one tree may take.
MAX_BYTES = 1 << 29
#: The most words and comments that may pass without a tree. A line or a file counts as several.
MAX_STEPS = 3_000_000
#: The most nodes of one Newick tree. Depth has no limit of its own.
MAX_NODES = 1 << 24
#: The most trees of one source that are held at once.
MAX_TREES = 2_000_000

MAX_XML_ELEMENTS, MAX_XML_ATTRIBUTES, MAX_XML_NODES = 3_000_000, 8_000_000, 500_000
#: How deeply XML elements other than ``clade`` may nest.
MAX_XML_NESTING = 100

MAX_MAP_BYTES, MAX_MAP_LINES, MAX_MAP_FIELDS = 1 << 27, 2_000_000, 8_000_000


class OverLimit(TreeFormatError, TooLargeError):
    """The input is larger than is read. Unlike damage, this is never skipped."""


class Allowance:
    """What one source may still use up. Each tree earns some of it back, so streams can be long."""

    def __init__(self, name: str | None) -> None:
        self.name, self.bytes, self._steps = name, MAX_BYTES, MAX_STEPS

    def charged(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        for block in blocks:
            self.bytes -= len(block)
            if self.bytes < 0:
                cause = f"more than {MAX_BYTES >> 20} MiB of text in one tree, or outside the trees"
                raise OverLimit(f"too large to read: {cause}", self.name)
            yield block

    def step(self, count: int = 1) -> None:
        self._steps -= count
        if self._steps < 0:
            cause = "too large to read: too many lines, words or files that are no trees"
            raise OverLimit(cause, self.name)

    def earn(self, n_trees: int, n_bytes: int) -> None:
        """Trees earn more than their text, for wide encodings and for what lies around them."""
        self.bytes = min(self.bytes + 8 * n_bytes + 4096 * n_trees, MAX_BYTES)
        self._steps = min(self._steps + 100 * n_trees + n_bytes // 8, MAX_STEPS)
