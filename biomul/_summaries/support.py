"""``support``."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np

from biomul._compare.cautions import Cautions, against_first
from biomul._compare.mismatch import Undefined
from biomul._compare.options import checked
from biomul._errors import OptionError, SamplingWarning, warn
from biomul._inputs.choices import require_choice
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Tree, gather, labeller_of
from biomul._inputs.labels import Labels
from biomul._inputs.stream import Batch, Stream
from biomul._measures.options import TIME_LIMIT, Mismatch, Options
from biomul._measures.rf.measure import RF
from biomul._messages import Either, Message, Option, Phrase
from biomul._runtime.arrays import ints
from biomul._summaries.results import Support
from biomul._summaries.sample import check_weight, warn_of_unproven
from biomul._summaries.votes import CladeVotes, Voters
from biomul._trees.clusters import cluster_numbers

MISMATCHES = "error", "match", "prune", "expand"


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
    See :ref:`support-with-copies`. For gene families and a species tree, use :func:`concordance`.

    Parameters
    ----------
    reference : tree
        A best tree or a species tree, say.
    trees : iterable of trees
        A posterior, bootstrap trees or gene trees. Tree weights count.
    {labels}
    {rooted}
    mismatch : {"error", "match", "prune", "expand"}
        What to do if a tree differs from the reference in its labels or copy numbers, as in
        :func:`rf_distance`. ``"charge"`` is refused: it changes a distance, but no clade's share.
    {time_limit}
    {threads}
    {progress}

    Returns
    -------
    Support

    See Also
    --------
    consensus, concordance

    Examples
    --------
    >>> genes = ["((a,b),c);", "(((a,b),c),d);", "((a,c),b);", "((a,d),c);"]
    >>> result = biomul.support("(((a,b),c),d);", genes, mismatch="match")
    >>> result.clusters, result.values.round(2).tolist(), result.counts.tolist()
    ([(0, 1, 2), (0, 1)], [0.5, 0.67], [2, 3])
    """
    if mismatch == "charge":
        problem = Phrase(
            "{} adds to a distance, and has no meaning for the support of a clade",
            Option("mismatch", "charge"),
        )
        remedy = Phrase(
            "pass {}, which pairs the leaves in the same way", Option("mismatch", "match")
        )
        raise OptionError(Message(problem, remedy))
    require_choice("mismatch", mismatch, MISMATCHES)
    asked = checked(Options(RF.name, rooted, mismatch, time_limit=time_limit))
    rooted, labeller = asked.rooted is not False, labeller_of(labels)
    options = asked._replace(rooted=rooted, weighted=False)
    stream = Stream(
        trees,
        labeller,
        threads=threads,
        progress=progress,
        gaps=False,
        keep_names=False,
        noun="trees",
        outcome="count for no clade",
    )
    own = gather([("the reference", reference)], labeller, keep_kinds=True)
    cautions = Cautions(("the reference", "the trees"))
    nodes = cluster_numbers(own.forest, rooted)[0]
    counts = ints(len(nodes))  # per clade, the decisive trees
    could, does = np.zeros((2, len(nodes)))  # their weight, and that of those that have the clade
    whole, n_unproven, n_with_spare = 0.0, 0, 0

    def quick(batch: Batch) -> tuple[Voters, CladeVotes]:
        voters = Voters(batch.after(own), nodes, options, batch.cancel)
        return voters, voters.quick()

    def slow(batch: Batch, voters: Voters, k: int) -> CladeVotes | None:
        try:
            return voters.slow(k)
        except Undefined as error:
            batch.skip(k, error)
            return None

    for batch, (voters, first) in stream.map(quick, beside=len(own.forest.parent)):
        weights, rest = batch.weights, np.setdiff1d(np.arange(len(batch.trees)), first.trees)
        others = stream.each(functools.partial(slow, batch, voters), rest.tolist())
        for votes in first, *(votes for _, votes in others if votes):
            weight = weights[votes.trees, None]
            counts += votes.is_decisive.sum(axis=0)
            could += (weight * votes.is_decisive).sum(axis=0)
            does += (weight * votes.is_shared).sum(axis=0)
            n_unproven += votes.n_unproven
        whole, n_with_spare = whole + weights.sum(), n_with_spare + voters.n_with_spare
        cautions.add(batch.after(own), asked, against_first(1 + len(batch.trees)))
    check_weight(stream.n_rows, whole)
    cautions.warn()
    if n_with_spare and own.counts(0).max() == 1:
        _warn_of_spare_copies(n_with_spare)
    warn_of_unproven(n_unproven, time_limit)
    values = np.divide(does, could, out=np.full(len(nodes), np.nan), where=could > 0)
    return Support(own.trees[0], own.labelled()[0], own.kinds[0], rooted, nodes, values, counts)


def _warn_of_spare_copies(n_trees: int) -> None:
    problem = Phrase(
        "{:,} of the trees have spare copies, and only the copies that fit best were counted, so "
        "clades that exclude each other may all seem well supported",
        n_trees,
    )
    remedy = Phrase("{} gives shares that add up", Either("concordance", "biomul concordance"))
    warn(Message(problem, remedy), SamplingWarning)
