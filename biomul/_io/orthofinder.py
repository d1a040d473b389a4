"""How OrthoFinder rewrites the names of species and genes in its trees.

Its tables call a species by its FASTA file, and a gene by its header. In the trees, the signs that
mean something in Newick are replaced by ``_``: first ``:,()``, when OrthoFinder reads the names
(``FullAccession`` in its ``util.py``), and then ``;[]=`` and tabs, when it writes a tree
(``newick.py``). A gene's leaf starts with its species, in which dots and blanks are replaced as
well (``Spec_SeqDict``), unless the run had the flag ``-X``.
"""

from __future__ import annotations

import re

_REPLACED = re.compile(r"[][():,;=\t\n\r]")


def in_trees(name: str) -> str:
    """A species as the species tree spells it, or a gene as its leaf does after the prefix."""
    return _REPLACED.sub("_", name)


def gene_prefix(species: str) -> str:
    """What stands before each gene of this species, which may be spelled in either way."""
    return in_trees(species).replace(".", "_").replace(" ", "_") + "_"
