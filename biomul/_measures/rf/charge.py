"""``mismatch="charge"``: the distance under "match", plus 1 for each leaf without a partner.

Every largest pairing leaves out the same number of leaves. So the charge does not depend on the
pairing, and a pairing that is best under "match" is best here too.
"""

from __future__ import annotations

from biomul._measures.options import Options
from biomul._runtime.arrays import Array
from biomul._trees.forest import Forest
from biomul._trees.overlap import overlaps


def uncharged(options: Options) -> Options:
    """The options of the first term."""
    return options._replace(mismatch="match", normalize=False)


def charges(forest: Forest, i: Array, j: Array) -> Array:
    """The leaves of trees ``i`` and ``j`` that a largest pairing leaves out. It broadcasts."""
    leaves = forest.leaf_counts()
    return leaves[i] + leaves[j] - 2 * overlaps(forest, i, j)
