"""Noticing that families were kept for their size, which feigns duplications."""

from __future__ import annotations

from biomul._errors import SamplingWarning, warn
from biomul._messages import Message
from biomul._runtime.arrays import Array

#: Smaller families have only one unrooted tree, so most programs build none for them.
_FEWEST_GENES = 4
_FEWEST_FAMILIES, _NEARLY_ALL = 10, 0.9


def warn_of_cut_off(n_genes: Array, n_doubled: Array) -> None:
    """``n_genes`` goes over the families, and ``n_doubled`` counts them for each species.

    With three species, only families with a duplicate have four genes. If one species is doubled
    in nearly all, that explains their size without any cut-off.
    """
    if len(n_doubled) >= _FEWEST_GENES or len(n_genes) < _FEWEST_FAMILIES:
        return
    if n_genes.min() >= _FEWEST_GENES and n_doubled.max() < _NEARLY_ALL * len(n_genes):
        problem = (
            "every family has four genes or more, and so a duplicate; if smaller ones got no tree, "
            "as in OrthoFinder, any species can seem to be a polyploid"
        )
        remedies = "add the smaller families", "or run biomul report on OrthoFinder's folder"
        warn(Message(problem, *remedies), SamplingWarning)
