"""The ``labels`` option: how a leaf's name becomes its label."""

from __future__ import annotations

import itertools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from biomul._errors import LabelError, warn
from biomul._io.mapfile import NO_SPECIES, GeneMap, gene_key, read_maps
from biomul._runtime.arrays import Array
from biomul._trees.forest import leaf_nodes
from biomul._trees.tags import tags_of
from biomul._trees.tree import MulTree, arrays_of, canonical, describe
from biomul._words import listing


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

_MOST_REMEMBERED = 1 << 16  # names; gene names seldom come again, and must not pile up


class Labeller:
    """Applies one rule to tree after tree, and numbers the labels as they appear.

    The names in ``exempt`` trees are labels already.
    """

    def __init__(self, rule: Labels, exempt: Sequence[MulTree] = ()) -> None:
        self._exempt = {id(tree): tree for tree in exempt}
        self.labels: list[str] = []
        self.names_are_labels = rule is None
        self._numbers: dict[str, int] = defaultdict(itertools.count().__next__)  # by label
        self._known: dict[str, str] = {}  # the labels of recent names
        self._group = min(rule.groups, 1) if isinstance(rule, re.Pattern) else None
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
            self._species = genes.species
            return genes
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

    def all_codes(self, trees: Sequence[MulTree], roles: Sequence[str]) -> list[Array]:
        """The label numbers of the leaves of many trees, in pieces that are to be joined."""
        pieces: list[Array] = []
        first = 0
        for _, group in itertools.groupby(id(arrays_of(tree).vocabulary) for tree in trees):
            run = slice(first, first := first + len(list(group)))
            together = self._together(trees[run])
            pieces += map(self.codes, trees[run], roles[run]) if together is None else [together]
        return pieces

    def _together(self, trees: Sequence[MulTree]) -> Array | None:
        """Label each name of one vocabulary once. None if some tree needs a closer look."""
        if len(trees) == 1 or self._shape or self._tag is not None:
            return None
        if self._exempt and not self._exempt.keys().isdisjoint(map(id, trees)):
            return None
        vocabulary, codes = (
            arrays_of(trees[0]).vocabulary,
            np.concatenate([arrays_of(x).codes for x in trees]),
        )
        used = _as_they_appear(codes[: 2 * len(vocabulary)], len(vocabulary))
        if len(used) < len(vocabulary) and len(codes) > 2 * len(vocabulary):
            used = _as_they_appear(codes, len(vocabulary))
        names = list(map(vocabulary.__getitem__, used.tolist()))
        try:
            if not (all(names) and all(labels := self._apply(names))):
                return None
        except LabelError:
            return None
        table = np.empty(len(vocabulary), np.int32)
        table[used] = self._numbered(labels)
        return table.take(codes)

    def codes(self, tree: MulTree, role: str) -> Array:
        """The label number of each leaf."""
        if self._shape:
            return self._numbered([""]).repeat(tree.n_leaves)
        if id(tree) in self._exempt:
            return self._numbered(arrays_of(tree).names)
        if self._tag is not None:
            return self._numbered(self._tagged(tree, role, self._tag))
        try:
            return self._numbered(self._by_names(tree, role))
        except LabelError as error:
            raise LabelError(f"{describe(tree, role)}: {error}") from error.__cause__

    def _numbered(self, labels: Sequence[str]) -> Array:
        numbers, known = self._numbers, len(self.labels)
        codes = np.fromiter(map(numbers.__getitem__, _spelled(labels)), np.int64, len(labels))
        if len(numbers) > known:
            self.labels += list(itertools.islice(reversed(numbers), len(numbers) - known))[::-1]
        return codes

    def _by_names(self, tree: MulTree, role: str) -> list[str]:
        names = arrays_of(tree).names
        if not all(names):
            if any(names):
                raise LabelError(
                    f"leaf {names.index('') + 1} from the left has no name while others have; "
                    "name it, or ignore all names with labels='shape'"
                )
            return names
        if all(labels := self._apply(names)):
            return labels
        self._numbered(list(filter(None, labels)))  # progress records depend on the numbering
        label_of = dict(zip(map(canonical, names), labels, strict=True))
        if self._is_species_tree(label_of):
            self._doubt_species_tree(tree, role)
            return names
        uncovered = [name for name, label in label_of.items() if not label]
        hint = self._hint(list(label_of), uncovered)
        raise LabelError(f"{self._called} does not cover {listing(map(repr, uncovered))}{hint}")

    def _is_species_tree(self, label_of: dict[str, str]) -> bool:
        """Is it named by the species of a map, perhaps among others, and by none of its genes?"""
        species = label_of.keys() & self._species
        genes = {name for name, label in label_of.items() if label} - species
        return len(species) == len(label_of) or (not genes and not all(map(label_of.get, species)))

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

    def _apply(self, names: list[str]) -> list[str]:
        """The label of each name, or "" where the rule does not cover it."""
        function, known = self._function, self._known
        if function is None:
            return names
        if len(known) > _MOST_REMEMBERED:
            known.clear()
        new, found = list(dict.fromkeys(itertools.filterfalse(known.__contains__, names))), []
        try:
            for name in _spelled(new):
                found.append(function(name))
        except Exception as error:
            if isinstance(function, GeneMap):
                raise
            raise LabelError(f"{self._called} failed on {name!r} with {error!r}") from error
        if self._group is not None:
            found = [match and match[self._group] for match in found]
        labels = [label if type(label) is str else _as_text(label) for label in found]
        if void := {x for x in set(labels) if x == "<NA>" or NO_SPECIES.fullmatch(x)}:
            labels = ["" if label in void else label for label in labels]
        known.update(zip(new, labels, strict=True))
        return labels if len(new) == len(names) else list(map(known.__getitem__, names))

    @staticmethod
    def _tagged(tree: MulTree, role: str, tag: str) -> list[str]:
        notes = arrays_of(tree).details.notes
        tags = [tags_of(notes.get(v)) for v in leaf_nodes(arrays_of(tree).parent).tolist()]
        for position, (name, found) in enumerate(zip(arrays_of(tree).names, tags, strict=True), 1):
            if not found.get(tag):
                leaf = repr(name) if name else f"{position} from the left"
                others = f"it has {listing(found)}" if found else "it has no tags"
                others += "" if any(tag in x for x in tags) else _SPECIES_TREE
                raise LabelError(
                    f"{describe(tree, role)}: leaf {leaf} has no tag {tag!r}; {others}"
                )
        return [found[tag] for found in tags]


def _spelled(names: Sequence[str]) -> Iterable[str]:
    return map(canonical, names) if " " in "".join(names) else names


def _as_they_appear(codes: Array, n_codes: int) -> Array:
    """The distinct codes in the order of their first use, in time linear in ``len(codes)``."""
    first, places = np.empty(n_codes, np.int32), np.arange(len(codes), dtype=np.int32)
    first.put(codes[::-1], places[::-1])  # of several values for one cell, the last stays
    used: Array = codes[first.take(codes) == places]
    return used


def _as_text(label: Any) -> str:
    if isinstance(label, re.Match):
        label = label[min(label.re.groups, 1)]
    return "" if label is None or (isinstance(label, float) and label != label) else str(label)


def _canonical_keys(mapping: Any) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, label in mapping.items():
        name = gene_key(str(key))
        if canonical(str(table.setdefault(name, label))) != canonical(str(label)):
            raise LabelError(
                f"the mapping gives {name!r} two labels, {table[name]!r} and {label!r}"
            )
    return table
