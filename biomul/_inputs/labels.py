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

from biomul._adapters.objects import as_mapping, text_of
from biomul._errors import LabelError, LabelWarning, message_of, warn
from biomul._io.mapfile import NO_SPECIES, GeneMap, gene_key, read_maps
from biomul._io.paths import shown
from biomul._messages import Advice, Message, Option, Phrase, Text
from biomul._runtime.arrays import Array
from biomul._trees.forest import leaf_nodes
from biomul._trees.tags import tags_of
from biomul._trees.tree import MulTree, arrays_of, canonical, describe
from biomul._words import listing, quoted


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

_SPECIES_TREE = Advice(
    "species_tree", "if it is a species tree, label the gene trees first with as_multree"
)
_SHAPE = Option("labels", "shape")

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
        self._called = "the labels rule"  # in messages
        self._pattern: str | None = None
        if not (rule is None or self._shape or self._tag is not None):
            self._function = self._as_function(rule)

    def _as_function(self, rule: Any) -> Callable[[str], Any]:
        paths = rule if isinstance(rule, (list, tuple)) else [rule]
        if paths and all(isinstance(path, (str, os.PathLike)) for path in paths):
            names = listing(map(shown, paths), 3)
            self._called = f"the map file {names}" if len(paths) == 1 else f"the map of {names}"
            genes = read_maps(paths)
            self._species = genes.species
            return genes
        if isinstance(rule, re.Pattern):
            self._called, self._pattern = f"the pattern {quoted(rule.pattern)}", rule.pattern
            return rule.search
        if hasattr(rule := as_mapping(rule), "items"):
            table = _canonical_keys(rule)
            self._species = {canonical(text_of(label)) for label in table.values()}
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
            run = slice(first, first + len(list(group)))
            if (together := self._together(trees[run])) is None:
                pieces += map(self.codes, trees[run], roles[run])
            else:
                pieces.append(together)
            first = run.stop
        return pieces

    def _together(self, trees: Sequence[MulTree]) -> Array | None:
        """Label each name of one vocabulary once. None if some tree needs a closer look."""
        if len(trees) == 1 or self._shape or self._tag is not None:
            return None
        if self._exempt and not self._exempt.keys().isdisjoint(map(id, trees)):
            return None
        vocabulary = arrays_of(trees[0]).vocabulary
        codes = np.concatenate([arrays_of(tree).codes for tree in trees])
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
        table[used] = self.numbers_of(labels)
        return table.take(codes)

    def codes(self, tree: MulTree, role: str) -> Array:
        """The label number of each leaf."""
        if self._shape:
            return self.numbers_of([""]).repeat(tree.n_leaves)
        if id(tree) in self._exempt:
            return self.numbers_of(arrays_of(tree).names)
        if self._tag is not None:
            return self.numbers_of(self._tagged(tree, role, self._tag))
        try:
            return self.numbers_of(self._by_names(tree, role))
        except LabelError as error:
            message = message_of(error)
            problem = Phrase("{}: {}", describe(tree, role), message.problem)
            raise LabelError(message.with_problem(problem)) from error.__cause__

    def labels_in(self, tree: MulTree) -> list[str]:
        """The label that the rule gives each leaf, or "". It never warns, raises or numbers."""
        arrays = arrays_of(tree)
        if self._shape:
            return [""] * tree.n_leaves
        if self._tag is not None:
            return [canonical(tags.get(self._tag, "")) for tags in _leaf_tags(tree)]
        try:
            return list(_spelled(self._apply(arrays.names)))
        except LabelError:
            return [self._label_if_any(name) for name in arrays.names]

    def remedy_for_swap(self, tree: MulTree) -> Text | None:
        """For a gene tree whose labels were refused: advice, if a map has its names as species.

        A map with one gene for each species looks the same either way round, so only this tells.
        """
        if self._species.issuperset(tree.leaf_labels):
            return "if the map has the species first and the genes second, swap its columns"
        return None

    def _label_if_any(self, name: str) -> str:
        try:
            return canonical(self._apply([name])[0])
        except LabelError:
            return ""

    def numbers_of(self, labels: Sequence[str]) -> Array:
        """The number of each label. New ones get the next numbers."""
        numbers, known = self._numbers, len(self.labels)
        codes = np.fromiter(map(numbers.__getitem__, _spelled(labels)), np.int64, len(labels))
        if len(numbers) > known:
            self.labels += list(itertools.islice(reversed(numbers), len(numbers) - known))[::-1]
        return codes

    def _by_names(self, tree: MulTree, role: str) -> list[str]:
        names = arrays_of(tree).names
        if not all(names):
            if any(names):
                cause = f"leaf {names.index('') + 1} from the left has no name while others have"
                remedy = Phrase("name it, or ignore all names with {}", _SHAPE)
                raise LabelError(Message(cause, remedy))
            return names
        if all(labels := self._apply(names)):
            return labels
        self.numbers_of(list(filter(None, labels)))  # progress records depend on the numbering
        label_of = dict(zip(map(canonical, names), labels, strict=True))
        if self._is_species_tree(label_of):
            self._doubt_species_tree(tree, role)
            return names
        uncovered = [name for name, label in label_of.items() if not label]
        problem = Phrase("{} does not cover {}", self._called, listing(map(quoted, uncovered)))
        raise LabelError(Message(problem, *self._remedies(list(label_of), uncovered)))

    def _is_species_tree(self, label_of: dict[str, str]) -> bool:
        """Is it named by the species of a map, perhaps among others, and by none of its genes?"""
        species = label_of.keys() & self._species
        genes = {name for name, label in label_of.items() if label} - species
        return len(species) == len(label_of) or (not genes and not all(map(label_of.get, species)))

    def _doubt_species_tree(self, tree: MulTree, role: str) -> None:
        """A map with its columns swapped, or one for other trees, may name a few leaves too."""
        names = dict.fromkeys(tree.leaf_labels)
        lacking = [quoted(name) for name in names if name not in self._species]
        if 2 * len(lacking) >= len(names) and not self._has_doubted:
            self._has_doubted = True
            fact = (
                "{} was taken for a species tree and keeps its names, as {} has none of them as a "
                "gene and some as species"
            )
            remedy = f"check the map if {listing(lacking)} are no species"
            warn(Message(Phrase(fact, describe(tree, role), self._called), remedy), LabelWarning)

    def _remedies(self, names: list[str], uncovered: list[str]) -> list[Text]:
        if self._pattern == "shape":
            return [Phrase("to ignore all names, pass {}", _SHAPE)]
        if len(uncovered) == len(set(names)) and not self._numbers.keys().isdisjoint(uncovered):
            return [_SPECIES_TREE]
        return []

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
            raise LabelError(f"{self._called} failed on {quoted(name)} with {error!r}") from error
        if self._group is not None:
            found = [match and match[self._group] for match in found]
        labels = [label if type(label) is str else _as_text(label) for label in found]
        if void := {x for x in set(labels) if x == "<NA>" or NO_SPECIES.fullmatch(x)}:
            labels = ["" if label in void else label for label in labels]
        known.update(zip(new, labels, strict=True))
        return labels if len(new) == len(names) else list(map(known.__getitem__, names))

    @staticmethod
    def _tagged(tree: MulTree, role: str, tag: str) -> list[str]:
        tags = _leaf_tags(tree)
        for position, (name, found) in enumerate(zip(arrays_of(tree).names, tags, strict=True), 1):
            if not found.get(tag):
                leaf = quoted(name) if name else f"{position} from the left"
                problem = Phrase(
                    "{}: leaf {} has no tag {}", describe(tree, role), leaf, quoted(tag)
                )
                remedies = [] if any(tag in x for x in tags) else [_SPECIES_TREE]
                others = f"it has {listing(found)}" if found else "it has no tags"
                raise LabelError(Message(problem, *remedies, details=others))
        return [found[tag] for found in tags]


def _leaf_tags(tree: MulTree) -> list[Mapping[str, str]]:
    arrays = arrays_of(tree)
    notes = arrays.details.notes
    return [tags_of(notes.get(v)) for v in leaf_nodes(arrays.parent).tolist()]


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
    return "" if label is None or (isinstance(label, float) and label != label) else text_of(label)


def _canonical_keys(mapping: Any) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, label in mapping.items():
        name = gene_key(text_of(key))
        first, second = text_of(table.setdefault(name, label)), text_of(label)
        if canonical(first) != canonical(second):
            two = f"{quoted(first)} and {quoted(second)}"
            raise LabelError(f"the mapping gives {quoted(name)} two labels, {two}")
    return table
