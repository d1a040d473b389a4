"""The examples as whole processes, with nothing compiled and with everything."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import report, timed

EXAMPLES = Path(__file__).parents[1] / "examples"
COMMANDS = {
    "comparison": "compare first.nwk second.nwk --plot {folder}/tanglegram.png",
    "reconciliation of 5 families": "reconcile species.nwk sample.nwk",
    "reconciliation of 60 families": "reconcile polyploid/species.nwk polyploid/families.nwk",
}


def seconds(words, cache, always_compile, repeat):
    command = [sys.executable, "-m", "biomul", *words, "--labels", "^[^_]+"]
    settings = {"NUMBA_CACHE_DIR": cache, "BIOMUL_ALWAYS_COMPILE": "1" if always_compile else ""}
    options = {"cwd": EXAMPLES, "env": os.environ | settings, "capture_output": True}
    return timed(subprocess.run, command, check=True, repeat=repeat, **options)[0]


def examples():
    for what, command in COMMANDS.items():
        with tempfile.TemporaryDirectory() as folder:
            words = [word.format(folder=folder) for word in command.split()]
            first = seconds(words, folder, always_compile=False, repeat=1)
            compiling = seconds(words, folder, always_compile=True, repeat=1)
            later = seconds(words, folder, always_compile=False, repeat=3)
        figures = f"{first:.1f} s, later {later:.1f} s, compiling {compiling:.1f} s"
        report(f"First {what}", figures, "3 times the later", first <= 3 * later)


BENCHMARKS = [examples]
