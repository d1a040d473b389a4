"""Checking what an agreement claims."""

import warnings

import biomul
from tests import definitions
from tests.definitions import parse


def witnessed(trees, rooted=True, **options):
    """The agreement of some Newick trees, once its leaves and its tree have been checked."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", biomul.BiomulWarning)
        agreement = biomul.mast(trees, rooted=rooted, **options)
    assert ["no label is shared" in str(x.message) for x in caught] == [True] * (not agreement.size)
    leaves = [own.tolist() for own in agreement.leaves]
    assert definitions.agrees(list(map(parse, trees)), leaves, rooted)
    if agreement.size:
        both = [parse(agreement.tree.replace("'", "")), parse(trees[0])]
        assert definitions.agrees(both, [range(agreement.size), leaves[0]], rooted)
    else:
        assert agreement.tree is None
    return agreement


def witnessed_size(trees, rooted=True):
    agreement = witnessed(trees, rooted)
    assert agreement.exact and agreement.upper == agreement.size
    return agreement.size
