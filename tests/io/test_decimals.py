import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._io.newick.details import branch_lengths
from biomul._trees.tree import arrays_of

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


@pytest.mark.parametrize(
    "odd", ["(a:1,b:2)", "(a:1,b:1e400)x:3[&c];", "'a':1;", "((a:1):2,b:nan);", "(a:1,b:2)0;\n'5';"]
)
def test_lengths_of_many_trees_equal_those_of_each(odd):
    rows = [f"((a:0.{i},b:{i}e-30)9:{i},'c;':.5[x]);" for i in range(12)]
    text = "\n".join([*rows[:6], odd, *rows[6:]])
    expected = [arrays_of(tree).details.lengths for tree in biomul.read(io.StringIO(text))]
    found = branch_lengths(biomul.read(io.StringIO(text)))
    assert np.array_equal(found, np.concatenate(expected), equal_nan=True)
