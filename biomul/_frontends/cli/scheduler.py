"""``--scheduler``: sending a command's work to a Dask cluster."""

from __future__ import annotations

import contextlib
import logging
from argparse import ArgumentParser
from collections.abc import Iterator
from typing import Any

from biomul._errors import OptionError


def add_flag(command: ArgumentParser) -> None:
    purpose = "send the work to this Dask scheduler"
    command.add_argument("--scheduler", metavar="ADDRESS", help=purpose)


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask; install biomul with its 'dask' extra") from error
    with contextlib.ExitStack() as stack:
        stack.callback(logging.disable, logging.root.manager.disable)
        logging.disable(logging.ERROR)  # Dask logs tracebacks, which would bury our one line
        try:
            client = stack.enter_context(Client(address, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise OptionError(f"no Dask scheduler answers at {address} ({error})") from None
        yield client
