"""What each option means, written once for the docstrings of all the functions that take it."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "trees": """a, b : tree
    Bio.Phylo trees or clades, DendroPy trees, :class:`MulTree` objects or Newick strings.""",
    "labels": """labels : optional
    Says which leaves are copies of each other, by turning each leaf's name into a label. It
    may be a dict, a function, a pattern from ``re.compile`` (group 1, or else the match), the
    path of a map file or a list of such paths, or ``biomul.annotation("S")`` for a tag.
    ``"shape"`` gives all leaves one label. By default the name is the label.""",
    "rooted": """rooted : bool, optional
    True compares clades, and False ignores where the root is. The default is True, with a
    warning if a tree looks unrooted.""",
    "mismatch": """mismatch : {"error", "match", "charge", "prune", "expand"}
    What to do if the trees differ in their labels or copy numbers. ``"match"`` pairs as many
    leaves as can be paired and leaves out the rest, in the way that gives the least distance.
    ``"charge"``, for RF without lengths, adds 1 to that for each leaf that is left out.
    ``"prune"`` drops only the labels that one tree lacks. ``"expand"``, for RF, also turns a
    single leaf that faces several copies into a star of as many. The default is an error,
    except for MAST, which takes any trees and is changed only by ``"match"``. To judge gene
    families by a species tree, use :func:`reconcile_all` or :func:`concordance` instead.""",
    "time_limit": """time_limit : float or None
    Seconds of search for each pair of trees; 60 by default. None is no limit, and 0 gives
    bounds without a search. Compiling does not count.""",
    "normalize": """normalize : bool
    Scale RF or MAST to between 0 and 1. RF is divided by the non-trivial clades of both trees,
    and MAST by the leaves of the larger one. Under ``"match"`` with m pairs of leaves, they are
    divided by 2(m - 2), or 2(m - 3) unrooted, and by m; RF is NaN if that is not positive.
    Under ``"charge"`` the unpaired leaves are added to that divisor.""",
    "weighted": """weighted : bool, optional
    Whether to use branch lengths. True takes a missing length as 0. By default RF ignores them,
    and the path distance uses them if the trees have them all, and counts edges if
    they have none.""",
    "p": """p : {1, 2}
    With 1, differences in length are added up. With 2, it is the root of the sum of their
    squares.""",
    "event_costs": """duplication, loss : float
    The cost of each, from 0.
from_root : bool
    Whether to count losses from the root of the species tree, as GRAMPA does. By default they
    count from the species node of the family's root.""",
    "species_labels": """species_labels : optional
    As ``labels``, which is for the gene trees alone. By default the names are the labels.""",
    "gene_roots": """rooted : bool, optional
    True trusts the gene trees' roots, and False chooses them. By default a root is chosen for
    each tree that is marked ``[&U]``, or has more than two children at its root and no
    ``[&R]``.""",
    "unknown_species": """mismatch : {"error", "prune"}
    What to do with genes of a species that the species tree lacks. ``"prune"`` drops them.""",
    "merge_sisters": """merge_sisters : bool
    Whether to replace each clade of genes of one species by one gene first, as
    :func:`merge_sisters` does. That removes isoforms and alleles, and autopolyploids with them.""",
    "into": """into : {"biopython", "dendropy"}, optional
    The kind of tree to make; :class:`MulTree` by default. A DendroPy tree that is made from one
    shares its namespace.""",
    "threads": """threads : int, optional
    By default, one for each core that the process may use.""",
    "progress": """progress : bool, optional
    Whether to show a bar. By default long work has one, at a terminal or in a notebook.""",
}

_REFERENCES = {
    "paper": """* Lafond, El-Mabrouk, Huber and Moulton (2018). The complexity of comparing
  multiply-labelled trees by extending phylogenetic-tree metrics. arXiv:1803.05866.""",
    "robinson": """* Robinson and Foulds (1981). Comparison of phylogenetic trees. Mathematical
  Biosciences 53, 131-147.""",
    "steel": """* Steel and Penny (1993). Distributions of tree comparison metrics: some new
  results. Systematic Biology 42, 126-141.""",
    "finden": """* Finden and Gordon (1985). Obtaining common pruned trees. Journal of
  Classification 2, 255-276.""",
    "margush": """* Margush and McMorris (1981). Consensus n-trees. Bulletin of Mathematical Biology
  43, 239-244.""",
}


def with_options(function: F) -> F:
    """Replace each line such as ``{labels}`` in a docstring by that option's entry."""
    function.__doc__ = function.__doc__ and re.sub(
        r"(?m)^( *)\{(\w+)\}$",
        lambda line: textwrap.indent((_OPTIONS | _REFERENCES)[line[2]], line[1]),
        function.__doc__,
    )
    return function
