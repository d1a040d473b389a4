"""``DistanceMatrix``."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from biomul._errors import OptionError, SamplingWarning, warn
from biomul._matrix.npy import writable_copy
from biomul._matrix.scaling import no_map_error, tree_map
from biomul._measures import MEASURES
from biomul._measures.mast.measure import MAST
from biomul._measures.options import Options
from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.stored import Stored
from biomul._words import counted, quoted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ENTRIES_SUMMED_UP = 2000**2


class DistanceMatrix(Stored):
    """The result of :func:`distance_matrix`. It works in ``numpy.asarray``, and can be indexed.

    Attributes
    ----------
    metric : str
    values : numpy.ndarray
        The best distances found, as floats; NaN where a pair is undefined. With
        ``out=``, a read-only memory map.
    names : list of str
        Per row, the tree's key in a mapping or Series, else its name, else its index.
    other_names : list of str or None
        The same for the columns, if they are other trees.
    """

    def __init__(
        self,
        metric: str,
        values: Array,
        bounds: Array,
        names: list[str],
        other_names: list[str] | None,
        normalize: bool = False,
        p: int = 1,
        weighted: bool | None = None,
        mismatch: str = "error",
        label_counts: Array | None = None,
    ) -> None:
        self.metric, self.values, self.names, self.other_names = metric, values, names, other_names
        self._bounds, self._label_counts = bounds, label_counts  # see `MatrixView`
        # The first release did not store these, so its pickles get the defaults. They are known
        # by ``weighted``, which is None for them alone.
        self._normalize, self._p, self._weighted, self._mismatch = normalize, p, weighted, mismatch

    def _fields(self) -> dict[str, Any]:
        public = {name: getattr(self, name) for name in ("metric", "names", "other_names")}
        private = ("bounds", "normalize", "p", "weighted", "mismatch", "label_counts")
        fields = public | {name: getattr(self, f"_{name}") for name in private}
        return fields | {"values": np.asarray(self.values)}

    @property
    def exact(self) -> bool:
        """Whether every defined entry is proven."""
        return not len(self._bounds)

    @cached_property
    def lower(self) -> Array:
        """Proven lower bounds, equal to ``values`` wherever those are exact."""
        if self.exact:
            return self.values
        lower = writable_copy(self.values)
        i, j = self._bounds[:, :2].astype(int).T
        lower[i, j] = self._bounds[:, 2]
        if self.other_names is None:
            lower[j, i] = self._bounds[:, 2]
        return lower

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and columns."""
        return self.values.shape

    def condensed(self) -> Array:
        """The entries above the diagonal, as ``scipy.cluster.hierarchy.linkage`` takes them."""
        if self.other_names is not None:
            raise OptionError("only a matrix of all pairs has a condensed form")
        return np.concatenate([np.zeros(0), *(row[i + 1 :] for i, row in enumerate(self.values))])

    def to_pandas(self) -> Any:
        """The values as a ``pandas.DataFrame``, indexed by name."""
        import pandas

        columns = self.names if self.other_names is None else self.other_names
        return pandas.DataFrame(np.asarray(self.values), index=self.names, columns=columns)

    def medoid(self) -> int:
        """The index of the tree, or row, with the least mean distance. NaN entries are left out.

        Warns
        -----
        SamplingWarning
            Under ``mismatch="match"`` or ``"prune"``, if that tree has fewer than half the median
            number of labels. Such a tree is close to all others only because little is compared.
        """
        if not self.values.size:
            raise OptionError("an empty matrix has no medoid")
        view = view_of(self)
        medoid = view.medoid()
        view.warn_if_small(medoid)
        return medoid

    def coordinates(self, k: int = 2) -> Array:
        """The points of the map that :meth:`plot` draws, found by classical scaling.

        Parameters
        ----------
        k : int
            The number of axes. The first ones show most of the variation.

        Returns
        -------
        numpy.ndarray
            A row of ``k`` numbers for each tree. The row is NaN if the map leaves the tree out:
            because of its undefined distances, or because it shows an even sample of more than
            4,000 trees.

        Raises
        ------
        OptionError
            If the matrix is not one of all pairs, or too many of its distances are undefined.

        Examples
        --------
        >>> matrix = biomul.distance_matrix(["((a,b),c);", "((b,a),c);", "((a,c),b);"])
        >>> matrix.coordinates(1).round(2).tolist()
        [[-0.67], [-0.67], [1.33]]
        """
        if isinstance(k, bool) or not isinstance(k, numbers.Integral) or k < 1:
            raise OptionError(f"k must be a whole number from 1, not {k!r}")
        if self.other_names is not None:
            raise no_map_error()
        points = np.full((len(self), k), np.nan)
        if len(self):
            found = tree_map(self.values, view_of(self).medoid(), int(k))
            if found is None:
                raise no_map_error()
            points[found.trees] = found.points
        return points

    def plot(
        self,
        kind: Literal["map", "heatmap", "ranking"] | None = None,
        *,
        groups: Iterable[Any] | None = None,
        ax: Axes | None = None,
        cluster: bool = True,
    ) -> Axes:
        """Draw a map of tree space, a heat map, or a ranking.

        Parameters
        ----------
        kind : {"map", "heatmap", "ranking"}, optional
            The map places the trees by classical scaling. It names the medoid and the trees that
            are farthest from the others, or all of up to 30. It is the default for all pairs of a
            collection, and leaves out trees, with a warning, until no distance is NaN. If the
            medoid is among those, no tree is marked. The ranking sorts many trees by their distance
            to one, and is the default for a single row or column. Beyond 4,000 trees, a map or heat
            map shows an even sample.
        groups : sequence, mapping or pandas.Series, optional
            One value per tree, in order or by name, by which the trees are coloured. Numbers get a
            colour bar. By default a map of one BEAST or MrBayes run is coloured by generation.
        ax : matplotlib.axes.Axes, optional
            By default a new figure.
        cluster : bool
            Whether a heat map puts similar trees next to each other, by average linkage.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from biomul._frontends.plots.matrix import plot_matrix

        return plot_matrix(self, kind, groups, ax, cluster)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __getitem__(self, index: Any) -> Any:
        return self.values[index]

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        options = {
            "normalised": self._normalize,
            "weighted": self._weighted,
            f"p={self._p}": self._p != 1,
            f"mismatch={self._mismatch!r}": self._mismatch != "error",
        }
        used = ", ".join(word for word, applies in options.items() if applies)
        measure = f"{self.metric} ({used})" if used else self.metric
        facts = [f"{self.shape[0]} x {self.shape[1]}"]
        facts.append("exact" if self.exact else f"{len(self._bounds)} not proven")
        return f"<DistanceMatrix {measure}: {', '.join(facts + self._range())}>"

    def _range(self) -> list[str]:
        """The least and greatest distance and the NaN, in words, unless that takes long."""
        if self.values.size > _MOST_ENTRIES_SUMMED_UP:
            return []
        entries = self.condensed() if self.other_names is None else self.values.ravel()
        defined = entries[~np.isnan(entries)]
        words = [f"from {defined.min():.4g} to {defined.max():.4g}"] if defined.size else []
        undefined = entries.size - defined.size
        return [*words, f"{undefined} undefined"] if undefined else words


class MatrixView(NamedTuple):
    """What tables and pictures show of a `DistanceMatrix`."""

    values: Array
    bounds: Array  # a row (i, j, lower bound) for each unproven entry; of all pairs, only i < j
    names: list[str]
    other_names: list[str] | None
    options: Options  # ``weighted`` is None if the options were not stored
    label_counts: Array | None  # per row, its tree's distinct labels, if lacking some is free

    @property
    def is_square(self) -> bool:
        """Whether it holds all pairs of one collection."""
        return self.other_names is None

    @property
    def column_names(self) -> list[str]:
        return self.names if self.other_names is None else self.other_names

    @property
    def title(self) -> str:
        """What to call the distance."""
        measure = MEASURES[self.options.metric]
        return measure.title if self.options.weighted is None else measure.title_for(self.options)

    def medoid(self) -> int:
        """The row with the least mean of its defined distances to other trees."""
        means = np.full(len(self.values), np.inf)
        for i, row in enumerate(self.values):
            n_others = np.count_nonzero(~np.isnan(row))
            if self.is_square:
                n_others -= 1
            if n_others > 0:
                means[i] = np.nansum(row) / n_others
        return int(means.argmin())

    def warn_if_small(self, medoid: int) -> None:
        """Warn if the medoid may owe its place to having few labels to disagree on."""
        if self.label_counts is None:
            return
        own, median = self.label_counts[medoid], float(np.median(self.label_counts))
        if 2 * own < median:
            problem = Phrase(
                "the medoid {} has only {}, where the median is {:g}, and under {} such a tree is "
                "close to all others",
                quoted(self.names[medoid]),
                counted(own, "label"),
                median,
                Option("mismatch", self.options.mismatch),
            )
            remedy = Phrase(
                "to count what a tree lacks, use RF with {}, or MAST ({}) alone",
                Option("mismatch", "charge"),
                Option("metric", MAST.name),
            )
            warn(Message(problem, remedy), SamplingWarning)


def view_of(matrix: DistanceMatrix) -> MatrixView:
    options = Options(
        matrix.metric,
        mismatch=matrix._mismatch,
        normalize=matrix._normalize,
        p=matrix._p,
        weighted=matrix._weighted,
    )
    names = matrix.names, matrix.other_names
    return MatrixView(matrix.values, matrix._bounds, *names, options, matrix._label_counts)
