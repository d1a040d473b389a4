"""``biomul matrix``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from biomul._errors import OptionError, warn
from biomul._frontends.cli import flags, output, reading, scheduler
from biomul._frontends.cli.matrix_text import write_matrix
from biomul._inputs.labels import Labeller
from biomul._io.gaps import Place
from biomul._matrix.matrix import distance_matrix
from biomul._matrix.result import DistanceMatrix
from biomul._matrix.scaling import require_room_to_draw
from biomul._trees.tree import MulTree
from biomul._words import listing

PURPOSE = "distances between all pairs of trees"


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("files", nargs="+", metavar="FILE", help="their trees are taken together")
    flags.add_distance(command)
    command.add_argument(
        "--others", metavar="FILE", help="compare with these trees, not each other"
    )
    command.add_argument(
        "--format",
        choices=("tsv", "phylip", "phylip-strict", "npy"),
        help="default: by the ending of -o, else tsv; PHYLIP's own programs need phylip-strict",
    )
    scheduler.add_flag(command)
    command.add_argument("--heatmap", action="store_true", help="make --plot a heat map")
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    options, form = flags.options(args), _matrix_format(args)
    if args.species_tree and not args.others:
        raise OptionError("--species-tree describes --others, which is missing")
    files = [*args.files, args.others] if args.others else args.files
    places = reading.places(args, files)
    samples = [_present(*sample, form) for sample in zip(files, places, strict=True)]
    columns = samples.pop() if args.others else None
    others = None if columns is None else [tree for _, tree in columns]
    trees = [tree for sample in samples for _, tree in sample]
    if args.plot:
        shape = len(trees), len(trees if others is None else others)
        require_room_to_draw(shape, with_matrix=form != "npy")
    labeller = Labeller(args.labels, others if others and args.species_tree else ())
    with scheduler.connected(args.scheduler) as client:
        matrix = distance_matrix(
            trees,
            others=others,
            threads=args.threads,
            executor=client,
            out=args.output if form == "npy" else None,
            labels=labeller,  # type: ignore[arg-type]
            **options._asdict(),
        )
    matrix.names = [name for sample in samples for name, _ in sample]
    if columns is not None:
        matrix.other_names = [name for name, _ in columns]
    groups = None
    if len(samples) > 1:
        short = [Path(file).name for file in args.files]
        titles = short if len(set(short)) == len(short) else args.files
        groups = [title for title, sample in zip(titles, samples, strict=True) for _ in sample]
        matrix.names = [f"{x}:{name}" for x, name in zip(groups, matrix.names, strict=True)]
    write_matrix(args.output, matrix, form)
    output.save_plot(args.plot, lambda: _draw(matrix, groups, args.heatmap))


def _draw(matrix: DistanceMatrix, groups: list[str] | None, heatmap: bool) -> Any:
    return matrix.plot("heatmap" if heatmap else None, groups=groups)


def _present(file: str, places: list[Place], form: str) -> list[tuple[str, MulTree]]:
    """The trees with their names. An unnamed one is called by its place, which no gap shifts."""
    gaps = [str(i) for i, x in enumerate(places) if not isinstance(x, MulTree)]
    if gaps and form == "npy":
        warn(
            f"an npy file has no names, and the later trees of {file} move up in it to fill the "
            f"missing places {listing(gaps)} (counted from 0)"
        )
    return [(x.name or str(i), x) for i, x in enumerate(places) if isinstance(x, MulTree)]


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
    if form.startswith("phylip") and args.others:
        raise OptionError("PHYLIP holds only a matrix of all pairs; with --others, use TSV or npy")
    return form
