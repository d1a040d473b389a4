"""Messages on standard error, in the words of the command line."""

from __future__ import annotations

import re
import sys
from argparse import Namespace
from typing import Any

# Messages advise Python callers; here is how to say the same with flags.
_AS_FLAGS: dict[str, Any] = {
    r"rooted=True": "--rooted",
    r"rooted=False": "--unrooted",
    r"weighted=True": "--weighted",
    r"weighted=False": "--unweighted",
    r"mismatch='(\w+)'": r"--mismatch \1",
    r"time_limit=": "--time-limit ",
    r"time_limit\b": "--time-limit",
    r"labels='shape'": "--shape",
    r"species_labels=(?= )": "--species-labels",
    r"clades=(?![^ .])": "--clade",
    r"candidates=(?![^ .])": "--candidates",
    r"reroot\(\)": "--outgroup",
    r"tag=(?= )": "--support-tag",
    r"tag='([^']*)'": r"--support-tag \1",
    r"support=\(([\d., ]+)\)": lambda found: "--min-support " + found[1].replace(", ", "/"),
    r"labels=(?= )": "--labels, --map or --tag",
    r"errors='skip'": "--skip-bad",
    r"support=(?=\d)": "--min-support ",
    r"(support|length)=(?= )": r"--min-\1",
    r", split the file, or take them in turn from iter_trees": " or split the file",
    r"collapse\(tree, length=0\)": "--min-length 0",
    r"p=([12])\b": r"-p \1",
    r"normalize(?= does)": "--normalize",
    r"kind='heatmap'": "--heatmap",
    r"exact=False": "--best-effort",
    r"burnin=": "--burnin ",
    r"mast_distance": "'compare --metric mast'",
    r"compare\(\)": "'compare --metric mast'",
    r"out='matrix.npy'": "-o matrix.npy",
    r", and lie between \.lower and \.values": "",
    r" \(a string names a map file.*\)": "",
}
_SPECIES_TREE = r"label the gene trees first with as_multree"
_SPECIES_TREE_PLACE = {"compare": "second", "matrix": "after --others", "support": "first"}
_ADVICE = re.compile(r"(?:; pass|\. Pass) --(?:un)?(mismatch|weighted|rooted)(?:(?!; |\. ).)*")
_TREE_NUMBER = re.compile(r"\btree \d+ of |skipped:? tree \d")
_INDEX = r"\b(?:trees|others|families)\[\d+\] "
#: What is known of a tree stands in for its index in Python.
_AS_PLACES: dict[str, Any] = {
    _INDEX + r"\((tree \d+ of [^()]*)\)": r"\1",
    _INDEX + r"\(('[^']*'), ": r"\1 (",
    _INDEX + r"\(": "the tree (",
    r"\btree \d+ of (.+?)(?:, tree \d+ of \1(?=[,;]| and \d|$))+": lambda found: (
        f"trees {found[0].replace(f' of {found[1]}', '').replace('tree ', '')} of {found[1]}"
    ),
}

_running = Namespace()


def speak_for(args: Namespace) -> None:
    """From now on, advise only what the command with these arguments can do."""
    global _running
    _running = args


def say(message: object) -> None:
    print(f"biomul: {worded(message)}", file=sys.stderr, flush=True)


def worded(message: object) -> str:
    text = str(message)
    for python, flag in _AS_FLAGS.items():
        text = re.sub(rf"(?<![\w'/]){python}" if python[0] not in ", " else python, flag, text)
    text = _ADVICE.sub(lambda found: found[0] * _has_flag(found[1]), text)
    way = "name the leaves of all the trees alike, as this command has one rule for them"
    if _has_flag("species-tree") and (command := getattr(_running, "command", None)):
        way = f"put it {_SPECIES_TREE_PLACE.get(command, 'last')} and pass --species-tree"
    if _TREE_NUMBER.search(text):  # tables count from 0
        for python, place in _AS_PLACES.items():
            text = re.sub(python, place, text)
        text += " (a file's trees are counted from 1)"
    return text.replace(_SPECIES_TREE, way)


def _has_flag(flag: str) -> bool:
    return not vars(_running) or hasattr(_running, flag.replace("-", "_"))
