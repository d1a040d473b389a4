"""Messages on standard error, in the words of the command line."""

from __future__ import annotations

import re
import sys

# Messages advise Python callers; here is how to say the same with flags.
_AS_FLAGS = {
    r"rooted=True": "--rooted",
    r"rooted=False": "--unrooted",
    r"weighted=True": "--weighted",
    r"weighted=False": "--unweighted",
    r"mismatch='(\w+)'": r"--mismatch \1",
    r"time_limit=": "--time-limit ",
    r"time_limit\b": "--time-limit",
    r"labels='shape'": "--shape",
    r"labels=(?= )": "--labels, --map or --tag",
    r"label the gene trees first with as_multree": "put it second and pass --species-tree",
    r"errors='skip'": "--skip-bad",
    r"support=(?=[\d ])": "--min-support ",
    r"length=(?= )": "--min-length",
    r", split the file, or take them in turn from iter_trees": " or split the file",
    r"burnin=": "--burnin ",
    r"mast_distance": "'compare --metric mast'",
    r"compare\(\)": "'compare --metric mast'",
    r"out='matrix.npy'": "-o matrix.npy",
    r", and lie between \.lower and \.values": "",
    r" \(a string names a map file.*\)": "",
}


def say(message: object) -> None:
    text = str(message)
    for python, flag in _AS_FLAGS.items():
        text = re.sub(rf"(?<![\w'/]){python}" if python[0].isalpha() else python, flag, text)
    print(f"biomul: {text}", file=sys.stderr, flush=True)
