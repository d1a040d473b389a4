"""Polyploid species trees from gene families, and exact comparison of trees that repeat labels.

Importing biomul adds its methods to the tree classes of Bio.Phylo and DendroPy.
"""

from biomul._frontends.cli import startup as _startup  # noqa: F401

# isort: split
from biomul import constructions as constructions
from biomul._compare.agreement import Agreement, mast, umast
from biomul._compare.comparison import Comparison
from biomul._compare.functions import compare, mast_distance, path_distance, rf_distance, rf_within
from biomul._errors import (
    BiomulError,
    BiomulWarning,
    BranchLengthError,
    FormatWarning,
    LabelError,
    LabelWarning,
    OptionError,
    RootWarning,
    SamplingWarning,
    TimeLimitError,
    TooLargeError,
    TreeFormatError,
    WeightWarning,
)
from biomul._families.concordance.function import concordance
from biomul._families.concordance.result import Concordance
from biomul._families.inference.function import infer_species_tree
from biomul._families.inference.result import SpeciesTree
from biomul._families.orthologs.function import orthologs
from biomul._families.polyploidy.function import find_polyploidy
from biomul._families.polyploidy.result import Polyploidy
from biomul._families.reconcile.function import reconcile, reconcile_all
from biomul._families.reconcile.reconciliation import Reconciliation
from biomul._families.reconcile.reconciliations import Reconciliations
from biomul._inputs.inputs import as_multree
from biomul._inputs.labels import annotation
from biomul._inputs.prepare import collapse, merge_sisters, reroot
from biomul._io.read import iter_trees, read
from biomul._matrix.matrix import distance_matrix
from biomul._matrix.result import DistanceMatrix
from biomul._summaries.consensus import consensus
from biomul._summaries.results import Consensus, Support
from biomul._summaries.runs.function import compare_runs
from biomul._summaries.runs.result import Runs
from biomul._summaries.support import support
from biomul._trees.tree import MulTree

# isort: split
# The methods take their documentation from the functions above.
from biomul._frontends.methods import install, uninstall

__version__ = "0.4.0"

__all__ = [
    "Agreement",
    "BiomulError",
    "BiomulWarning",
    "BranchLengthError",
    "Comparison",
    "Concordance",
    "Consensus",
    "DistanceMatrix",
    "FormatWarning",
    "LabelError",
    "LabelWarning",
    "MulTree",
    "OptionError",
    "Polyploidy",
    "Reconciliation",
    "Reconciliations",
    "RootWarning",
    "Runs",
    "SamplingWarning",
    "SpeciesTree",
    "Support",
    "TimeLimitError",
    "TooLargeError",
    "TreeFormatError",
    "WeightWarning",
    "annotation",
    "as_multree",
    "collapse",
    "compare",
    "compare_runs",
    "concordance",
    "consensus",
    "distance_matrix",
    "find_polyploidy",
    "infer_species_tree",
    "install",
    "iter_trees",
    "mast",
    "mast_distance",
    "merge_sisters",
    "orthologs",
    "path_distance",
    "read",
    "reconcile",
    "reconcile_all",
    "reroot",
    "rf_distance",
    "rf_within",
    "support",
    "umast",
    "uninstall",
]

# Pickles and tracebacks then name the public place, and private modules are free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__

install()
