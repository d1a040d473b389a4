"""Matrices in NumPy's file format, and memory maps of them."""

from __future__ import annotations

import io
import os
import weakref
from pathlib import Path
from typing import IO, Any

import numpy as np

from biomul._runtime.arrays import Array

HEADER_BYTES = 128
DTYPE = "<f8"


def header(shape: tuple[int, ...]) -> bytes:
    text = io.BytesIO()
    fields = {"descr": DTYPE, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(text, fields)
    assert text.tell() == HEADER_BYTES
    return text.getvalue()


def read_only(file: IO[bytes], shape: tuple[int, int], name: Path) -> Array:
    """A map that owns the file, so that `writable_copy` finds it whatever becomes of its name."""
    values: Any = np.memmap(file, DTYPE, "r", HEADER_BYTES, shape)
    values.filename, values._file = Path(os.path.realpath(name)), file
    weakref.finalize(values, file.close)
    return values


def writable_copy(values: Array) -> Array:
    """For a map from `read_only`, the copy takes memory only where it is changed."""
    if file := getattr(values, "_file", None):
        return np.memmap(file, DTYPE, "c", HEADER_BYTES, values.shape)
    return np.array(values)
