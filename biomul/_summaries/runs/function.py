"""``compare_runs``."""

from __future__ import annotations

import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from biomul._compare.options import checked, resolved
from biomul._errors import OptionError
from biomul._inputs.documentation import with_options
from biomul._inputs.inputs import Inputs, Tree, gather, kind_of, numbered
from biomul._inputs.labels import Labels
from biomul._inputs.weights import warn_of_ignored_weights
from biomul._measures.options import TIME_LIMIT, Options
from biomul._measures.rf.measure import RF
from biomul._messages import Either, Keyword, Message, Phrase
from biomul._runtime.arrays import Array
from biomul._runtime.workers import schedule
from biomul._summaries.runs.distances import rf_distances
from biomul._summaries.runs.ess import effective_size
from biomul._summaries.runs.pool import Pool, pooled
from biomul._summaries.runs.result import FIRST_COLUMNS, LAST_COLUMNS, Counted, Mapped, Runs
from biomul._summaries.runs.verdict import LEAST_FREQUENCY, LEAST_SIZE, Run, standard_errors
from biomul._summaries.sample import different_labels, warn_of_unproven, with_sorted_labels
from biomul._trees.fingerprints import odd_trees
from biomul._trees.names import unique_names
from biomul._trees.tree import arrays_of

THIN_TO = 2000
#: A run may be thinned to just over half of ``thin_to``, and must still be able to pass.
_LEAST_THIN_TO = 2 * LEAST_SIZE
_MOST_MAPPED = 600


@with_options
def compare_runs(
    runs: Iterable[Iterable[Tree]] | Mapping[Any, Iterable[Tree]],
    *,
    labels: Labels = None,
    rooted: bool | None = None,
    thin_to: int = THIN_TO,
    time_limit: float | None = TIME_LIMIT,
    threads: int | None = None,
    progress: bool | None = None,
) -> Runs:
    """Have two or more MCMC runs sampled the same trees?

    The frequency of each clade is compared between the runs, and a difference is judged by how
    many independent trees each run is worth. Copies of a label are interchangeable: they are paired
    once, with the consensus of all the runs together. See :ref:`runs`.

    Parameters
    ----------
    runs : sequence or mapping of collections of trees
        Each run's trees in the order of sampling, without the burn-in. All trees must have the
        same labels in the same numbers of copies. The keys of a mapping name the runs.
    {labels}
    {rooted}
    thin_to : int
        The effective sample size needs the distances between all of a run's trees, so a longer
        run is thinned evenly to at most this many, 400 or more. The frequencies use every tree.
    {time_limit}
    {threads}
    {progress}

    Returns
    -------
    Runs

    Raises
    ------
    OptionError
        If there are fewer than two runs, or one is empty.
    LabelError
        If two trees differ in their labels or copy numbers.

    See Also
    --------
    consensus

    References
    ----------
    * Magee, Karcher, Matsen and Minin (2021). How trustworthy is your tree? Bayesian phylogenetic
      effective sample size through the lens of Monte Carlo error. arXiv:2109.07629.

    Examples
    --------
    >>> one, other = "((a,b),(a,c));", "(((a,a),b),c);"
    >>> result = biomul.compare_runs([[one, one, other] * 100, [one, other, other] * 100])
    >>> result.verdict, round(result.max_difference, 2)
    ('disagree', 0.33)
    """
    options = checked(Options(RF.name, rooted, time_limit=time_limit))
    schedule.check_threads(threads)
    _check_thinning(thin_to)
    names, inputs, parts = _gathered(runs, labels)
    if len(odd := odd_trees(inputs.forest)):
        remedy = "check that all are runs on the same data"
        raise different_labels(inputs, int(odd[0]), "a comparison of runs", remedy)
    remedy = "give each run's trees as they were sampled, not a summary of their probabilities"
    warn_of_ignored_weights(inputs.trees, "a comparison of runs", remedy)
    rooted, time_limit = bool(resolved(options, inputs)[0].rooted), options.time_limit

    pool = pooled(inputs, rooted, time_limit, threads, progress)
    distances, found, n_unproven = pool.distances(), [], pool.n_unproven
    for k, (name, part) in enumerate(zip(names, parts, strict=True)):
        length, topologies = part.stop - part.start, pool.topologies[part]
        if (topologies == topologies[0]).all():
            found.append(Run(name, distances[part], float(length), 1, is_constant=True))
            continue
        step = math.ceil(length / thin_to)
        thinned = inputs.forest.take(np.arange(part.start, part.stop, step))
        matrix, unproven = rf_distances(thinned, rooted, time_limit, threads, progress)
        n_unproven += unproven
        twins = (i for i in range(k) if np.array_equal(pool.topologies[parts[i]], topologies))
        repeats = next((names[i] for i in twins), None)
        found.append(Run(name, distances[part], effective_size(matrix), step, False, repeats))
    warn_of_unproven(n_unproven, time_limit, "compared pairs of trees")

    clades = _counted(pool, parts, np.array([run.ess for run in found]))
    return Runs(found, inputs.labels, clades, _mapped(inputs, parts, rooted, time_limit))


