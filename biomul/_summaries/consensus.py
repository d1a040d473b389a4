"""``consensus``."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from biomul._adapters.phyloxml import Data, data_of
from biomul._compare.mismatch import differences
from biomul._compare.options import checked, resolved
from biomul._errors import LabelError, OptionError
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Inputs, Tree, kind_of, labeller_of
from biomul._inputs.labels import Labels
from biomul._inputs.stream import Stream
from biomul._io.newick.details import branch_lengths
from biomul._measures.options import TIME_LIMIT, Options
from biomul._measures.rf.measure import RF
from biomul._measures.rf.plain import edge_lengths
from biomul._runtime.arrays import Array
from biomul._runtime.workers import schedule
from biomul._runtime.workers.schedule import Workers
from biomul._summaries.inherit import agreed_names, images
from biomul._summaries.majority import Clades
from biomul._summaries.results import Consensus
from biomul._summaries.sample import Sample, check_weight, warn_of_unproven
from biomul._summaries.search import Fit, Search, counting_bounds
from biomul._trees.clusters import cluster_numbers
from biomul._trees.fingerprints import odd_trees, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.order import alphabetical, canonical_order, with_labels, with_leaves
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

    A clade's support is the share of trees in which *some* copies form it. With many copies of a
    label that is high by chance, even among random trees; see :ref:`support-with-copies`.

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

    References
    ----------
    {margush}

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
    labeller = labeller_of(labels)
    stream = Stream(trees, labeller, threads=threads, progress=False, noun="trees", gaps=False)
    read = list(stream.map(lambda batch: batch.weights, nodes=sys.maxsize))  # all are kept anyway
    check_weight(len(read), sum(weights.sum() for _, weights in read))
    ((batch, weights),) = read
    forest, names = with_labels(batch.forest, alphabetical(batch.labels)), sorted(batch.labels)
    inputs = Inputs(batch.trees, batch.roles, [], forest, names, labeller.names_are_labels)
    lengths, rooted = branch_lengths(batch.trees), bool(resolved(options, inputs)[0].rooted)
    _check_labels(inputs)
    if inputs.counts(0).max() == 1:
        clades = Clades(forest, weights, rooted)
        fit = Fit(clades.total(threshold), clades, np.arange(len(names)))
        found = _Found(fit, clades.total(0.5), lengths, clades.labels)
    else:
        with schedule.working(threads, progress, None, 0) as workers:
            sample = Sample(forest, lengths, weights, rooted)
            found = _with_copies(sample, inputs, threshold, time_limit, workers)
    return _result(found, inputs, float(threshold), stream.first)


class _Found(NamedTuple):
    """The sample as it is paired. The summary's leaves are numbered, and so are their partners."""

    fit: Fit
    lower: float
    lengths: Array  # per node of the fit's forest
    numbers: Array  # per tree and leaf, in the order in which they were given


def _with_copies(
    given: Sample, inputs: Inputs, threshold: float, time_limit: float | None, workers: Workers
) -> _Found:
    sample, origin, names = _in_canonical_order(given, inputs)
    search = Search(sample, inputs.labels, time_limit, workers)
    lower, bounds = counting_bounds(sample)
    fit = search.best(lower, bounds)
    _, clades, labels = fit = fit if names is None else search.with_names(fit, names)
    if len(clades.above(threshold)) < len(clades.above(0.5)):
        fit = fit._replace(total=search.total(with_labels(clades.as_tree(threshold)[0], labels)))
    warn_of_unproven(int(search.is_unproven.sum()), time_limit)
    numbers = np.empty_like(origin)
    numbers[origin] = clades.forest.label
    return _Found(fit, lower, sample.lengths, numbers[numbers >= 0].reshape(len(inputs.trees), -1))


