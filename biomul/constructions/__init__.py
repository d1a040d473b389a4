"""The reductions of Lafond, El-Mabrouk, Huber and Moulton, as hard instances with known answers.

Each turns an instance of a classical problem into tree shapes. Solving a small one of those by
other means thus tells what the distance of the trees must be.

References
----------
Lafond, M., El-Mabrouk, N., Huber, K. T. and Moulton, V. (2018). The complexity of comparing
multiply-labelled trees by extending phylogenetic-tree metrics. arXiv:1803.05866.
"""

from biomul.constructions._binary import binary_dominating_set_trees
from biomul.constructions._domination import (
    cluster_matching_bound,
    cluster_matching_size,
    dominating_set_trees,
)
from biomul.constructions._hit_miss import hit_miss_shape
from biomul.constructions._matching import matching_trees
from biomul.constructions._partition import partition_trees, robinson_matrices
from biomul.constructions._shapes import Reduction

__all__ = [
    "Reduction",
    "binary_dominating_set_trees",
    "cluster_matching_bound",
    "cluster_matching_size",
    "dominating_set_trees",
    "hit_miss_shape",
    "matching_trees",
    "partition_trees",
    "robinson_matrices",
]

for _name in __all__:
    globals()[_name].__module__ = __name__
