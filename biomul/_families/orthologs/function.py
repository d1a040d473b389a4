"""``orthologs``."""

from __future__ import annotations

import numbers
from typing import Any

from biomul._errors import OptionError, warn
from biomul._families.families import check_rooted, roots_to_choose
from biomul._families.orthologs.cutting import as_trees, cut, without_trees
from biomul._inputs.choices import require_choice
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree, convert, gather, labeller_of
from biomul._inputs.labels import Labels
from biomul._messages import Keyword, Message, Phrase
from biomul._trees.sisters import without_sisters
from biomul._trees.tree import MulTree


@with_options
def orthologs(
    gene: Tree,
    min_species: int = 4,
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    merge_sisters: bool = False,
) -> list[MulTree]:
    """Cut a gene family into single-copy trees of orthologs.

    Two genes stay together only if the two children of their common ancestor that hold them share
    no species. Each node keeps its child with most genes left, and then, by size, those that share
    no species with the kept ones. The others start new trees. On a tie, the child whose genes are
    nearer on average stays.

    A chosen root has the fewest nodes whose children share a species, and then the fewest species
    that those children lack.

    Parameters
    ----------
    gene : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    min_species : int
        Smaller trees are left out. With 1, every gene is in exactly one tree.
    {labels}
    {gene_roots}
    {merge_sisters}

    Returns
    -------
    list of MulTree
        The largest first. They keep the genes' names, and the family's name and weight. Branches
        that merge add their lengths and take their least support. If the root was chosen, they are
        marked as unrooted.

    Warns
    -----
    BiomulWarning
        If the list is empty, with the reason.

    See Also
    --------
    concordance

    References
    ----------
    Willson, J., Roddur, M. S., Liu, B., Zaharias, P. and Warnow, T. (2022). DISCO: species tree
    inference using multicopy gene family tree decomposition. Systematic Biology 71, 610-629.

    Examples
    --------
    >>> family = "((((a1,b1),c1),(a2,c2)),d1);"
    >>> [x.to_newick() for x in biomul.orthologs(family, 2, labels=lambda name: name[0])]
    ['(d1,(c1,(a1,b1)));', '(a2,c2);']
    """
    check_min_species(min_species)
    check_rooted(rooted)
    require_choice("merge_sisters", merge_sisters, (True, False))
    if isinstance(gene, (list, tuple, dict)):
        raise TypeError("orthologs cuts one gene tree; for many families, call it on each")
    role, labeller = "the gene tree", labeller_of(labels)
    tree = convert(gene, role)[0]
    is_unrooted = roots_to_choose([tree], rooted)
    if merge_sisters:
        tree = without_sisters(tree, labeller.codes(tree, role), bool(is_unrooted[0]))
    inputs = gather([(role, tree)], labeller)
    found = cut(inputs.forest, is_unrooted, inputs.labels, inputs.trees, min_species)
    for _, reason in without_trees(inputs.forest, found, min_species):
        remedy = Phrase("pass a lower {} for more", Keyword("min_species"))
        warn(Message(f"the family gives no ortholog tree, as {reason}", remedy))
    (trees,) = as_trees(found, inputs.forest, is_unrooted, inputs.trees)
    return [ortholog.tree for ortholog in trees]


def check_min_species(value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < 1:
        raise OptionError(
            Phrase("{} must be a whole number from 1, not {!r}", Keyword("min_species"), value)
        )
