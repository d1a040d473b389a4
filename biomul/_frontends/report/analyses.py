"""Which analyses a report runs, on which species tree, and why one is skipped."""

from __future__ import annotations

import contextlib
import enum
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from biomul._errors import BiomulError, BiomulWarning, LabelError, TooLargeError, message_of
from biomul._families import families
from biomul._families.concordance.function import concordance
from biomul._families.inference import result as inferred
from biomul._families.inference.function import infer_species_tree
from biomul._families.polyploidy import search
from biomul._families.polyploidy.function import find_polyploidy
from biomul._families.polyploidy.result import Polyploidy
from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.function import reconcile, reconcile_stream
from biomul._families.reconcile.reconciliation import Reconciliation
from biomul._families.reconcile.reconciliations import Reconciliations
from biomul._families.species import Species
from biomul._frontends.report.orthofinder import FEWEST_GENES, Orthogroups
from biomul._inputs.labels import Labeller, Labels
from biomul._io.gaps import Place
from biomul._messages import Message
from biomul._trees.forest import child_counts, leaf_nodes
from biomul._trees.tree import MulTree, arrays_of, has_arbitrary_root

T = TypeVar("T")

#: The search for a single polyploidy only fills two downloads, so it may take no longer than this.
_LONGEST_SEARCH = 120.0  # seconds of one core, by a rough estimate
#: Nor may it have more candidates, which are as many as the pairs of nodes.
_MOST_CANDIDATES = 5_000_000
_RESAMPLES = 100  # of `find_polyploidy`, by default


class Request(NamedTuple):
    """The trees that were read, and the options of the functions that take them."""

    species: MulTree | None  # without one, it is inferred
    places: Sequence[Place]
    labels: Labels
    species_labels: Labels
    rooted: bool | None
    mismatch: families.Unknown
    threads: int | None
    costs: Costs
    subgenomes: Mapping[str, int] | int | None
    outgroup: Sequence[str] | None  # for a tree that is inferred; a given one is rooted already
    from_orthofinder: bool
    orthogroups: Orthogroups | None
    stand_ins: Sequence[MulTree]  # for the orthogroups that are too small to have a tree


class Skipped(NamedTuple):
    """Stands for the result of an analysis that could not run."""

    reason: Message


class Origin(enum.Enum):
    """Where the species tree of the votes and of the events comes from."""

    GIVEN = enum.auto()
    RESOLVED = enum.auto()  # the families have resolved the polytomies of the given tree
    ROOTED = enum.auto()  # they have also chosen its root
    INFERRED = enum.auto()


class _AfterInference(families.Families):
    def warn_of_absent(self) -> None:
        """The inference has named the species that no family has."""


