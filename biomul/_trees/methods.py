"""The comparison functions as methods. ``MulTree`` inherits them, and the hosts' trees get them.

The functions lie above this layer, so each method finds its own through the package when called.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

import biomul

if TYPE_CHECKING:
    from biomul._adapters.biopython import BiopythonTree
    from biomul._adapters.dendropy import DendropyTree
    from biomul._adapters.kinds import Into
    from biomul._families.families import Unknown
    from biomul._families.polyploidy.function import Clades
    from biomul._inputs.inputs import Tree
    from biomul._inputs.labels import Labels
    from biomul._inputs.outgroups import Outgroup
    from biomul._measures import Metric
    from biomul._measures.options import Mismatch


def options_in(arguments: dict[str, Any]) -> dict[str, Any]:
    """A method's options, from its ``locals()``."""
    return {name: x for name, x in arguments.items() if name not in ("self", "other", "others")}


class TreeMethods:
    __slots__ = ()

    def mul_rf_distance(
        self,
        other: Tree,
        *,
        normalize: bool = False,
        labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Mismatch = "error",
        time_limit: float | None = 60.0,
        weighted: bool | None = None,
        p: int = 1,
    ) -> float:
        """:func:`biomul.rf_distance` of this tree and ``other``."""
        return biomul.rf_distance(self, other, **options_in(locals()))

    def mul_path_distance(
        self,
        other: Tree,
        p: int = 1,
        weighted: bool | None = None,
        *,
        labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Mismatch = "error",
        time_limit: float | None = 60.0,
    ) -> float:
        """:func:`biomul.path_distance` of this tree and ``other``."""
        return biomul.path_distance(self, other, **options_in(locals()))

    def mul_mast_distance(
        self,
        other: Tree,
        *,
        normalize: bool = False,
        labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Mismatch = "error",
        time_limit: float | None = 60.0,
    ) -> float:
        """:func:`biomul.mast_distance` of this tree and ``other``."""
        return biomul.mast_distance(self, other, **options_in(locals()))

    def mul_compare(
        self,
        other: Tree,
        metric: Metric = "rf",
        *,
        normalize: bool = False,
        p: int = 1,
        weighted: bool | None = None,
        labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Mismatch = "error",
        time_limit: float | None = 60.0,
    ) -> biomul.Comparison:
        """:func:`biomul.compare` of this tree and ``other``."""
        return biomul.compare(self, other, **options_in(locals()))

    def mul_mast(
        self,
        *others: Tree,
        labels: Labels = None,
        rooted: bool | None = None,
        time_limit: float | None = 60.0,
        exact: bool = True,
    ) -> biomul.Agreement:
        """:func:`biomul.mast` of this tree and ``others``."""
        return biomul.mast([self, *others], **options_in(locals()))

    def umast(
        self,
        *others: Tree,
        labels: Labels = None,
        rooted: bool | None = None,
        time_limit: float | None = 60.0,
        exact: bool = True,
    ) -> biomul.Agreement:
        """:func:`biomul.umast` of this tree and ``others``."""
        return biomul.umast([self, *others], **options_in(locals()))

    def mul_rf_within(
        self,
        other: Tree,
        k: int,
        *,
        labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Mismatch = "error",
        time_limit: float | None = 60.0,
    ) -> bool:
        """:func:`biomul.rf_within` of this tree and ``other``."""
        return biomul.rf_within(self, other, **options_in(locals()))

    @overload
    def mul_collapse(
        self,
        support: float | Sequence[float] | None = None,
        length: float | None = None,
        *,
        tag: str | None = None,
        into: None = None,
    ) -> biomul.MulTree: ...
    @overload
    def mul_collapse(
        self,
        support: float | Sequence[float] | None = None,
        length: float | None = None,
        *,
        tag: str | None = None,
        into: Literal["biopython"],
    ) -> BiopythonTree: ...
    @overload
    def mul_collapse(
        self,
        support: float | Sequence[float] | None = None,
        length: float | None = None,
        *,
        tag: str | None = None,
        into: Literal["dendropy"],
    ) -> DendropyTree: ...
    def mul_collapse(
        self,
        support: float | Sequence[float] | None = None,
        length: float | None = None,
        *,
        tag: str | None = None,
        into: Into = None,
    ) -> Any:
        """:func:`biomul.collapse` of this tree."""
        return biomul.collapse(self, **options_in(locals()))

    @overload
    def mul_reroot(
        self, outgroup: Outgroup, labels: Labels = None, *, into: None = None
    ) -> biomul.MulTree: ...
    @overload
    def mul_reroot(
        self, outgroup: Outgroup, labels: Labels = None, *, into: Literal["biopython"]
    ) -> BiopythonTree: ...
    @overload
    def mul_reroot(
        self, outgroup: Outgroup, labels: Labels = None, *, into: Literal["dendropy"]
    ) -> DendropyTree: ...
    def mul_reroot(self, outgroup: Outgroup, labels: Labels = None, *, into: Into = None) -> Any:
        """:func:`biomul.reroot` of this tree."""
        return biomul.reroot(self, **options_in(locals()))

    @overload
    def mul_merge_sisters(self, *, labels: Labels = None, into: None = None) -> biomul.MulTree: ...
    @overload
    def mul_merge_sisters(
        self, *, labels: Labels = None, into: Literal["biopython"]
    ) -> BiopythonTree: ...
    @overload
    def mul_merge_sisters(
        self, *, labels: Labels = None, into: Literal["dendropy"]
    ) -> DendropyTree: ...
    def mul_merge_sisters(self, *, labels: Labels = None, into: Into = None) -> Any:
        """:func:`biomul.merge_sisters` of this tree."""
        return biomul.merge_sisters(self, **options_in(locals()))

    def mul_support(
        self,
        trees: Iterable[Tree],
        *,
        labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Mismatch = "error",
        time_limit: float | None = 60.0,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> biomul.Support:
        """:func:`biomul.support` for the clades of this tree."""
        return biomul.support(self, **options_in(locals()))

    def mul_reconcile(
        self,
        gene: Tree,
        *,
        duplication: float = 1,
        loss: float = 1,
        from_root: bool = False,
        labels: Labels = None,
        species_labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Unknown = "error",
        merge_sisters: bool = False,
    ) -> biomul.Reconciliation:
        """:func:`biomul.reconcile` of a gene tree with this species tree."""
        return biomul.reconcile(self, **options_in(locals()))

    def mul_reconcile_all(
        self,
        families: Iterable[Tree],
        *,
        duplication: float = 1,
        loss: float = 1,
        from_root: bool = False,
        labels: Labels = None,
        species_labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Unknown = "error",
        merge_sisters: bool = False,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> biomul.Reconciliations:
        """:func:`biomul.reconcile_all` of gene families with this species tree."""
        return biomul.reconcile_all(self, **options_in(locals()))

    def mul_orthologs(
        self,
        min_species: int = 4,
        *,
        labels: Labels = None,
        rooted: bool | None = None,
        merge_sisters: bool = False,
    ) -> list[biomul.MulTree]:
        """:func:`biomul.orthologs` of this gene tree."""
        return biomul.orthologs(self, **options_in(locals()))

    def mul_concordance(
        self,
        families: Iterable[Tree],
        *,
        labels: Labels = None,
        species_labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Unknown = "error",
        merge_sisters: bool = False,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> biomul.Concordance:
        """:func:`biomul.concordance` for the branches of this species tree."""
        return biomul.concordance(self, **options_in(locals()))

    def mul_find_polyploidy(
        self,
        families: Iterable[Tree],
        *,
        clades: Clades | None = None,
        candidates: Iterable[Tree] | None = None,
        resamples: int = 100,
        seed: int = 0,
        executor: Any = None,
        labels: Labels = None,
        species_labels: Labels = None,
        rooted: bool | None = None,
        mismatch: Unknown = "error",
        merge_sisters: bool = False,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> biomul.Polyploidy:
        """:func:`biomul.find_polyploidy` in this species tree."""
        return biomul.find_polyploidy(self, **options_in(locals()))
