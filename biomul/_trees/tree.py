"""``MulTree``: one tree as arrays over its nodes in preorder."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from biomul._messages import Place
from biomul._runtime.arrays import Array
from biomul._trees.methods import TreeMethods
from biomul._trees.stored import Stored

if TYPE_CHECKING:
    from biomul._adapters.biopython import BiopythonTree
    from biomul._adapters.dendropy import DendropyTree


#: What is attached to a node: the text of its comment, or its tags.
Note = str | Mapping[str, str]


class Details(NamedTuple):
    """What a tree holds besides its topology and leaf names, indexed by node."""

    lengths: Array  # NaN where missing; a length that was given as NaN is stored as infinity
    inner_names: Mapping[int, str]
    notes: Mapping[int, Note]


class Header(NamedTuple):
    """What is known of a tree as a whole."""

    name: str | None = None
    rooted: bool | None = None
    weight: float | None = None
    source: str | None = None  # for messages, such as "tree 3 of genes.nwk"
    position: int | None = None  # the place in that source, from 0
    root_was_two_way: bool = False  # before edges were contracted


@dataclass(slots=True, eq=False)
class TreeArrays:
    """The array form of one tree, which `arrays_of` gives.

    Node 0 is the root and has parent -1; a subtree is a contiguous range; no node has exactly one
    child. The i-th leaf is named ``vocabulary[codes[i]]``, and "" stands for no name. Trees of one
    file share their vocabulary, and work out their details only when asked.
    """

    parent: Array
    codes: Array
    vocabulary: Sequence[str]
    given_details: tuple[Any, ...] | Callable[[], Details]
    header: Header

    @property
    def names(self) -> list[str]:
        """The leaves' names as they were written, from left to right."""
        return [self.vocabulary[code] for code in self.codes.tolist()]

    @property
    def details(self) -> Details:
        given = self.given_details
        if callable(given):
            given = self.given_details = given()
        return Details(*given)


class MulTree(Stored, TreeMethods):
    """An immutable tree in which several leaves may carry one label.

    Get one from :func:`as_multree`, :func:`read` or a host tree's ``to_multree()``. Converting
    once saves time when a tree is compared often. Two are equal when they have the same drawing,
    leaf labels and branch lengths.

    Examples
    --------
    >>> tree = biomul.as_multree("((a_1,b_1),a_2);", labels=lambda name: name[0])
    >>> tree.n_leaves, tree.leaf_labels
    (3, ('a', 'b', 'a'))
    >>> tree.to_newick()
    '((a,b),a);'
    """

    __slots__ = ("_arrays",)

    def __init__(
        self,
        parent: Array,
        codes: Array,
        vocabulary: Sequence[str],
        details: tuple[Any, ...] | Callable[[], Details],
        header: tuple[Any, ...],
    ) -> None:
        known = header if type(header) is Header else Header(*header)
        self._arrays = TreeArrays(parent, codes, vocabulary, details, known)

    @property
    def n_leaves(self) -> int:
        """The number of leaves."""
        return len(self._arrays.codes)

    @property
    def leaf_labels(self) -> tuple[str, ...]:
        """The leaves' labels from left to right, blanks shown as underscores; ``""`` for none."""
        return tuple(map(canonical, self._arrays.names))

    @property
    def name(self) -> str | None:
        """The tree's name in its file or host, if it has one."""
        return self._arrays.header.name

    @property
    def index(self) -> int | None:
        """The tree's place in the file, folder or archive that it was read from, counted from 0.

        Missing and damaged trees count, and so do those of the burn-in.
        """
        return self._arrays.header.position

    def to_newick(self, *, tags: bool | None = None) -> str:
        """The tree as Newick, with its lengths, inner labels and rooting flag.

        Names are quoted where they must be, so that :func:`as_multree` reads the same tree back.
        ``tags`` says whether to write the nodes' tags as NHX; by default a reconciled tree's are.
        """
        from biomul._io.write import to_newick

        return to_newick(self, tags)

    def to_network(self) -> str:
        """The tree folded into a network, as extended Newick.

        Subtrees with equal labels and shape become one node, and a node with several incoming edges
        gets a ``#H`` tag. Lengths, support and the rooting flag are left out.

        Examples
        --------
        >>> biomul.as_multree("((a,x),(x,b));").to_network()
        '((a,(x)#H1),(b,#H1));'
        """
        from biomul._io.write import to_network

        return to_network(self)

    def to_biopython(self) -> BiopythonTree:
        """The tree as a new Bio.Phylo tree."""
        from biomul._adapters.biopython import to_host

        return to_host(self)

    def to_dendropy(self, taxon_namespace: Any = None) -> DendropyTree:
        """The tree as a new DendroPy tree, over ``taxon_namespace`` if one is given.

        Leaves that share a label share a taxon.
        """
        from biomul._adapters.dendropy import Builder

        return Builder(taxon_namespace).to_host(self)

    def _fields(self) -> dict[str, Any]:
        used, codes = np.unique(self._arrays.codes, return_inverse=True)
        return {
            "parent": self._arrays.parent,
            "codes": codes.astype(np.int32),
            "vocabulary": [self._arrays.vocabulary[code] for code in used.tolist()],
            "details": tuple(self._arrays.details),
            "header": tuple(self._arrays.header),
        }

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MulTree):
            return NotImplemented
        return (
            np.array_equal(self._arrays.parent, other._arrays.parent)
            and self.leaf_labels == other.leaf_labels
            and np.array_equal(
                self._arrays.details.lengths, other._arrays.details.lengths, equal_nan=True
            )
        )

    def __hash__(self) -> int:
        return hash((self._arrays.parent.tobytes(), self.leaf_labels))

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<MulTree{name}: {self.n_leaves} leaves, {len(set(self.leaf_labels))} labels>"


#: The one way from a `MulTree` to its array form.
arrays_of: Callable[[MulTree], TreeArrays] = operator.attrgetter("_arrays")


def replaced(
    tree: MulTree, details: Details | None = None, header: Header | None = None
) -> MulTree:
    """The same topology and names, with other details or another header."""
    arrays = tree._arrays
    return MulTree(
        arrays.parent,
        arrays.codes,
        arrays.vocabulary,
        arrays.given_details if details is None else details,
        arrays.header if header is None else header,
    )


def canonical(name: str) -> str:
    """The spelling under which names are compared: a blank is an underscore."""
    return name.replace(" ", "_")


def has_arbitrary_root(tree: MulTree) -> bool:
    """Whether the tree's root seems to say nothing.

    That is so if it is marked [&U], or is unmarked and had three or more children at its root
    before any edges were collapsed.
    """
    header = tree._arrays.header
    if header.rooted is not None:
        return not header.rooted
    return not header.root_was_two_way and int(np.count_nonzero(tree._arrays.parent == 0)) > 2


def describe(tree: MulTree, role: str) -> Place:
    """Name a tree in a message by its role in the call and whatever else is known of it."""
    return Place(role, tree.name, arrays_of(tree).header.source)
