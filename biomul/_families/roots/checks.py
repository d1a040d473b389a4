"""The warnings that the species tree's root is misplaced, and that the families look unrooted.

Both go by a bounded sample of the families, so that they cost next to nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from biomul._errors import RootWarning, warn
from biomul._families.roots.kernels import NODE, Fits, count_fits
from biomul._families.species import Species
from biomul._messages import Either, Message, Option, Phrase, Text
from biomul._runtime.arrays import Array, records
from biomul._trees.forest import Forest
from biomul._trees.tree import MulTree, arrays_of, has_arbitrary_root
from biomul._words import listing

_MOST_SAMPLED, _MOST_AT_ONCE = 400, 100
_MOST_WORK = 200_000  # families times species nodes, once _MOST_AT_ONCE have been sampled
_FEWEST_UNANIMOUS, _STANDARD_ERRORS = 5, 3
_MOST_IN_AN_OPTION = 4


class OtherRoot(NamedTuple):
    """A root that the families fit better than the present one."""

    outgroup: tuple[str, ...]  # the labels of its smaller side
    n_for: int  # the families that fit it, and not the present root
    n_telling: int  # those and the ones that fit the present root, or a third, and not this one


class RootCheck:
    """Notices when most rooted families fit another root of the species tree. It may have copies.

    Call `add` with the forests as they come, from one thread, and then `warn`.
    """

    def __init__(self, species: Species) -> None:
        self._species = species
        start, leaves = species.leaves_by_label
        leaf_of = np.where(np.diff(start) == 1, leaves[start[:-1]], -1)
        self._fits = Fits(species.forest, leaf_of, records(species.n_nodes, NODE))
        self._room = min(max(_MOST_WORK // species.n_nodes, _MOST_AT_ONCE), _MOST_SAMPLED)
        self._n_sampled = self._n_fitting = 0

    def add(self, genes: Forest, is_rooted: Array | None = None) -> None:
        """Take gene trees that are labelled as the species tree is; by default all are rooted."""
        if self._n_sampled >= self._room:
            return
        trees = np.arange(genes.n_trees) if is_rooted is None else np.flatnonzero(is_rooted)
        if len(trees):
            trees = np.ascontiguousarray(trees[:: math.ceil(len(trees) / _MOST_AT_ONCE)])
            self._n_sampled += len(trees)
            self._n_fitting += count_fits(genes, trees, self._fits)

    def other_root(self) -> OtherRoot | None:
        """The root that most families fit, if that is beyond chance and not the present one.

        Under lineage sorting the true root is still about the likeliest, and other roots share the
        rest. So a root must have more families than the present one and all others together.
        """
        fits, fits_both = self._fits.nodes["fits"], self._fits.nodes["fits_both"]
        best = int(fits.argmax())
        n_for, n_against = int(fits[best] - fits_both[best]), int(fits[0] - fits_both[best])
        n_telling = self._n_fitting - int(fits_both[best])
        if 2 * n_for <= n_telling or 2 * fits[best] <= self._n_sampled:
            return None
        is_unanimous = n_for == n_telling and n_for >= _FEWEST_UNANIMOUS
        if not is_unanimous and n_for - n_against <= _STANDARD_ERRORS * math.sqrt(n_telling):
            return None
        return OtherRoot(self._smaller_side(best), n_for, n_telling)

    def warn(self, takes_outgroup: bool = False) -> None:
        """Warn of `other_root`. ``takes_outgroup``: whether the Python function has that option."""
        found = self.other_root()
        if found is None:
            return
        problem = Phrase(
            "most families fit another root of the species tree, between {} and the other species",
            listing(found.outgroup),
        )
        is_short = len(found.outgroup) <= _MOST_IN_AN_OPTION
        flag = Option("outgroup", ",".join(found.outgroup) if is_short else ...)
        python: Text = Option("outgroup") if takes_outgroup else "reroot()"
        message = Message(
            problem,
            Phrase(
                "if their roots are right, root the species tree there with {}",
                Either(python, flag),
            ),
            Phrase("if its root is right, pass {} to choose theirs", Option("rooted", False)),
            details=f"of {found.n_telling:,} sampled families that do not fit both roots, "
            f"{found.n_for:,} fit the other one",
        )
        warn(message, RootWarning)

    def _smaller_side(self, node: int) -> tuple[str, ...]:
        """Without the species that have subgenomes on both sides."""
        forest = self._species.forest
        below = set(self._species.labels_below(node))
        others = np.append(forest.label[:node], forest.label[forest.end[node] :])
        beyond = {self._species.labels[x] for x in others[others >= 0].tolist()}
        inside, outside = below - beyond, beyond - below
        return tuple(sorted(inside if len(inside) <= len(outside) else outside))


class ThreeWayRoots:
    """Notices when roots are trusted on request, though most trees are written as if unrooted.

    A mark of [&U] alone does not count: some programs write it on every tree, and the request is
    the way to overrule it.
    """

    def __init__(self) -> None:
        self._n_sampled = self._n_three_way = 0

    def add(self, trees: Sequence[MulTree]) -> None:
        if self._n_sampled >= _MOST_AT_ONCE:
            return
        for tree in trees[:: math.ceil(4 * len(trees) / _MOST_AT_ONCE)]:
            self._n_sampled += 1
            if np.count_nonzero(arrays_of(tree).parent == 0) == 3 and has_arbitrary_root(tree):
                self._n_three_way += 1

    def warn(self) -> None:
        if self._n_three_way > 1 and 2 * self._n_three_way > self._n_sampled:
            message = Message(
                Phrase(
                    "the families look unrooted, as most have three children at their root, but {} "
                    "takes those roots as real",
                    Option("rooted", True),
                ),
                "leave that option out to have their roots chosen",
                "if the roots are real, mark the trees [&R]",
            )
            warn(message, RootWarning)
