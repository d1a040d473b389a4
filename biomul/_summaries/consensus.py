"""``consensus``."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._compare.options import checked, resolved
from biomul._errors import OptionError
from biomul._inputs.choices import require_choice
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Inputs, Tree, labeller_of
from biomul._inputs.labels import Labels
from biomul._inputs.stream import Stream
from biomul._io.newick.details import branch_lengths
from biomul._measures.options import TIME_LIMIT, Options
from biomul._measures.rf.measure import RF
from biomul._measures.rf.plain import edge_lengths
from biomul._messages import Either, Keyword, Option, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._runtime.workers import schedule
from biomul._runtime.workers.schedule import Workers
from biomul._summaries.inherit import agreed_names, images
from biomul._summaries.majority import Clades
from biomul._summaries.pruning import Pruned, on_common_labels, unpruned
from biomul._summaries.results import Consensus
from biomul._summaries.sample import (
    WeightedForest,
    check_weight,
    different_labels,
    warn_of_unproven,
    with_sorted_labels,
)
from biomul._summaries.search import Fit, Search, counting_bounds
from biomul._trees.clusters import cluster_numbers
from biomul._trees.fingerprints import odd_trees, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.order import canonical_order, with_labels, with_leaves
from biomul._trees.tree import Details, Header, MulTree

MISMATCHES = "error", "prune"


@with_options
def consensus(
    trees: Iterable[Tree],
    threshold: float = 0.5,
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Literal["error", "prune"] = "error",
    time_limit: float | None = TIME_LIMIT,
    threads: int | None = None,
    progress: bool | None = None,
) -> Consensus:
    """The majority-rule tree of a sample, with the copies in its trees paired as well as can be.

    The tree is chosen for a small sum of RF distances to the sample. At the default threshold that
    sum is never above the medoid's, and it comes with a lower bound. Without copies this is the
    ordinary majority-rule tree.

    A clade's support is the share of trees in which *some* copies form it. With many copies of a
    label that is high by chance, even among random trees; see :ref:`support-with-copies`.

    Parameters
    ----------
    trees : iterable of trees
        They must have the same labels, each in the same number of copies. Tree weights count.
    threshold : float
        The clades of more than this share of the trees are kept, and 1 gives the strict consensus.
        Below 0.5 they are added in falling order of support, each if it is compatible with those
        before it, so that 0 gives the greedy consensus.
    {labels}
    {rooted}
    mismatch : {"error", "prune"}
        What to do if the trees differ in their labels. ``"prune"`` drops from all trees the labels
        that some tree lacks. The others must still have the same numbers of copies.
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
    require_choice("mismatch", mismatch, MISMATCHES)
    if not (isinstance(threshold, numbers.Real) and 0 <= threshold <= 1):
        template = "{} must be a share of the trees from 0 to 1, not {!r}"
        raise OptionError(Phrase(template, Keyword("threshold"), threshold))
    inputs, weights, kind = _read(trees, labels, threads)
    rooted = bool(resolved(options, inputs)[0].rooted)
    pruned = on_common_labels(inputs) if mismatch == "prune" else unpruned(inputs)
    inputs = pruned.inputs
    _check_labels(inputs)

    sample = WeightedForest(inputs.forest, branch_lengths(inputs.trees), weights, rooted)
    if inputs.counts(0).max() == 1:
        found = _without_copies(sample, threshold)
    else:
        with schedule.working(threads, progress, None, 0) as workers:
            found = _with_copies(sample, inputs, threshold, time_limit, workers)
    return _result(found, pruned, float(threshold), kind)


def _read(trees: Iterable[Tree], labels: Labels, threads: int | None) -> tuple[Inputs, Array, Kind]:
    """The trees, their weights, and the kind of the first."""
    labeller = labeller_of(labels)
    stream = Stream(trees, labeller, threads=threads, progress=False, noun="trees", gaps=False)
    read = list(stream.map(lambda batch: batch.weights, nodes=sys.maxsize))  # all are kept anyway
    check_weight(len(read), sum(weights.sum() for _, weights in read))
    ((batch, weights),) = read
    inputs = Inputs(
        batch.trees, batch.roles, [], batch.forest, batch.labels, labeller.names_are_labels
    )
    return with_sorted_labels(inputs), weights, stream.kind


def _check_labels(inputs: Inputs) -> None:
    """Advise pruning only where it would help."""
    if not len(odd := odd_trees(inputs.forest)):
        return
    first, other = inputs.counts(0), inputs.counts(int(odd[0]))
    remedies = []
    is_shared = first * other > 0
    if is_shared.any() and (first == other)[is_shared].all():
        prune = Option("mismatch", "prune")
        remedies.append(Phrase("pass {} to drop the labels that some tree lacks", prune))
    support = Either("support with mismatch='match'", "biomul support with --mismatch match")
    remedies.append(Phrase("for different families, {} takes any trees", support))
    raise different_labels(inputs, int(odd[0]), "a consensus", *remedies)


class _Found(NamedTuple):
    """The sample as it is paired. The summary's leaves are numbered, and so are their partners."""

    fit: Fit  # its total is that of the chosen clades
    chosen: Array  # the clades that the threshold keeps
    lower: float
    lengths: Array  # per node of the fit's forest
    numbers: Array  # per tree and leaf, in the order in which they were given


