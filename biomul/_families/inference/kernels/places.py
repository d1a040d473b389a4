"""Where in the species tree the genes of one species would sit, one by one."""

from __future__ import annotations

from biomul._runtime.arrays import Array
from biomul._runtime.jit import kernel
from biomul._trees.forest import Forest


@kernel
def count_places(
    genes: Forest, image: Array, label: int, ancestor: Array, around: Array, counts: Array
) -> None:
    """``counts[u, w]`` genes of the label join a clade with the image ``u``, which joins at ``w``.

    ``image`` has the leaf of each placed gene and -1 elsewhere, and is completed. ``around`` gets,
    for each node, the two nodes ``u`` and ``w`` of a gene that would hang on its edge.
    """
    for v in range(len(image) - 1, -1, -1):
        if genes.label[v] < 0:
            x, y = image[v + 1], image[genes.end[v + 1]]
            image[v] = max(x, y) if min(x, y) < 0 else ancestor[x, y]
    for v in range(len(image)):
        above = genes.parent[v]
        if above < 0:
            around[v, 0], around[v, 1] = image[v], 0
            continue
        sister = genes.end[v] if v == above + 1 else above + 1
        around[v, 0], around[v, 1] = around[above, 0], around[above, 1]
        if image[v] >= 0 and image[sister] >= 0:
            around[v, 0], around[v, 1] = image[v], image[above]
        if genes.label[v] == label and around[v, 0] >= 0:
            counts[around[v, 0], around[v, 1]] += 1
