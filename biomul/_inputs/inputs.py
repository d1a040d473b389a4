"""From the caller's trees, of whatever kind, to one labelled forest."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._adapters import biopython, dendropy
from biomul._adapters.kinds import Kind
from biomul._adapters.kinds import kind_of as kind_of
from biomul._errors import TreeFormatError
from biomul._inputs.documentation import with_options
from biomul._inputs.labels import Labeller, Labels
from biomul._io.newick.file import parse_newick
from biomul._io.read import Networks, unfolds
from biomul._messages import Place
from biomul._runtime.arrays import Array
from biomul._trees.build import renamed
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.order import alphabetical, label_places, name_places
from biomul._trees.tree import MulTree, arrays_of, describe, replaced

#: A Bio.Phylo tree or clade, a DendroPy tree, a MulTree or a Newick string.
Tree = Any


def convert(tree: Tree, role: str, unfold: bool = False) -> tuple[MulTree, list[Any] | None]:
    """The array form of any tree, and its leaf objects if it has such.

    ``unfold`` is for a string that holds a network.
    """
    if isinstance(role, _KeyedRole):
        converted, leaves = convert(tree, str(role), unfold)
        header = arrays_of(converted).header._replace(name=role.key)
        return replaced(converted, header=header), leaves
    if isinstance(tree, MulTree):
        return tree, None
    kind = kind_of(tree)
    if kind is None:
        raise TypeError(
            f"{role} must be a Bio.Phylo tree or clade, a DendroPy tree, a MulTree or a Newick "
            f"string, not {type(tree).__name__}"
        )
    if kind == "newick":
        try:
            return parse_newick(tree, unfold), None
        except TreeFormatError as error:
            raise TreeFormatError(error._cause, role, None, error.line, error.column) from None
    if kind != "dendropy" and tree.root is None:
        raise TreeFormatError("it has no nodes", role)
    return (dendropy if kind == "dendropy" else biopython).from_host(tree)


@with_options
def as_multree(tree: Tree, labels: Labels = None, *, networks: Networks = "error") -> MulTree:
    """Convert a tree to the array form.

    Parameters
    ----------
    tree : tree
        A Bio.Phylo tree or clade, a DendroPy tree, a :class:`MulTree` or a Newick string.
    {labels}
    networks : {"error", "unfold"}
        With ``"unfold"``, a string in extended Newick is read as the tree that has a copy of each
        hybrid below each of its parents. See :doc:`/networks`.

    Returns
    -------
    MulTree
        Its leaves are named by their labels, so it needs no ``labels`` in later calls.
    """
    converted = convert(tree, "the tree", unfolds(networks))[0]
    if labels is None:
        return converted
    labeller = Labeller(labels)
    return renamed(converted, labeller.codes(converted, "the tree"), labeller.labels)


class _KeyedRole(str):
    """The role of a tree that has a key in its collection. `convert` names the tree by it."""

    key: str


def numbered(trees: Iterable[Tree], name: str) -> Iterable[tuple[str, Tree]]:
    """Each tree of a collection with its role, such as ``trees[3]`` or ``trees['rbcL']``."""
    if kind_of(trees) is not None or not isinstance(trees, Iterable):
        raise TypeError(
            f"{name} must be a list or other iterable of trees, not {type(trees).__name__}; "
            "biomul.read makes one from a file"
        )
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(trees, pandas.DataFrame):
        raise TypeError(f"{name} must be one column of the data frame, not all of it")
    if pandas and isinstance(trees, pandas.Series):
        series: Any = trees  # it has several ways to say that a cell is empty
        cells = zip(series, series.isna(), strict=True)
        trees = [None if is_na or (type(x) is str and not x) else x for x, is_na in cells]
        # If it is merely counted from 0 it was given no keys, and its trees keep their names.
        if not series.index.equals(pandas.RangeIndex(len(series))):
            return ((_keyed_role(name, k), x) for k, x in zip(series.index, trees, strict=True))
    if isinstance(trees, Mapping):
        return ((_keyed_role(name, key), tree) for key, tree in trees.items())
    return ((f"{name}[{i}]", tree) for i, tree in enumerate(trees))


def _keyed_role(name: str, key: Any) -> str:
    role = _KeyedRole(f"{name}[{str(key)!r}]" if isinstance(key, str) else f"{name}[{key}]")
    role.key = str(key)
    return role


class Inputs(NamedTuple):
    """The trees of one call."""

    trees: list[MulTree]
    roles: list[str]
    host_leaves: list[list[Any] | None]
    forest: Forest
    labels: list[str]  # the text of each label number
    names_are_labels: bool
    kinds: Sequence[Kind] = ()  # only if `gather` was asked for them

    def describe(self, tree: int) -> Place:
        return describe(self.trees[tree], self.roles[tree])

    def counts(self, tree: int) -> Array:
        """One tree's copies of each label."""
        labels = self.forest.label[self.forest.start[tree] : self.forest.start[tree + 1]]
        return np.bincount(labels + 1, minlength=len(self.labels) + 1)[1:]

    def pair(self, i: int, j: int) -> Inputs:
        """Two of the trees alone."""
        return self._replace(
            trees=[self.trees[i], self.trees[j]],
            roles=[self.roles[i], self.roles[j]],
            host_leaves=[self.host_leaves[i], self.host_leaves[j]],
            forest=self.forest.take([i, j]),
            kinds=(),
        )

    def labelled(self) -> list[MulTree]:
        """The trees with their leaves named by their labels."""
        forest = self.forest
        codes, ends = forest.label.compress(forest.label >= 0), forest.rank[forest.start].tolist()
        runs = zip(self.trees, ends, ends[1:], strict=False)
        return [renamed(tree, codes[first:last], self.labels) for tree, first, last in runs]

    def name_numbers(self) -> Array:
        """Per leaf, a number for its label and name together, in alphabetical order."""
        names = name_places(self.trees)
        labels = self.forest.label[self.forest.label >= 0]
        keys = label_places(self.forest, self.labels)[labels] * len(names) + names
        return alphabetical(keys.tolist())

    def tree_with(self, nodes: Array) -> int:
        """The tree of the first marked node."""
        return int(np.searchsorted(self.forest.start, nodes.argmax(), "right")) - 1


def labeller_of(labels: Labels | Labeller) -> Labeller:
    """The commands pass a labeller as ``labels``, so that a map file is read only once."""
    return labels if isinstance(labels, Labeller) else Labeller(labels)


def gather(
    trees: Iterable[tuple[str, Tree]],
    labels: Labels | Labeller,
    keep_hosts: bool = False,
    keep_kinds: bool = False,
) -> Inputs:
    """Convert and label trees, given with their roles.

    Each is converted before the next is asked for, since a generator may yield one tree again after
    it has changed it.
    """
    labeller = labeller_of(labels)
    converted, roles, host_leaves, kinds = [], [], [], []
    for role, given in trees:
        tree, leaves = convert(given, role)
        converted.append(tree)
        roles.append(str(role))
        host_leaves.append(leaves if keep_hosts else None)
        if keep_kinds:
            kinds.append(Kind.of(given))
    parents = [arrays_of(tree).parent for tree in converted]
    forest = pack(parents, labeller.all_codes(converted, roles))
    return Inputs(
        converted, roles, host_leaves, forest, labeller.labels, labeller.names_are_labels, kinds
    )