def _without_copies(sample: WeightedForest, threshold: float) -> _Found:
    """The majority-rule tree has the least sum of distances, so its sum is the bound."""
    clades = Clades(sample.forest, sample.weights, sample.rooted)
    chosen = clades.above(threshold)
    fit = Fit(clades.total(chosen), clades, np.arange(sample.forest.n_labels))
    return _Found(fit, chosen, clades.total(clades.above(0.5)), sample.lengths, clades.labels)


def _with_copies(
    given: WeightedForest,
    inputs: Inputs,
    threshold: float,
    time_limit: float | None,
    workers: Workers,
) -> _Found:
    """The copies are paired with the majority-rule tree, whatever the threshold."""
    sample, origin, names = _in_canonical_order(given, inputs)
    search = Search(sample, inputs.labels, time_limit, workers)
    lower, bounds = counting_bounds(sample)
    fit = search.best(lower, bounds)
    if names is not None:
        fit = search.with_names(fit, names)
    clades = fit.clades
    chosen = clades.above(threshold)
    if len(chosen) != len(clades.above(0.5)):  # another tree may be nearer under other pairings
        tree = with_labels(clades.as_tree(chosen)[0], fit.labels)
        fit = fit._replace(total=search.total(tree))
    warn_of_unproven(int(search.is_unproven.sum()), time_limit)
    numbers = np.empty_like(origin)
    numbers[origin] = clades.forest.label
    return _Found(
        fit, chosen, lower, sample.lengths, numbers[numbers >= 0].reshape(len(inputs.trees), -1)
    )


def _in_canonical_order(
    given: WeightedForest, inputs: Inputs
) -> tuple[WeightedForest, Array, Array | None]:
    """The sample in an order that does not depend on how it was written, and each node's origin.

    If the trees call their copies alike, each leaf also gets its tree's k-th name as the number k.
    """
    named = [] if inputs.names_are_labels else inputs.trees
    forest, origin = canonical_order(given.forest, inputs.labels, named, given.lengths)
    full = forest._replace(length=np.nan_to_num(given.lengths[origin]))
    if named:
        full = with_leaves(full, inputs.name_numbers()[given.forest.rank[origin[full.label >= 0]]])
    keys = (subtree_fingerprints(x)[forest.start[:-1], 0] for x in (full, forest))
    order = np.lexsort((given.weights, *keys))
    forest, origin = forest.take(order), full._replace(label=origin).take(order).label
    sample = WeightedForest(forest, given.lengths[origin], given.weights[order], given.rooted)
    n_leaves = inputs.trees[0].n_leaves
    if not len(inputs.labels) < full.n_labels < 2 * n_leaves:
        return sample, origin, None
    names = full.label[full.label >= 0].reshape(-1, n_leaves)[order]
    return sample, origin, names.argsort(axis=1, kind="stable").argsort(axis=1)


def _result(found: _Found, pruned: Pruned, threshold: float, kind: Kind) -> Consensus:
    (total, clades, labels), trees = found.fit, pruned.inputs.trees
    tree, clade = clades.as_tree(found.chosen)
    partners = np.argsort(tree.leaf_labels(0)).astype(np.int32).take(found.numbers)
    lengths = _mean_lengths(clades, found.lengths, tree, clade)
    summary = MulTree(
        tree.parent.astype(np.int32),
        labels[tree.leaf_labels(0)].astype(np.int32),
        pruned.inputs.labels,
        Details(lengths, agreed_names(tree, trees, partners), {}),
        Header(rooted=clades.rooted),
    )
    if kind.taxa or kind.data:  # each node takes those of the first tree's node with its leaves
        image, origin = images(tree, trees[:1], partners[:1])[0], ints(len(tree.parent), fill=-1)
        origin[image[image >= 0]] = pruned.first_origin[image >= 0]
        kind = kind.moved(origin)

    nodes = cluster_numbers(tree, clades.rooted)[0]
    number = round if (clades.weights == clades.weights.round()).all() else float
    return Consensus(
        number(total),
        number(min(found.lower, total)),
        threshold,
        trees,
        partners,
        pruned.dropped,
        reference=summary,
        labels=summary,
        kind=kind,
        rooted=clades.rooted,
        nodes=nodes,
        values=clades.share[clade[nodes]],
        counts=np.full(len(nodes), len(trees)),
    )


def _mean_lengths(clades: Clades, lengths: Array, tree: Forest, clade: Array) -> Array:
    """Per node of the consensus, the mean over the trees that have its edge, with a length."""
    sample, n = clades.forest, int(tree.rank[-1])
    is_known = np.isfinite(lengths)
    edge = sample.label + 1  # 0 gathers the nodes without an edge; then come the leaves and clades
    edge[clades.nodes] = 1 + n + clades.numbers
    edge[sample.start[:-1]] = 0
    known = sample._replace(length=np.where(is_known, lengths, 0))
    weight = np.where(is_known, clades.weights.repeat(sample.node_counts()), 0)
    weighted = weight * edge_lengths(known, clades.rooted or n == 2)
    sums, counts = (np.bincount(edge, x, n + len(clades.share) + 2)[1:] for x in (weighted, weight))
    with np.errstate(invalid="ignore"):
        means: Array = (sums / counts)[np.where(clade >= 0, n + clade, tree.label)]
    return means
