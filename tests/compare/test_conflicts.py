from hypothesis import given
from hypothesis import strategies as st

import biomul
from tests import definitions
from tests.definitions import parse
from tests.generators import collapsed, families, labels_with_copies, random_tree


@given(families(), st.booleans())
def test_equals_definition(trees, rooted):
    result = biomul.compare(*trees, mismatch="match", rooted=rooted)
    renamings = definitions.renamings(result.mapping.tolist())
    every = set(renamings[1])

    def contradicts(x, y):
        return x & y and x - y and y - x and (rooted or x | y != every)

    for side, only in enumerate([result.only_a, result.only_b]):
        others = definitions.groupings(parse(trees[1 - side]), renamings[1 - side], True)
        renamed = [{renamings[side][i] for i in cluster} for cluster in only]
        expected = [
            cluster
            for cluster, x in zip(only, renamed, strict=True)
            if any(contradicts(x, y) for y in others)
        ]
        assert result.conflicts[side] == expected


def test_collapsing_adds_distance_but_no_conflict(rng):
    tree = random_tree([f"{x}_{i}" for i, x in enumerate(labels_with_copies(60, 20, rng))], rng)
    result = biomul.compare(
        tree, collapsed(tree, 0.3, rng), labels=lambda x: x.split("_")[0], rooted=True
    )
    assert result.distance > 8 and result.conflicts == ([], [])


def test_a_star_of_expanded_copies_contradicts_only_what_parts_them():
    result = biomul.compare("((a,b),((a,a),a));", "(a,b);", mismatch="expand")
    assert result.conflicts == ([(0, 1)], [(0, 0, 0, 0)]) and len(result.only_a) == 3
