"""The ``labels`` option: how a leaf's name becomes its label."""

from __future__ import annotations

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biomul._errors import LabelError, listing, warn
from biomul._io.mapfile import NO_SPECIES, gene_key, read_maps
from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import leaf_nodes
from biomul._trees.tags import tags_of
from biomul._trees.tree import MulTree, canonical, describe


@dataclass(frozen=True)
class annotation:
    """A ``labels`` rule that takes each leaf's label from one of its tags.

    Parameters
    ----------
    tag : str
        An NHX or BEAST tag, a DendroPy annotation, or for PhyloXML a property or one of the
        taxonomy fields ``code``, ``scientific_name``, ``common_name``, ``id`` and ``rank``.

    Examples
    --------
    >>> tree = "(g1[&&NHX:S=mouse],g2[&&NHX:S=mouse]);"
    >>> biomul.as_multree(tree, labels=biomul.annotation("S")).leaf_labels
    ('mouse', 'mouse')
    """

    tag: str


Labels = (
    None
    | str
    | os.PathLike[str]
    | Sequence[str | os.PathLike[str]]
    | Mapping[Any, Any]
    | Callable[[str], Any]
    | re.Pattern[str]
    | annotation
)

_SPECIES_TREE = "; if it is a species tree, label the gene trees first with as_multree"

_NO_TABLE = ints(0)


