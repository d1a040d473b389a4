"""``SpeciesTree``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from biomul._adapters.kinds import Kind
from biomul._families.concordance.result import Concordance
from biomul._families.inference import summary
from biomul._families.inference.view import SpeciesTreeView
from biomul._inputs.inputs import Tree
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._summaries import results as support
from biomul._trees.stored import Stored
from biomul._trees.tags import with_nhx
from biomul._trees.tree import MulTree
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SpeciesTree(Stored):
    """The result of :func:`infer_species_tree`. Printed, it gives its ``summary``.

    Attributes
    ----------
    concordance : Concordance
        The votes of the ortholog trees on each branch, with each subgenome as a species. They
        flatter the tree, since the genes were assigned to the subgenomes to fit it.
    n_families : int
        The number of families that could be used.
    """

    def __init__(
        self,
        *,
        tree: MulTree,
        kind: Kind | str,
        concordance: Concordance,
        gene_numbers: Array,
        is_given: Array,
        counted: Array,
        z: Array,
        retained: Array,
        votes: Array,
        rival: Array,
        n_families: int,
    ) -> None:
        self.concordance, self.n_families, self._kind = concordance, n_families, Kind.restored(kind)
        self._facts = {
            "tree": tree,
            "gene_numbers": gene_numbers,
            "is_given": is_given,
            "counted": counted,
            "z": z,
            "retained": retained,
            "votes": votes,
            "rival": rival,
            "n_families": n_families,
        }

    def _fields(self) -> dict[str, Any]:
        return self._facts | {"kind": self._kind, "concordance": self.concordance}

    @cached_property
    def _view(self) -> SpeciesTreeView:
        facts: dict[str, Any] = self._facts
        return SpeciesTreeView(support=support.view_of(self.concordance).node_values, **facts)

    @cached_property
    def tree(self) -> Tree:
        """The rooted, binary tree, with a leaf for each subgenome that is named by its species.

        It is of the kind of the first family, and has the concordant shares as support.
        :func:`reconcile` takes it, and then gives each gene's subgenome.
        """
        shares = support.view_of(self.concordance)._replace(tree=self._view.tree)
        return self._kind.make(shares.annotated(with_nhx)[0], new_support=True)

    @property
    def network(self) -> str:
        """The tree folded into a network, as extended Newick."""
        return self._view.tree.to_network()

    @property
    def subgenomes(self) -> dict[str, int]:
        """Each species' number of subgenomes. A 1 means only that there is no evidence of more."""
        return dict(self._view.subgenomes)

    @property
    def summary(self) -> str:
        """A line for each event, and then what is in doubt."""
        return "\n".join(map(str, summary.lines(self._view)))

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each species.

        It has the ``species``, its ``subgenomes``, whether those were ``given``, the ``evidence``
        of a genome duplication (``"strong"``, ``"trace"`` or ``"none"``) with its ``z`` in standard
        errors, the number of ``families`` that have the species, and the shares of those with
        ``one``, ``two``, ``three`` and ``four_or_more`` of its genes.
        """
        import pandas

        return pandas.DataFrame(self._view.species_table())

    def events(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each hybrid node of ``network``.

        Its k incoming ``edges`` stand for k - 1 events, whose order is unknown. ``species`` are
        those below it, and ``parents`` has for each edge the species of that parent's other child.
        ``kind`` is ``"auto"`` if the copies together form a clade, which also fits parents that no
        sampled species separates; ``"allo"`` if no two are sisters; and otherwise ``"mixed"``.
        ``retained`` is the share, among the families with a gene of these species, in which one
        species has genes under two of the edges.
        """
        import pandas

        return pandas.DataFrame(self._view.event_table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the tree, with each event in a colour and the copy numbers; return the axes."""
        from biomul._frontends.plots.history import plot_history

        return plot_history(self, ax)

    def __str__(self) -> str:
        return self.summary

    def __repr__(self) -> str:
        view = self._view
        events = counted(view.n_events, "event")
        return f"<SpeciesTree: an estimate for {len(view.subgenomes):,} species, with {events}>"


def view_of(result: SpeciesTree) -> SpeciesTreeView:
    return result._view
