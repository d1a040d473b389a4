"""``Runs``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from biomul._matrix.scaling import TreeMap, classical_scaling
from biomul._runtime.arrays import Array
from biomul._summaries.runs.distances import rf_distances
from biomul._summaries.runs.verdict import (
    LEAST_FREQUENCY,
    Run,
    Verdict,
    description,
    on_agreement,
    on_disagreement,
    on_shortness,
    standard_errors,
    verdict_of,
)
from biomul._trees.forests import pack
from biomul._trees.stored import Stored
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The columns of the table that come before and after those of the runs.
FIRST_COLUMNS, LAST_COLUMNS = ("leaves", "size"), ("difference", "standard_errors")


class Counted(NamedTuple):
    """The clades that count, the most different first. Each is a span in a row of leaves."""

    frequencies: Array  # per clade and run
    spans: Array  # per clade: its first column, its length and its row; it may wrap around
    rows: Array  # the label numbers of some trees' leaves, from left to right


class Mapped(NamedTuple):
    """An even sample of each run, for the map."""

    parents: list[Array]  # per tree
    leaves: Array  # per tree, its leaves' label numbers
    runs: Array  # per tree, its run
    places: Array  # per tree, its place in that run
    rooted: bool
    time_limit: float | None


class Runs(Stored):
    """The result of :func:`compare_runs`.

    Attributes
    ----------
    names : list of str
        The runs' keys in a mapping, or else ``"runs[0]"``, ``"runs[1]"`` and so on.
    ess : numpy.ndarray
        For each run, the effective sample size of its topologies: the number of independent trees
        that would estimate the clades' frequencies as well. It is at most the run's length.
    """

    def __init__(
        self,
        runs: Sequence[tuple[Any, ...]],
        labels: Sequence[str],
        clades: tuple[Any, ...],
        mapped: tuple[Any, ...],
    ) -> None:
        self._runs, self._labels = [Run(*run) for run in runs], list(labels)
        self._clades, self._mapped = Counted(*clades), Mapped(*mapped)
        self.names = [run.name for run in self._runs]
        self.ess = np.array([run.ess for run in self._runs], float)
        self._errors = standard_errors(self._clades.frequencies, self.ess)

    def _fields(self) -> dict[str, Any]:
        return {
            "runs": [tuple(run) for run in self._runs],
            "labels": self._labels,
            "clades": tuple(self._clades),
            "mapped": tuple(self._mapped),
        }

    @property
    def asdsf(self) -> float:
        """The average standard deviation of the clades' frequencies, as MrBayes defines it.

        A clade counts if some run has it in 10% of its trees or more. With no such clade it is 0.
        """
        frequencies = self._clades.frequencies
        return float(frequencies.std(axis=1, ddof=1).mean()) if len(frequencies) else 0.0

    @property
    def max_difference(self) -> float:
        """The greatest difference between two runs in the frequency of a clade that counts."""
        return float(np.ptp(self._clades.frequencies, axis=1).max(initial=0))

    @property
    def verdict(self) -> Verdict:
        """``"disagree"``, ``"too short"`` or ``"agree"``.

        The runs disagree if some clade's frequencies differ by more than four standard errors,
        given ``ess``. Otherwise they are too short if a size is below 200.
        """
        return verdict_of(self._errors, self.ess)

    @property
    def summary(self) -> str:
        """The verdict in words, what to do about it, and the figures that it rests on."""
        if self.verdict == "disagree":
            leaves, frequencies = self._leaves(0), self._clades.frequencies[0]
            lines = on_disagreement(self._runs, self._errors, leaves, frequencies)
        elif self.verdict == "too short":
            lines = on_shortness(self._runs)
        else:
            lines = on_agreement()
        lines.append(
            f"ASDSF {self.asdsf:.3f} and greatest difference {self.max_difference:.3f}, over "
            f"{counted(len(self._errors), 'clade')} with {LEAST_FREQUENCY:.0%} or more in some run."
        )
        return "\n".join([*lines, *map(description, self._runs)])

    def _leaves(self, clade: int) -> tuple[str, ...]:
        """A clade's labels in alphabetical order, which is that of their numbers."""
        first, size, row = self._clades.spans[clade].tolist()
        numbers = self._clades.rows[row].take(np.arange(first, first + size), mode="wrap")
        return tuple(map(self._labels.__getitem__, np.sort(numbers).tolist()))

    def _table(self) -> dict[str, list[Any]]:
        frequencies, spans, _ = self._clades
        leaves = [self._leaves(clade) for clade in range(len(spans))]
        names = *FIRST_COLUMNS, *self.names, *LAST_COLUMNS
        numbers = spans[:, 1], *frequencies.T, np.ptp(frequencies, axis=1), self._errors
        return dict(zip(names, [leaves, *(column.tolist() for column in numbers)], strict=True))

    def _map(self) -> TreeMap:
        mapped = self._mapped
        forest = pack(mapped.parents, list(mapped.leaves))
        distances = rf_distances(forest, mapped.rooted, mapped.time_limit)[0]
        points, shares = classical_scaling(distances, 2)
        n = len(distances)
        return TreeMap(np.arange(n), points, shares, distances.mean(axis=1), n)

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each clade that counts, the most different first.

        It has the labels of the clade's ``leaves`` and their number, a column with its frequency
        for each run, and the greatest ``difference`` between two runs, also in ``standard_errors``.
        Unrooted, a split is given by its smaller side. Two rows have the same labels if their
        clades are formed by different copies.
        """
        import pandas

        return pandas.DataFrame(self._table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the traces, the clades' frequencies in one run against another, and a map.

        A trace shows each tree's distance from the consensus of all the runs. The map is that of
        :meth:`DistanceMatrix.plot`, for an even sample of up to 600 trees.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Its place is divided among the three panels. By default a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            That of the traces. Its ``figure`` has all three.
        """
        from biomul._frontends.plots.runs import plot_runs

        return plot_runs(view_of(self), ax)

    def __repr__(self) -> str:
        facts = f"ASDSF {self.asdsf:.3f}, least ESS {int(self.ess.min()):,}"
        return f"<Runs: {self.verdict}, {len(self.names)} runs, {facts}>"


class RunsView(NamedTuple):
    """What tables and pictures show of `Runs`. What takes long is a function."""

    runs: list[Run]
    verdict: Verdict
    asdsf: float
    frequencies: Array  # per clade and run
    standard_errors: Array  # per clade
    table: Callable[[], dict[str, list[Any]]]  # the columns of `Runs.to_pandas`
    map: Callable[[], TreeMap]
    mapped_runs: Array  # per tree of the map, its run
    mapped_places: Array  # and its place in that run


def view_of(result: Runs) -> RunsView:
    return RunsView(
        result._runs,
        result.verdict,
        result.asdsf,
        result._clades.frequencies,
        result._errors,
        result._table,
        result._map,
        result._mapped.runs,
        result._mapped.places,
    )
