"""The entry point: runs a command, and turns errors and warnings into short messages."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from numba.core import event

from biomul import __version__
from biomul._errors import BiomulError, BiomulWarning, TimeLimitError, message_of
from biomul._frontends.cli import (
    compare,
    compile,
    concordance,
    consensus,
    infer,
    mast,
    matrix,
    orthologs,
    output,
    polyploidy,
    reading,
    reconcile,
    report,
    runs,
    startup,
    support,
    targets,
)
from biomul._frontends.cli.messages import say, speak_for
from biomul._messages import gist
from biomul._runtime.code_cache import writable_folder
from biomul._runtime.termination import unwinding

#: Each command is a module with ``PURPOSE``, ``add_flags`` and ``run``.
_COMMANDS = {
    command.__name__.rpartition(".")[2]: command
    for command in (
        compare,
        matrix,
        consensus,
        support,
        runs,
        mast,
        reconcile,
        orthologs,
        concordance,
        polyploidy,
        infer,
        report,
        compile,
    )
}


def _parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="biomul",
        description="Find polyploids in gene families, and compare trees that repeat labels.",
        epilog="Reads Newick, NHX, NEXUS, NeXML and PhyloXML, from files, folders or archives, "
        "compressed or not; - is standard input.",
    )
    top.add_argument("--version", action="version", version=f"biomul {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    for name, command in _COMMANDS.items():
        purpose = command.PURPOSE
        parser = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.add_flags(parser)
        parser.set_defaults(flags=frozenset(parser._option_string_actions))
    return top


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            kept = "the code is kept for later runs"
            lost = "no folder can keep the code, so set NUMBA_CACHE_DIR to a writable one"
            say(f"compiling for this machine; {kept if writable_folder() else lost}")

    def on_end(self, _: Any) -> None:
        pass


def _run(argv: Sequence[str] | None) -> None:
    args = _parser().parse_args(argv)
    args.words = sys.argv[1:] if argv is None else list(argv)
    if getattr(args, "output", None) == "-":
        args.output = None
    speak_for(args)
    reading.expand_patterns(args)
    advice_given = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        # The same advice on a thousand trees is given once.
        parts = message_of(message)
        if (advice := gist(parts)) not in advice_given:
            advice_given.add(advice)
            say(parts, "warning")

    with warnings.catch_warnings(), event.install_listener("numba:compile", _CompileNotice()):
        warnings.simplefilter("always", BiomulWarning)
        warnings.showwarning = show
        targets.check(args)
        with output.held_back() if targets.has_file_and_stdout(args) else contextlib.nullcontext():
            _COMMANDS[args.command].run(args)


def _flush_output() -> None:
    """What cannot be written is dropped, or Python would complain of it again as it exits."""
    try:
        if sys.stdout is not None:
            with output.writing_standard_output():
                sys.stdout.flush()
    except OSError:
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
        raise


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line. Returns 0, or 2 for bad input, 1 for no result in time."""
    if sys.stderr is None:  # print would put the messages among the results
        sys.stderr = open(os.devnull, "w")
    try:
        try:
            startup.finish()
            with unwinding():
                _run(argv)
        finally:
            _flush_output()
    except BrokenPipeError:  # as under "| head"
        return 141
    except KeyboardInterrupt:
        say("interrupted")
        startup.leave_threads_behind()
        return startup.INTERRUPTED
    except (BiomulError, OSError, ImportError, MemoryError) as error:
        if isinstance(error, OSError) and error.filename:
            say(f"{error.filename}: {error.strerror}", "error")
        else:
            say(message_of(error) if str(error) else "out of memory", "error")
        return 1 if isinstance(error, TimeLimitError) else 2
    return 0
