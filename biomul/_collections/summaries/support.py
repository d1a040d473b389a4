"""``support``."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from biomul._collections import schedule
from biomul._collections.summaries.results import Support
from biomul._collections.summaries.sample import alphabetical, tree_weights, warn_of_unproven
from biomul._compare.cautions import Compared, caution
from biomul._compare.documentation import with_options
from biomul._compare.inputs import Inputs, Tree, gather, kind_of, numbered
from biomul._compare.labels import Labels
from biomul._compare.mismatch import Undefined
from biomul._compare.options import checked, resolved
from biomul._compare.pairwise import Solved, solve
from biomul._errors import warn
from biomul._measures.options import TIME_LIMIT, Mismatch, Options
from biomul._measures.rf.measure import RF
from biomul._runtime.arrays import Array, ints, offsets
from biomul._trees.build import no_details, renamed
from biomul._trees.clusters import cluster_numbers
from biomul._trees.fingerprints import label_fingerprints, number, subtree_fingerprints
from biomul._trees.forest import Forest
from biomul._trees.order import sorted_children
from biomul._trees.tree import MulTree


@with_options
def support(
    reference: Tree,
    trees: Iterable[Tree],
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    mismatch: Mismatch = "error",
    time_limit: float | None = TIME_LIMIT,
    threads: int | None = None,
    progress: bool | None = None,
) -> Support:
    """For each clade of a tree, the share of other trees that have it under a best RF pairing.

    Where leaves are dropped, a tree counts for a clade only if it is *decisive*: it must keep
    leaves in two of the clade's parts, and in the branches next to it. For single-copy gene trees,
    ``mismatch="match"`` with ``rooted=False`` thus gives IQ-TREE's gene concordance factors.

    With copies, support means that *some* copies form the clade, which many copies do by chance.
    See :ref:`support-with-copies`.

    Parameters
    ----------
    reference : tree
        A best tree or a species tree, say.
    trees : iterable of trees
        A posterior, bootstrap trees or gene trees. Tree weights count.
    {labels}
    {rooted}
    {mismatch}
    {time_limit}
    {threads}
    {progress}

    Returns
    -------
    Support

    See Also
    --------
    consensus

    Examples
    --------
    >>> genes = ["((a,b),(c,c));", "(((a,b),(a,b)),c);", "((a,c),b);", "((a,c),d);"]
    >>> result = biomul.support("(((a,b),c),d);", genes, mismatch="match")
    >>> result.clusters, result.values.round(2).tolist(), result.counts.tolist()
    ([(0, 1, 2), (0, 1)], [1.0, 0.67], [1, 3])
    """
    options = checked(Options(RF.name, rooted, mismatch, time_limit=time_limit))
    schedule.check_threads(threads)
    inputs = gather(
        itertools.chain([("the reference", reference)], numbered(trees, "trees")), labels
    )
    weights, options = tree_weights(inputs, 1), resolved(options, inputs)[0]
    own, rooted = inputs.forest.take([0]), bool(options.rooted)
    nodes = cluster_numbers(own, rooted)[0]
    counts, (could, does) = ints(len(nodes)), np.zeros((2, len(nodes)))
    undefined, n_unproven = {}, 0
    standard, place = _in_standard_order(inputs)
    standard_nodes = place[nodes]

    def vote(k: int) -> tuple[Array, Array, bool] | Undefined:
        try:
            solved = solve(standard.pair(0, k), options, cancel=cancel)
        except Undefined as error:
            return error
        return *_votes(solved, standard_nodes), solved.found.lower < solved.found.distance

    with (
        schedule.thread_pool(threads) as (pool, cancel),
        schedule.progress_bar(progress, len(weights), 0) as advance,
    ):
        work = ((k, pool.submit(vote, k + 1)) for k in range(len(weights)))
        for k, found in schedule.completed(work, pool, advance):
            if isinstance(found, Undefined):
                undefined[k] = found
            else:
                is_decisive, is_shared, is_unproven = found
                counts, n_unproven = counts + is_decisive, n_unproven + is_unproven
                could, does = (
                    could + weights[k] * is_decisive,
                    does + weights[k] * (is_decisive & is_shared),
                )
            advance(1)
    if len(undefined) == len(weights):
        raise undefined[0]
    if undefined:
        warn(f"{len(undefined)} of the trees count for no clade; {undefined[min(undefined)]}")
    caution(inputs, options, Compared(ints(1), ints(1, fill=1), ints(1, fill=len(inputs.trees))))
    warn_of_unproven(n_unproven, time_limit)
    values = np.divide(does, could, out=np.full(len(nodes), np.nan), where=could > 0)
    labelled = renamed(inputs.trees[0], inputs.codes(0), inputs.labels)
    return Support(
        inputs.trees[0], labelled, str(kind_of(reference)), rooted, nodes, values, counts
    )


def _in_standard_order(inputs: Inputs) -> tuple[Inputs, Array]:
    """The trees with sorted children, and the new number of each node of the first.

    Best pairings often tie, and which one is found must not depend on how a tree was written.
    """
    given, labels = alphabetical(inputs)
    ties = None if inputs.names_are_labels else subtree_fingerprints(inputs.by_name())[:, 0]
    forest, origin = sorted_children(given, ties)
    trees = []
    for i, tree in enumerate(inputs.trees):
        first, last = forest.start[i : i + 2]
        parent = np.maximum(forest.parent[first:last] - first, -1).astype(np.int32)
        names = tree._codes[given.rank[origin[forest.leaves(i)]] - given.rank[first]]
        trees.append(
            MulTree(parent, names, tree._vocabulary, no_details(len(parent)), tree._header)
        )
    standard = inputs._replace(trees=trees, forest=forest, labels=labels)
    return standard, np.argsort(origin[: forest.start[1]])


def _votes(solved: Solved, nodes: Array) -> tuple[Array, Array]:
    """For these nodes of the first tree: is the second decisive for them, and does it have them?"""
    forest, rooted, pairs = solved.inputs.forest, bool(solved.options.rooted), solved.pairs()
    ranks = pairs + forest.rank[forest.start[:2], None]
    first, last = forest.rank[:-1], forest.rank[forest.end]
    before = offsets(np.bincount(ranks.ravel(), minlength=forest.rank[-1]))
    sums = ints(forest.rank[-1] + 1, 2)
    for own in ranks:
        np.add.at(sums, own + 1, label_fingerprints(len(own))[1:])
    sums = np.cumsum(sums, axis=0)
    kept = sums[last] - sums[first]  # per node, a fingerprint of the pairs below it
    others = kept[forest.start[1] :]
    numbers = number(np.vstack([others, *([] if rooted else [others[0] - others]), kept[nodes]]))[0]
    n_others = len(numbers) - len(nodes)
    is_shared = numbers[n_others:] <= numbers[:n_others].max()
    return _is_decisive(forest, before[last] - before[first], nodes, rooted), is_shared


def _is_decisive(forest: Forest, n_kept: Array, nodes: Array, rooted: bool) -> Array:
    """Is the edge above each node still an inner edge of its own among the kept leaves?"""
    ways = np.bincount(forest.parent + 1, n_kept > 0, len(n_kept) + 1)[1:]
    parent = forest.parent[nodes]
    beyond = ways[parent] + (rooted | (n_kept[parent] < n_kept[0]))  # the branches at the parent
    if not rooted and forest.has_two_way_root()[0]:  # the edge goes on through the root
        beyond[parent == 0] = ways[1 + forest.end[1] - nodes[parent == 0]] + 1
    is_decisive: Array = (ways[nodes] > 1) & (beyond > 2)
    return is_decisive
