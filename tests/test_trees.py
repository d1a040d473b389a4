"""Operations on trees against their definitions."""

import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from biomul._runtime.jit import kernel
from biomul._trees.ancestors import common_ancestor, new_ancestors
from biomul._trees.forests import pack
from biomul._trees.overlap import any_pairing


@kernel
def ask(ancestors, u, v):
    return common_ancestor(ancestors, u, v)


@given(st.lists(st.integers(0, 3), max_size=20))
def test_the_common_ancestor_is_the_last_node_on_both_paths(climbs):
    paths = [[0]]
    for v, climb in enumerate(climbs, 1):
        paths.append([*paths[-1][: max(1, len(paths[-1]) - climb)], v])
    ancestors = new_ancestors(np.array([-1, *(path[-2] for path in paths[1:])]))
    for u, v in itertools.product(range(len(paths)), repeat=2):
        assert ask(ancestors, u, v) == max(set(paths[u]) & set(paths[v]))
        assert ask(ancestors, u, -1) == u


@given(*[st.lists(st.integers(0, 3), min_size=2, max_size=8)] * 2)
def test_any_pairing_takes_the_copies_of_a_label_in_order(a, b):
    stars = pack([np.array([-1] + [0] * len(x)) for x in (a, b)], [np.array(a), np.array(b)])
    for i, partner in enumerate(any_pairing(stars).tolist()):
        copies = [j for j, label in enumerate(b) if label == a[i]] + [-1] * len(a)
        assert partner == copies[a[:i].count(a[i])]
