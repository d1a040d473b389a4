"""``biomul matrix``."""

from __future__ import annotations

import contextlib
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from biomul._collections.matrix import distance_matrix
from biomul._compare.labels import Labeller
from biomul._errors import OptionError
from biomul._frontends.cli import flags, output, reading

PURPOSE = "distances between all pairs of trees"


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("files", nargs="+", metavar="FILE", help="their trees are taken together")
    flags.add_distance(command)
    command.add_argument(
        "--others", metavar="FILE", help="compare with these trees, not each other"
    )
    command.add_argument(
        "--format", choices=("tsv", "phylip", "npy"), help="default: by the ending of -o, else tsv"
    )
    command.add_argument(
        "--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler"
    )
    command.add_argument("--heatmap", action="store_true", help="make --plot a heat map")
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    options, form = flags.options(args), _matrix_format(args)
    samples = reading.samples(args, args.files + [args.others] * bool(args.others))
    others = samples.pop() if args.others else None
    if args.species_tree and others is None:
        raise OptionError("--species-tree describes --others, which is missing")
    with _cluster(args.scheduler) as client:
        matrix = distance_matrix(
            [tree for sample in samples for tree in sample],
            others=others,
            threads=args.threads,
            executor=client,
            out=args.output if form == "npy" else None,
            labels=Labeller(args.labels, others if others and args.species_tree else ()),  # type: ignore[arg-type]
            **options._asdict(),
        )
    groups = None
    if len(samples) > 1:
        short = [Path(file).name for file in args.files]
        files = short if len(set(short)) == len(short) else args.files
        groups = [file for file, sample in zip(files, samples, strict=True) for _ in sample]
        own = [tree.name or i for sample in samples for i, tree in enumerate(sample)]
        matrix.names = [f"{file}:{name}" for file, name in zip(groups, own, strict=True)]
    output.write_matrix(args.output, matrix, form)
    output.save_plot(
        args.plot, lambda: matrix.plot("heatmap" if args.heatmap else None, groups=groups)
    )


def _matrix_format(args: Namespace) -> str:
    endings = {".npy": "npy", ".phy": "phylip", ".phylip": "phylip", ".json": "json"}
    by_name = endings.get(Path(args.output or "").suffix.lower())
    if args.json and (args.format or by_name not in (None, "json")):
        raise OptionError("--json conflicts with the other format that is asked for")
    form = "json" if args.json else args.format or by_name or "tsv"
    if args.heatmap and not args.plot:
        raise OptionError("--heatmap needs --plot FILE")
    if form == "npy" and not args.output:
        raise OptionError("--format npy needs -o FILE")
    if form == "phylip" and args.others:
        raise OptionError("PHYLIP holds only a matrix of all pairs; with --others, use TSV or npy")
    return form


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError("--scheduler needs Dask; install biomul with its 'dask' extra") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OptionError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        yield client