def _in_canonical_order(given: Sample, inputs: Inputs) -> tuple[Sample, Array, Array | None]:
    """The sample in an order that does not depend on how it was written, and each node's origin.

    If the trees call their copies alike, each leaf also gets its tree's k-th name as the number k.
    """
    named = inputs.trees * (not inputs.names_are_labels)
    forest, origin = canonical_order(given.forest, inputs.labels, named, given.lengths)
    full = forest._replace(length=np.nan_to_num(given.lengths[origin]))
    if named:
        full = with_leaves(full, inputs.name_numbers()[given.forest.rank[origin[full.label >= 0]]])
    keys = (subtree_fingerprints(x)[forest.start[:-1], 0] for x in (full, forest))
    order = np.lexsort((given.weights, *keys))
    forest, origin = forest.take(order), full._replace(label=origin).take(order).label
    sample = Sample(forest, given.lengths[origin], given.weights[order], given.rooted)
    n_leaves = inputs.trees[0].n_leaves
    if not len(inputs.labels) < full.n_labels < 2 * n_leaves:
        return sample, origin, None
    names = full.label[full.label >= 0].reshape(-1, n_leaves)[order]
    return sample, origin, names.argsort(axis=1, kind="stable").argsort(axis=1)


def _result(found: _Found, inputs: Inputs, threshold: float, first: Tree) -> Consensus:
    (total, clades, labels), trees = found.fit, inputs.trees
    (tree, clade), weights, rooted = clades.as_tree(threshold), clades.weights, clades.rooted
    partners = np.argsort(tree.leaf_labels(0)).astype(np.int32).take(found.numbers)
    lengths = _mean_lengths(clades, found.lengths, tree, clade)
    details, header = (
        Details(lengths, agreed_names(tree, trees, partners), {}),
        Header(rooted=rooted),
    )
    codes = labels[tree.leaf_labels(0)].astype(np.int32)
    summary = MulTree(tree.parent.astype(np.int32), codes, inputs.labels, details, header)
    nodes = cluster_numbers(tree, rooted)[0]
    number = round if (weights == weights.round()).all() else float
    result = Consensus(
        number(total),
        number(min(found.lower, total)),
        threshold,
        trees,
        partners,
        reference=summary,
        labels=summary,
        kind=str(kind_of(first)),
        rooted=rooted,
        nodes=nodes,
        values=clades.share[clade[nodes]],
        counts=np.full(len(nodes), len(trees)),
    )
    if data := data_of(first):
        image = images(tree, trees[:1], partners[:1])[0].tolist()
        result._data = Data({}, {image[v]: x for v, x in data.of_nodes.items() if image[v] >= 0})
    return result


def _check_labels(inputs: Inputs) -> None:
    if len(odd := odd_trees(inputs.forest)):
        raise LabelError(
            f"a consensus needs the same labels and copy numbers in every tree, but between "
            f"{inputs.describe(0)} and {inputs.describe(odd[0])} "
            f"{'; '.join(differences(inputs, 0, odd[0]))}. For different families, support takes "
            "any trees with mismatch='match'"
        )


def _mean_lengths(clades: Clades, lengths: Array, tree: Forest, clade: Array) -> Array:
    """Per node of the consensus, the mean over the trees that have its edge, with a length."""
    sample, n = clades.forest, int(tree.rank[-1])
    edge, is_known = sample.label + 1, np.isfinite(lengths)  # 0 gathers the nodes without an edge
    edge[clades.nodes], edge[sample.start[:-1]] = 1 + n + clades.numbers, 0
    known = sample._replace(length=np.where(is_known, lengths, 0))
    weight = clades.weights.repeat(sample.node_counts()) * is_known
    weighted = weight * edge_lengths(known, clades.rooted or n == 2)
    sums, counts = (np.bincount(edge, x, n + len(clades.share) + 2)[1:] for x in (weighted, weight))
    with np.errstate(invalid="ignore"):
        means: Array = (sums / counts)[np.where(clade >= 0, n + clade, tree.label)]
    return means
