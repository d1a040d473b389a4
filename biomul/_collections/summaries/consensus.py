"""``consensus``."""

from __future__ import annotations

import itertools
import numbers
from collections.abc import Iterable

import numpy as np

from biomul._collections import schedule
from biomul._collections.summaries.majority import Clades
from biomul._collections.summaries.results import Consensus
from biomul._collections.summaries.sample import tree_weights, warn_of_unproven
from biomul._collections.summaries.search import Search, Workers, counting_bounds, with_labels
from biomul._compare.documentation import with_options
from biomul._compare.inputs import Inputs, Tree, gather, kind_of, numbered
from biomul._compare.labels import Labels
from biomul._compare.mismatch import differences
from biomul._compare.options import checked, resolved
from biomul._errors import LabelError, OptionError
from biomul._measures.options import TIME_LIMIT, Options
from biomul._measures.rf.measure import RF
from biomul._measures.rf.plain import edge_lengths
from biomul._runtime.arrays import Array
from biomul._trees.clusters import cluster_numbers
from biomul._trees.fingerprints import odd_trees
from biomul._trees.forest import Forest
from biomul._trees.forests import most_copies, path_sums
from biomul._trees.order import sorted_children
from biomul._trees.tree import Details, Header, MulTree


@with_options
def consensus(
    trees: Iterable[Tree],
    threshold: float = 0.5,
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    time_limit: float | None = TIME_LIMIT,
    threads: int | None = None,
    progress: bool | None = None,
) -> Consensus:
    """The majority-rule tree of a sample, with the copies in its trees paired as well as can be.

    The tree is chosen for a small sum of RF distances to the sample. That sum is never above the
    medoid's, and comes with a lower bound. Without copies this is the ordinary majority-rule tree.

    Parameters
    ----------
    trees : iterable of trees
        They must have the same labels, each in the same number of copies. Tree weights count.
    threshold : float
        The clades of more than this share of the trees are kept. It is 0.5 or more, and 1 gives
        the strict consensus.
    {labels}
    {rooted}
    {time_limit}
    {threads}
    {progress}

    Returns
    -------
    Consensus

    Raises
    ------
    LabelError
        If two trees differ in their labels or copy numbers.

    See Also
    --------
    support, mast

    Examples
    --------
    >>> result = biomul.consensus(["((a,b),(a,c));", "((c,a),(b,a));", "(((a,b),a),c);"])
    >>> result
    <Consensus of 3 trees: 2 clades on 4 leaves, total 2, exact>
    >>> sorted(result.values.round(2).tolist())
    [0.67, 1.0]
    """
    options = checked(Options(RF.name, rooted, time_limit=time_limit))
    if not (isinstance(threshold, numbers.Real) and 0.5 <= threshold <= 1):
        raise OptionError(
            f"threshold must be a share of the trees from 0.5 to 1, not {threshold!r}"
        )
    schedule.check_threads(threads)
    given = iter(numbered(trees, "trees"))
    first = list(itertools.islice(given, 1))
    inputs = gather(itertools.chain(first, given), labels)
    weights, options = tree_weights(inputs), resolved(options, inputs)[0]
    _check_labels(inputs)

    # Labels are numbered alphabetically, so that nothing depends on the order of children.
    names, rooted = sorted(inputs.labels), bool(options.rooted)
    sample = with_labels(
        inputs.forest, np.argsort(sorted(range(len(names)), key=inputs.labels.__getitem__))
    )
    lengths = np.concatenate([tree._details.lengths for tree in inputs.trees])
    if most_copies(sample.take([0]))[0] == 1:
        clades, leaf_labels = Clades(sample, weights, rooted), np.arange(len(names))
        chosen, having = clades.above(threshold), clades.share * weights.sum()
        tree, clade = clades.as_tree(chosen)
        lower = np.minimum(having, weights.sum() - having).sum()
        total = having.sum() + (weights.sum() - 2 * having[chosen]).sum()
        label = sample.label
    else:
        sample, origin = sorted_children(sample, path_sums(sample, np.nan_to_num(lengths)))
        lengths, (lower, bounds) = lengths[origin], counting_bounds(sample, weights, rooted)
        with (
            schedule.thread_pool(threads) as (pool, cancel),
            schedule.progress_bar(progress, None, 0) as advance,
        ):
            search = Search(sample, weights, options, Workers(pool, cancel, advance))
            total, clades, leaf_labels = search.best(lower, bounds)
            tree, clade = clades.as_tree(chosen := clades.above(threshold))
            if len(chosen) < len(clades.above(0.5)):
                total = search.total(with_labels(tree, leaf_labels))
        warn_of_unproven(int(search.is_unproven.sum()), time_limit)
        label = np.empty_like(sample.label)
        label[origin] = clades.forest.label

    details = Details(_mean_lengths(clades, lengths, weights, tree, clade, rooted), {}, {})
    codes = leaf_labels[tree.leaf_labels(0)].astype(np.int32)
    summary = MulTree(tree.parent.astype(np.int32), codes, names, details, Header(rooted=rooted))
    nodes = cluster_numbers(tree, rooted)[0]
    partners = np.argsort(tree.leaf_labels(0)).astype(np.int32)[label[label >= 0]]
    number = round if (weights == weights.round()).all() else float
    return Consensus(
        number(total),
        number(min(lower, total)),
        float(threshold),
        inputs.trees,
        partners.reshape(len(weights), -1),
        reference=summary,
        labels=summary,
        kind=kind_of(first[0][1]),
        rooted=rooted,
        nodes=nodes,
        values=clades.share[clade[nodes]],
        counts=np.full(len(nodes), len(weights)),
    )


def _check_labels(inputs: Inputs) -> None:
    if len(odd := odd_trees(inputs.forest)):
        raise LabelError(
            f"a consensus needs the same labels and copy numbers in every tree, but between "
            f"{inputs.describe(0)} and {inputs.describe(odd[0])} "
            f"{'; '.join(differences(inputs, 0, odd[0]))}. For different families, support takes "
            "any trees with mismatch='match'"
        )


def _mean_lengths(
    clades: Clades, lengths: Array, weights: Array, tree: Forest, clade: Array, rooted: bool
) -> Array:
    """Per node of the consensus, the mean over the trees that have its edge, with a length."""
    sample, n = clades.forest, int(tree.rank[-1])
    edge = sample.label.copy()
    edge[clades.nodes] = n + clades.numbers
    is_known = (edge >= 0) & np.isfinite(lengths) & (sample.parent >= 0)
    lengths = edge_lengths(
        sample._replace(length=np.where(np.isfinite(lengths), lengths, 0)), rooted or n == 2
    )
    weight, size = weights[sample.tree_of_nodes()[is_known]], n + len(clades.share) + 1
    sums, counts = (
        np.bincount(edge[is_known], x, size) for x in (weight * lengths[is_known], weight)
    )
    with np.errstate(invalid="ignore"):
        means: Array = (sums / counts)[np.where(clade >= 0, n + clade, tree.label)]
    return means
