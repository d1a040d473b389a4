"""Feed the readers seeded, damaged files: ``python -m tests.mutate COUNT``.

Each must be refused with TreeFormatError, or give trees that can be written and read back.
"""

import io
import random
import sys
import warnings

import biomul
from tests.io.samples import (
    ARCHIVERS,
    FILES,
    LAYOUTS,
    NEXML,
    ORDINARY,
    PACKERS,
    PHYLOXML,
    TREES,
    written,
)

PIECES = [
    *(bytes([c]) for c in b"()[],:;'\"\n\r #%&=.e-01\0\xff<>/"),
    b"[%]",
    b"inf",
    b"#H1",
    b"{",
    b"}",
    b" #1",
    b"NA",
    b"\t",
    b"*LOST",
    b"tree ",
]


def mutated(data, rng):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randint(0, len(data)), rng.randint(0, len(data))
        data = rng.choice(
            [
                data[:at] + rng.choice(PIECES) + data[at:],
                data[:at] + rng.choice(PIECES) + data[at + 1 :],
                data[:at] + data[at + rng.randint(1, 3) :],
                data[:at] + data[other : other + 9] + data[at:],
                data[: max(at, other)],
            ]
        )
    return data


def main(count):
    warnings.simplefilter("ignore", biomul.BiomulWarning)
    rng, accepted = random.Random(0), 0
    samples = [
        x.encode() if isinstance(x, str) else x
        for x in (*ORDINARY.values(), NEXML, PHYLOXML, "a:1;")
    ]
    samples += ["".join(written(layout, TREES)).encode() for layout in LAYOUTS] * 3
    samples += [make(FILES) for make in ARCHIVERS.values()]
    samples += [pack(TREES[0].encode()) for pack in PACKERS.values()]
    for _ in range(count):
        data = mutated(rng.choice(samples), rng)
        try:
            for tree in biomul.read(io.BytesIO(data), errors=rng.choice(["raise", "skip"])):
                assert biomul.as_multree(tree.to_newick()) == tree
            accepted += 1
        except biomul.TreeFormatError as error:
            assert error.file.startswith("the open file"), data
        except Exception as error:
            raise AssertionError(data) from error
    print(accepted, count - accepted)


if __name__ == "__main__":
    main(int(sys.argv[1]))
