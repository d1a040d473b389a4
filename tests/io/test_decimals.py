from hypothesis import given
from hypothesis import strategies as st

import biomul

EDGES = (
    "9007199254740993 0.9007199254740993 1. .5 -0 +2 1E-3 1e+3 5e-324 1e-22 0.1e-22 1e-007 00.30"
)


@given(st.randoms(use_true_random=True))
def test_lengths_are_read_as_float_reads_them(rng):
    texts = [repr(rng.uniform(-1, 1) * 10 ** rng.randint(-12, 6)) for _ in range(30)]
    texts += [
        f"{rng.random() * 10 ** rng.randint(-3, 9):.{rng.randint(0, 20)}f}" for _ in range(30)
    ]
    texts += EDGES.split()
    tree = biomul.as_multree("(" + ",".join(f"x:{text}" for text in texts) + ");")
    found = [clade.branch_length for clade in tree.to_biopython().root]
    assert list(map(repr, found)) == [repr(float(text)) for text in texts]
