"""Which source files a piece of machine code was made from."""

from __future__ import annotations

import functools
import hashlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1]

_IMPORT = re.compile(rb"^from biomul\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _read(file: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files of the package that it imports from."""
    text, imported = file.read_bytes(), []
    for module, names in _IMPORT.findall(text):
        base = PACKAGE.joinpath(*module.decode().split("."))
        if base.is_dir():
            members = (base / f"{name}.py" for name in re.findall(r"\w+", names.decode()))
            imported += [x if x.exists() else base / "__init__.py" for x in members]
        else:
            imported.append(base.with_suffix(".py"))
    return hashlib.sha256(text).digest(), imported


def sources(file: Path) -> list[Path]:
    """A module's file, and all that it can take a routine, a constant or a setting from."""
    found, todo = {file}, [file]
    while todo:
        new = set(_read(todo.pop())[1]) - found
        found |= new
        todo += new
    return sorted(found)


@functools.cache
def digest(file: str) -> bytes:
    """It changes with any of a module's `sources`. Ask on import, before an upgrade can come."""
    return hashlib.sha256(b"".join(_read(x)[0] for x in sources(Path(file)))).digest()
