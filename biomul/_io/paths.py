"""How files are named in messages.

A page that is sent to others should not tell where on its maker's machine the input lies.
"""

from __future__ import annotations

import contextlib
import contextvars
import os
from collections.abc import Iterable, Iterator

Path = str | os.PathLike[str]

_HIDDEN_FOLDERS: contextvars.ContextVar[tuple[str, ...]] = contextvars.ContextVar(
    "hidden folders", default=()
)


def shown(path: Path) -> str:
    """The path as it was given, less any folder that `relative_to_inputs` hides."""
    text = os.fspath(path)
    for folder in _HIDDEN_FOLDERS.get():
        if text.startswith((folder + "/", folder + os.sep)):
            return text[len(folder) :].lstrip("/" + os.sep)
    return text


@contextlib.contextmanager
def relative_to_inputs(given: Iterable[Path]) -> Iterator[None]:
    """Let each of these paths that is absolute lose its folder, and so every path below it.

    Where two would then read alike, they all lose only the folder that they have in common.
    """
    paths = {os.fspath(path).rstrip("/\\") for path in given if os.path.isabs(path)}
    folders = {os.path.dirname(path) for path in paths}
    if len({os.path.basename(path) for path in paths}) < len(paths):
        with contextlib.suppress(ValueError):  # different drives have no common folder
            folders = {os.path.commonpath(list(folders))}
    spellings = folders | {os.path.normpath(folder) for folder in folders if folder}
    longest_first = sorted((x for x in spellings if x.strip("/\\")), key=len, reverse=True)
    token = _HIDDEN_FOLDERS.set(tuple(longest_first))
    try:
        yield
    finally:
        _HIDDEN_FOLDERS.reset(token)
