"""Run the benchmarks that are named, or all. Exits 1 if a target is missed."""

import importlib
import os
import platform
import sys
import warnings
from pathlib import Path

import pytest

import biomul
from benchmarks import measure

GROUPS = sorted({x.stem for x in Path(__file__).parent.glob("[a-z]*.py")} - {"measure"})


def main(words):
    """A word is a group, or one benchmark such as ``rf.start_up``."""
    warnings.simplefilter("ignore", biomul.BiomulWarning)
    print(f"Python {platform.python_version()}, {platform.machine()}, {os.cpu_count()} cores")
    for word in words or GROUPS:
        group, _, only = word.partition(".")
        if group not in GROUPS:
            sys.exit(f"choose among {', '.join(GROUPS)}")
        for benchmark in importlib.import_module(f"benchmarks.{group}").BENCHMARKS:
            if only in ("", benchmark.__name__):
                try:
                    benchmark()
                except pytest.skip.Exception as reason:
                    print(f"skipped {group}.{benchmark.__name__}: {reason}")
    return int(bool(measure.missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
