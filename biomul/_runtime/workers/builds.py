"""Making sure that another process runs the same code as this one."""

from __future__ import annotations

import functools
import hashlib

import biomul
from biomul._errors import BiomulError
from biomul._runtime.sources import PACKAGE


@functools.cache
def release() -> str:
    """The version and a digest of the sources, as two checkouts may bear one number."""
    # Hidden files are no modules: macOS keeps the attributes of x.py in ._x.py on some disks.
    modules = (file for file in PACKAGE.rglob("*.py") if not file.name.startswith("."))
    files = sorted(modules, key=lambda file: file.parts)
    digest = hashlib.sha256("".join(file.read_text("utf-8") for file in files).encode())
    return f"biomul {biomul.__version__} (build {digest.hexdigest()[:8]})"


def wrong_release(who: str, found: str, wanted: str) -> BiomulError:
    return BiomulError(f"{who} has {found}, but this run needs {wanted}; install the same there")