def _check_thinning(thin_to: Any) -> None:
    if not (isinstance(thin_to, numbers.Integral) and int(thin_to) >= _LEAST_THIN_TO):
        template = "{} must be a whole number from {}, not {!r}"
        raise OptionError(Phrase(template, Keyword("thin_to"), _LEAST_THIN_TO, thin_to))


def _gathered(runs: Any, labels: Labels) -> tuple[list[str], Inputs, list[slice]]:
    """The runs' names, all their trees, and which of those belong to each run."""
    names: list[str] = []
    starts = [0]

    def trees() -> Iterator[tuple[str, Tree]]:
        for role, run in numbered(runs, "runs"):
            if kind_of(run) is not None:
                raise _too_few(f"{role} is a single tree or a text, not a collection of trees")
            names.append(getattr(role, "key", role))
            starts.append(starts[-1])
            for item in numbered(run, str(role)):
                starts[-1] += 1
                yield item
            if starts[-1] == starts[-2]:
                problem = f"{role} has no trees"
                raise OptionError(Message(problem, "check that the burn-in leaves some"))

    inputs = with_sorted_labels(gather(trees(), labels))
    if len(names) < 2:
        raise _too_few(f"a comparison needs two or more runs, not {len(names)}")
    columns = [*FIRST_COLUMNS, *LAST_COLUMNS]  # the names head columns too, so all must differ
    names = unique_names([*columns, *names])[len(columns) :]
    return names, inputs, list(itertools.starmap(slice, itertools.pairwise(starts)))


def _too_few(problem: str) -> OptionError:
    remedy = Either(
        "pass a list of runs, as in compare_runs([biomul.read('a.t'), biomul.read('b.t')]), or for "
        "a weaker check the two halves of one run, as in "
        "compare_runs([run[:len(run) // 2], run[len(run) // 2:]])",
        "give a file for each run, or for a weaker check compare the two halves of one run in "
        "Python, as the manual's recipe on runs shows",
    )
    return OptionError(Message(problem, remedy))


def _counted(pool: Pool, parts: list[slice], sizes: Array) -> Counted:
    """The clades that are frequent enough in some run, from the one that differs most clearly."""
    of_runs = [pool.frequencies(part) for part in parts]
    is_counted = functools.reduce(np.maximum, of_runs) >= LEAST_FREQUENCY
    frequencies = np.column_stack([own[is_counted] for own in of_runs])
    spans = pool.clades.spans(np.flatnonzero(is_counted))
    trees, spans[:, 2] = np.unique(spans[:, 2], return_inverse=True)
    rows = pool.labels[pool.clades.labels[trees]].astype(np.int32)
    order = np.lexsort((spans[:, 1], -standard_errors(frequencies, sizes)))
    return Counted(frequencies[order], spans[order], rows)


def _mapped(inputs: Inputs, parts: list[slice], rooted: bool, time_limit: float | None) -> Mapped:
    """Equally many trees of each run, as far as it has them."""
    most, trees, runs = max(_MOST_MAPPED // len(parts), 1), [], []
    for k, part in enumerate(parts):
        length = part.stop - part.start
        n = min(length, most)
        trees += [part.start + i * length // n for i in range(n)]
        runs += [k] * n
    parents = [arrays_of(inputs.trees[i]).parent.copy() for i in trees]
    label = inputs.forest.label
    leaves = label.compress(label >= 0).reshape(len(inputs.trees), -1)[trees].astype(np.int32)
    places = np.subtract(trees, [parts[k].start for k in runs])
    return Mapped(parents, leaves, np.array(runs), places, rooted, time_limit)
