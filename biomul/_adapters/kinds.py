"""The kind of a caller's tree, so that a result can give back a tree of that kind."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from biomul._adapters import biopython, dendropy, phyloxml
from biomul._errors import OptionError
from biomul._messages import Keyword, Phrase
from biomul._runtime.arrays import Array
from biomul._trees.tree import MulTree

Into = Literal["biopython", "dendropy"] | None


def kind_of(tree: Any) -> str | None:
    """The name of a tree's kind, or None for something that is no tree. Pickles hold these."""
    if isinstance(tree, MulTree):
        return "multree"
    if isinstance(tree, str):
        return "newick"
    if isinstance(tree, dendropy.DendropyTree):
        return "dendropy"
    return biopython.kind_of(tree) if isinstance(tree, biopython.TREE_CLASSES) else None


def check_into(into: Any) -> None:
    if into not in (None, "biopython", "dendropy"):
        cause = "{} must be None, 'biopython' or 'dendropy', not {!r}"
        raise OptionError(Phrase(cause, Keyword("into"), into))


@dataclass(frozen=True, eq=False)
class Kind:
    """What a result remembers of a caller's tree: its class, and what the array form leaves out.

    That is a DendroPy tree's namespace and taxa, and copies of a PhyloXML tree's data. They are the
    host's objects, so a pickle holds only the name, and `restored` makes a kind of that.
    """

    name: str = "multree"
    taxa: dendropy.Taxa | None = None
    data: phyloxml.Data | None = None

    @classmethod
    def of(cls, tree: Any) -> Kind:
        """Take it when the tree is converted, since the caller may change the tree later."""
        name = str(kind_of(tree))
        if name == "dendropy":
            return cls(name, taxa=dendropy.taxa_of(tree))
        if name.startswith("phyloxml"):
            return cls(name, data=phyloxml.data_of(tree))
        return cls(name)

    @classmethod
    def restored(cls, kind: Kind | str) -> Kind:
        """For a result's constructor, which gets a name from a pickle."""
        return kind if isinstance(kind, Kind) else cls(kind)

    @classmethod
    def asked(cls, into: Into, given: Any) -> Kind:
        """The kind that the option ``into`` names, for a tree that is made from ``given``."""
        check_into(into)
        if into == "dendropy" and kind_of(given) == "dendropy":
            return cls.of(given)
        return cls(into or "multree")

    def moved(self, origin: Sequence[int] | Array) -> Kind:
        """The kind as if it had been taken from a tree whose nodes have this ``origin``.

        What belongs to the caller's tree as a whole, such as its name, is left behind.
        """
        nodes = list(map(int, origin))
        return replace(
            self,
            taxa=self.taxa and self.taxa.moved(nodes),
            data=self.data and self.data.moved(nodes),
        )

    def make(
        self,
        tree: MulTree,
        origin: Sequence[int] | Array | None = None,
        *,
        new_support: bool = False,
    ) -> Any:
        """A new tree of this kind.

        ``origin`` has, for each node, the node of the caller's tree that it stands for, or -1.
        Without it no node has an origin, and so none gets PhyloXML data. ``new_support`` says that
        the tree's support is not the caller's, and so must not get its types back.
        """
        nodes = None if origin is None else list(map(int, origin))
        if self.name == "multree":
            return tree
        if self.name == "newick":
            return tree.to_newick()
        if self.name == "dendropy":
            return dendropy.to_host(tree, self.taxa, nodes)
        if self.name.startswith("phyloxml"):
            host = biopython.to_phyloxml(tree)
            if self.data is not None and nodes is not None:
                phyloxml.restore(host, tree, self.data, nodes, new_support)
        else:
            host = biopython.to_host(tree)
        return host.root if self.name.endswith("clade") else host

    def __reduce__(self) -> tuple[Callable[..., str], tuple[str]]:
        return str, (self.name,)
