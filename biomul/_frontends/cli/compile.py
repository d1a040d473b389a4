"""``biomul compile``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from biomul._errors import BiomulError
from biomul._frontends.cli.messages import say
from biomul._frontends.samples import solve_samples
from biomul._runtime.code_cache import writable_folder

PURPOSE = "compile everything now, for a container or before cluster jobs"


def add_flags(command: ArgumentParser) -> None:
    """It has none."""


def run(args: Namespace) -> None:
    if not writable_folder():
        raise BiomulError("no folder can keep compiled code; set NUMBA_CACHE_DIR to a writable one")
    solve_samples(lambda topic: say(f"preparing {topic}"))
    say("all code is compiled for this kind of processor")