class Labeller:
    """Applies one rule to tree after tree, and numbers the labels as they appear.

    The names in ``exempt`` trees are labels already.
    """

    def __init__(self, rule: Labels, exempt: Sequence[MulTree] = ()) -> None:
        self._exempt = {id(tree): tree for tree in exempt}
        self.labels: list[str] = []
        self._numbers: dict[str, int] = defaultdict(itertools.count().__next__)  # by label
        self._known: dict[str, int] = {}  # by name
        self._vocabulary: Sequence[str] = ()
        self._table = _NO_TABLE  # by position in that vocabulary
        self._all_known = 0  # the vocabulary's size when the table last covered it all
        self._same_numbers = False  # whether it then changed no number
        self._shape = isinstance(rule, str) and rule == "shape"
        self._tag = rule.tag if isinstance(rule, annotation) else None
        self._species: set[str] = set()
        self._has_doubted = False
        self._function: Callable[[str], Any] | None = None
        self._called = "the labels rule"
        if not (rule is None or self._shape or self._tag is not None):
            self._function = self._as_function(rule)

    def _as_function(self, rule: Any) -> Callable[[str], Any]:
        paths = rule if isinstance(rule, (list, tuple)) else [rule]
        if paths and all(isinstance(path, (str, os.PathLike)) for path in paths):
            names = listing(map(os.fspath, paths), 3)
            self._called = f"the map file {names}" if len(paths) == 1 else f"the map of {names}"
            genes = read_maps(paths)
            self._species = set(genes.values())
            return lambda name: genes.get(gene_key(name))
        if isinstance(rule, re.Pattern):
            self._called = f"the pattern {rule.pattern!r}"
            return rule.search
        if hasattr(rule, "items"):
            table = _canonical_keys(rule)
            self._species = {canonical(str(label)) for label in table.values()}
            default: Any = rule.__getitem__ if hasattr(rule, "__missing__") else {}.get
            return lambda name: table[key] if (key := gene_key(name)) in table else default(name)
        if callable(rule):
            return rule
        raise TypeError(
            "labels must be None, 'shape', a mapping, a callable, a compiled pattern, the path of "
            f"a map file, a list of such or biomul.annotation(...), not {type(rule).__name__}"
        )

    def codes(self, tree: MulTree, role: str) -> Array:
        """The label number of each leaf."""
        if self._shape:
            return self._numbered([""]).repeat(tree.n_leaves)
        if id(tree) in self._exempt:
            return self._numbered(tree._names)
        if self._tag is not None:
            return self._numbered(self._tagged(tree, role, self._tag))
        if tree._vocabulary is not self._vocabulary:  # a table pays only from its second tree on
            self._vocabulary, self._table, self._all_known = tree._vocabulary, _NO_TABLE, 0
            return self._by_names(tree, role)[0]
        if len(self._vocabulary) == self._all_known:
            return tree._codes if self._same_numbers else self._table.take(tree._codes)
        if len(self._table) < len(self._vocabulary):  # a file's vocabulary grows as it is read
            self._table = np.append(self._table, ints(len(self._vocabulary), fill=-1))
        codes = self._table.take(tree._codes)
        return codes if codes[0] >= 0 and codes.min() >= 0 else self._learn(tree, role)

    def _numbered(self, labels: Sequence[str]) -> Array:
        numbers, known = self._numbers, len(self.labels)
        spelled = map(canonical, labels) if " " in "".join(labels) else labels
        codes = np.fromiter(map(numbers.__getitem__, spelled), np.int64, len(labels))
        if len(numbers) > known:
            self.labels += list(itertools.islice(reversed(numbers), len(numbers) - known))[::-1]
        return codes

    def _by_names(self, tree: MulTree, role: str) -> tuple[Array, bool]:
        """The codes, and whether the same names would get them in any tree."""
        names = tree._names
        if not all(names):
            if any(names):
                raise LabelError(
                    f"{describe(tree, role)}: leaf {names.index('') + 1} from the left has no name "
                    "while others have; name it, or ignore all names with labels='shape'"
                )
            return self._numbered(names), False
        if self._function is None:
            codes = self._numbered(names)
        else:
            if uncovered := self._apply(self._function, tree, role):
                if self._is_species_tree(names):
                    self._doubt_species_tree(tree, role)
                    return self._numbered(names), False
                raise LabelError(
                    f"{describe(tree, role)}: {self._called} does not cover "
                    + listing(map(repr, uncovered))
                    + self._hint(names, uncovered)
                )
            codes = np.array([self._known[name] for name in names], np.int64)
        return codes, True

    def _learn(self, tree: MulTree, role: str) -> Array:
        codes, hold_always = self._by_names(tree, role)
        if not hold_always:
            return codes
        self._table[tree._codes] = codes
        if (
            len(self._vocabulary) <= 4 * len(codes)
            and self._table[: len(self._vocabulary)].min() >= 0
        ):
            n = self._all_known = len(self._vocabulary)
            self._same_numbers = np.array_equal(self._table[:n], np.arange(n))
        return codes

    def _is_species_tree(self, names: list[str]) -> bool:
        """Is it named by the species of a map, perhaps among others, and by none of its genes?"""
        species = {name for name in names if canonical(name) in self._species}
        genes = {name for name in names if name in self._known} - species
        return len(species) == len(set(names)) or (
            not genes and any(x not in self._known for x in species)
        )

    def _doubt_species_tree(self, tree: MulTree, role: str) -> None:
        """A map with its columns swapped, or one for other trees, may name a few leaves too."""
        names = dict.fromkeys(tree.leaf_labels)
        lacking = [repr(name) for name in names if name not in self._species]
        if 2 * len(lacking) >= len(names) and not self._has_doubted:
            self._has_doubted = True
            warn(
                f"{describe(tree, role)} was taken for a species tree and keeps its names, as "
                f"{self._called} has none of them as a gene and some as species; check the map "
                f"if {listing(lacking)} are no species"
            )

    def _hint(self, names: list[str], uncovered: list[str]) -> str:
        if self._called == "the pattern 'shape'":
            return "; to ignore all names, pass labels='shape'"
        if len(uncovered) == len(set(names)) and not self._numbers.keys().isdisjoint(uncovered):
            return _SPECIES_TREE
        return ""

    def _apply(self, function: Callable[[str], Any], tree: MulTree, role: str) -> list[str]:
        """Label the names not seen before, and return those that the rule does not cover."""
        uncovered, new = [], {}
        for name in dict.fromkeys(tree._names):
            if name in self._known:
                continue
            try:
                label = function(canonical(name))
            except Exception as error:
                cause = f"{self._called} failed on {canonical(name)!r} with {error!r}"
                raise LabelError(f"{describe(tree, role)}: {cause}") from error
            if isinstance(label, re.Match):
                label = label[min(label.re.groups, 1)]
            if _is_no_label(label):
                uncovered.append(canonical(name))
            else:
                new[name] = str(label)
        self._known.update(zip(new, self._numbered(list(new.values())).tolist(), strict=True))
        return uncovered

    @staticmethod
    def _tagged(tree: MulTree, role: str, tag: str) -> list[str]:
        notes = tree._details.notes
        tags = [tags_of(notes.get(v)) for v in leaf_nodes(tree._parent).tolist()]
        for position, (name, found) in enumerate(zip(tree._names, tags, strict=True), 1):
            if not found.get(tag):
                leaf = repr(name) if name else f"{position} from the left"
                others = f"it has {listing(found)}" if found else "it has no tags"
                others += "" if any(tag in x for x in tags) else _SPECIES_TREE
                raise LabelError(
                    f"{describe(tree, role)}: leaf {leaf} has no tag {tag!r}; {others}"
                )
        return [found[tag] for found in tags]


def _is_no_label(label: Any) -> bool:
    if label is None or (isinstance(label, float) and label != label):
        return True
    return str(label) in ("", "<NA>") or bool(NO_SPECIES.fullmatch(str(label)))


def _canonical_keys(mapping: Any) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, label in mapping.items():
        name = gene_key(str(key))
        if canonical(str(table.setdefault(name, label))) != canonical(str(label)):
            raise LabelError(
                f"the mapping gives {name!r} two labels, {table[name]!r} and {label!r}"
            )
    return table