class Analyses:
    """Runs all the analyses when it is made.

    The polyploids come from the inference. The votes and the events are counted in ``species``,
    which is the given tree wherever that can serve, so that they equal those of the commands.
    """

    def __init__(self, request: Request) -> None:
        self.request = request
        self.trees = [place for place in request.places if isinstance(place, MulTree)]
        self._options: dict[str, Any] = {
            "labels": Labeller(request.labels, exempt=request.stand_ins),  # reads a map only once
            "species_labels": request.species_labels,
            "rooted": request.rooted,
            "mismatch": request.mismatch,
        }
        self.origin = Origin.GIVEN
        self.history: inferred.SpeciesTree | Skipped
        self._no_events: Skipped | None = None
        if request.species is None:
            self.history = self._inferred(request.subgenomes)
            self._adopt(self._ordinary_tree(), Origin.INFERRED)
        else:
            self.species = families.species_tree(request.species, request.species_labels)
            self.history = self._history_in_given_tree()
            self._resolve_given_tree()
        advice = "the repeats are taken as subgenomes where duplications and losses are counted"
        no_votes = _objection(families.require_no_copies, self.species, advice)
        self.votes = _if_it_fits(self._on_all, concordance) if no_votes is None else no_votes
        self.events: Reconciliations | Skipped = self._no_events or _if_it_fits(self._reconciled)
        self.search: Polyploidy | Skipped = self._no_events or no_votes or self._search()

    @property
    def n_species(self) -> int:
        """Those of the given tree, of which a resolved one may lack some that have no gene."""
        given = self.request.species
        if given is None or self.origin is Origin.GIVEN:
            return len(self.species.labels)
        return given.n_leaves

    @property
    def absent(self) -> list[str]:
        """The species of the tree in which the inference found no gene."""
        if isinstance(self.history, Skipped):
            return []
        return sorted(set(self.species.labels).difference(self.history.subgenomes))

    @property
    def has_only_duplicated_families(self) -> bool:
        """Did OrthoFinder leave out every family without a duplicate, with no table to tell?"""
        is_uncorrected = self.request.from_orthofinder and self.request.orthogroups is None
        return is_uncorrected and len(self.species.labels) < FEWEST_GENES

    def family(self, row: int) -> Reconciliation:
        """The history of one of the families of ``events``."""
        gene: Any = self.request.places[row]
        with _quietly():
            return reconcile(
                self.species.tree, gene, **self.request.costs._asdict(), **self._options
            )

    def _on_all(self, analysis: Callable[..., T]) -> T:
        options = {"threads": self.request.threads, **self._options}
        return analysis(self.species.tree, self.request.places, **options)

    def _reconciled(self) -> Reconciliations:
        """`reconcile_all`, but with the families numbered as in the commands' tables."""
        options = {name: self._options[name] for name in ("labels", "rooted", "mismatch")}
        options |= {"threads": self.request.threads, "ignores_weights": True, "rising": True}
        places: Any = self.request.places
        kind = families.Families if isinstance(self.history, Skipped) else _AfterInference
        return reconcile_stream(kind(self.species, places, **options), self.request.costs)

    def _inferred(self, subgenomes: Mapping[str, int] | int | None) -> inferred.SpeciesTree:
        request = self.request
        genes: list[Any] = [*request.places, *request.stand_ins]
        return infer_species_tree(
            genes,
            species=request.species,
            subgenomes=subgenomes,
            outgroup=request.outgroup,
            threads=request.threads,
            **self._options,
        )

    def _history_in_given_tree(self) -> inferred.SpeciesTree | Skipped:
        advice = "to have the subgenomes counted and placed, give a tree with each species once"
        if copies := _objection(families.require_no_copies, self.species, advice):
            return copies
        if self.has_only_duplicated_families:
            problem = (
                f"OrthoFinder builds trees only of {FEWEST_GENES} or more genes, so with fewer "
                "species every tree has a duplication, whatever the ploidy"
            )
            remedy = "put the run's Orthogroups/Orthogroups.tsv into the folder to correct for that"
            return Skipped(Message(problem, remedy))
        try:
            return _if_it_fits(self._inferred, self.request.subgenomes)
        except BiomulError as error:
            if isinstance(error, LabelError) or self.request.subgenomes is not None:
                raise  # the user's mistake, and no limit of the data
            return Skipped(message_of(error))

    def _resolve_given_tree(self) -> None:
        """Events are counted in a rooted, binary tree. If the given one is none, make it one."""
        given = self.species
        self._no_events = _objection(families.require_rooted_binary, given)
        if self._no_events is None or given.has_copies:
            return
        try:
            resolved = self._ordinary_tree()
        except BiomulError:
            return  # what stands against the given tree tells the user what to do
        origin = Origin.ROOTED if has_arbitrary_root(given.tree) else Origin.RESOLVED
        self._adopt(_with_node_names(resolved, given.labelled), origin)

    def _ordinary_tree(self) -> MulTree:
        """The best tree that has each species once."""
        if not isinstance(self.history, Skipped) and max(self.history.subgenomes.values()) == 1:
            return inferred.view_of(self.history).tree
        with _quietly():
            return inferred.view_of(self._inferred(subgenomes=1)).tree

    def _adopt(self, tree: MulTree, origin: Origin) -> None:
        """Go on with a tree from the inference, which is named by labels."""
        self.species, self.origin, self._no_events = Species(tree), origin, None
        self._options["species_labels"] = None

    def _search(self) -> Polyploidy | Skipped:
        n_nodes = self.species.n_nodes
        if n_nodes**2 > _MOST_CANDIDATES:
            return Skipped(Message(f"it would have to list some {n_nodes**2:,} candidates"))
        is_unrooted = families.roots_to_choose(self.trees, self.request.rooted)
        gene_nodes = np.array([2 * tree.n_leaves for tree in self.trees])
        by_rooting = [int(gene_nodes[~is_unrooted].sum()), int(gene_nodes[is_unrooted].sum())]
        seconds = search.rough_seconds(n_nodes, by_rooting, _RESAMPLES * len(self.trees))
        if seconds > _LONGEST_SEARCH:
            minutes = f"{seconds / 60:,.0f} minutes"
            return Skipped(Message(f"it would take one core very roughly {minutes}"))
        with _quietly():
            return _if_it_fits(self._on_all, find_polyploidy)


def _if_it_fits(run: Callable[..., T], *args: Any) -> T | Skipped:
    """An analysis that needs more memory than there is does not cost the rest of the page."""
    try:
        return run(*args)
    except TooLargeError as error:
        return Skipped(message_of(error))


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """For a further pass over trees whose warnings have been given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BiomulWarning)
        yield


def _objection(require: Callable[..., None], *args: Any) -> Skipped | None:
    """What a check has against the species tree, if anything, and its first remedy."""
    try:
        require(*args)
    except BiomulError as error:
        message = message_of(error)
        return Skipped(message.with_remedies(*message.remedies[:1]))
    return None


def _with_node_names(resolved: MulTree, given: MulTree) -> MulTree:
    """The resolved tree, in which the clades of the given one have their names again."""
    bit_of = {label: 1 << k for k, label in enumerate(resolved.leaf_labels)}
    given_clades, given_names = _clades(given, bit_of), arrays_of(given).details.inner_names
    # Where absent species make two clades equal, the smaller comes later and keeps its name.
    name_of = {given_clades[v]: name for v, name in sorted(given_names.items())}
    own = arrays_of(resolved)
    clades, inner = _clades(resolved, bit_of), np.flatnonzero(child_counts(own.parent)).tolist()
    names = {v: name_of[clades[v]] for v in inner if clades[v] in name_of}
    details = own.details._replace(inner_names=names)
    return MulTree(own.parent, own.codes, own.vocabulary, details, own.header)


def _clades(tree: MulTree, bit_of: Mapping[str, int]) -> list[int]:
    """Per node, the set of the labels below it that have a bit."""
    parent = arrays_of(tree).parent
    clades = [0] * len(parent)
    for v, label in zip(leaf_nodes(parent).tolist(), tree.leaf_labels, strict=True):
        clades[v] = bit_of.get(label, 0)
    for v in range(len(parent) - 1, 0, -1):
        clades[parent[v]] |= clades[v]
    return clades
