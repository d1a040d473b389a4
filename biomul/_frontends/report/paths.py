"""A page is sent to others, so it does not tell where on its maker's machine the input lies."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterable


class ShortPaths:
    """Writes paths relative to the folder in which the input was named.

    Each of the ``given`` paths that is absolute loses its folder, and so does every path below it.
    Where two would then read alike, they all lose only the folder that they have in common.
    """

    def __init__(self, given: Iterable[str | os.PathLike[str]]) -> None:
        paths = {os.fspath(path).rstrip("/\\") for path in given if os.path.isabs(path)}
        folders = {os.path.dirname(path) for path in paths}
        if len({os.path.basename(path) for path in paths}) < len(paths):
            with contextlib.suppress(ValueError):  # different drives have no common folder
                folders = {os.path.commonpath(list(folders))}
        spellings = folders | {os.path.normpath(folder) for folder in folders if folder}
        named = sorted((x for x in spellings if x.strip("/\\")), key=len, reverse=True)
        either = "|".join(map(re.escape, named))
        self._folder = re.compile(rf"(?<![\w./\\])(?:{either})[/\\]+") if named else None

    def __call__(self, text: str) -> str:
        return self._folder.sub("", text) if self._folder else text
