"""Adds biomul's methods to the hosts' classes."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import biomul
from biomul._adapters import biopython, dendropy
from biomul._inputs.inputs import Tree
from biomul._inputs.labels import Labels
from biomul._measures.options import TIME_LIMIT
from biomul._summaries.runs.function import THIN_TO
from biomul._trees.methods import TreeMethods, options_in

Method = Callable[..., Any]


def _passing_on(function: Method) -> Callable[[Method], Method]:
    """Give a method that only calls ``function`` that one's signature and documentation.

    It keeps its own qualified name, by which a process pool pickles it.
    """

    def decorate(method: Any) -> Method:
        method.__wrapped__ = function
        return _with_help(method, function)

    return decorate


def _with_help(method: Method, function: Method) -> Method:
    """Let ``help`` on a method show the documentation of its function."""
    method.__doc__ = f"{method.__doc__}\n\n{inspect.getdoc(function)}"
    return method


class HostTreeMethods:
    """What the hosts' trees get besides the methods of a ``MulTree``."""

    @_passing_on(biomul.as_multree)
    def to_multree(self, *args: Any, **options: Any) -> biomul.MulTree:
        """biomul.as_multree of this tree."""
        return biomul.as_multree(self, *args, **options)

    def mul_to_network(self, *, labels: Labels = None) -> str:
        """This tree folded into a network, as extended Newick: see ``MulTree.to_network``."""
        return biomul.as_multree(self, labels).to_network()


class TreeListMethods:
    """What DendroPy's ``TreeList`` gets."""

    @_passing_on(biomul.distance_matrix)
    def mul_distance_matrix(self: Any, *args: Any, **options: Any) -> biomul.DistanceMatrix:
        """biomul.distance_matrix of these trees."""
        return biomul.distance_matrix(self, *args, **options)

    @_passing_on(biomul.consensus)
    def mul_consensus(self: Any, *args: Any, **options: Any) -> biomul.Consensus:
        """biomul.consensus of these trees."""
        return biomul.consensus(self, *args, **options)

    @_passing_on(biomul.mast)
    def mul_mast(self: Any, *args: Any, **options: Any) -> biomul.Agreement:
        """biomul.mast of these trees."""
        return biomul.mast(self, *args, **options)

    @_passing_on(biomul.umast)
    def umast(self: Any, *args: Any, **options: Any) -> biomul.Agreement:
        """biomul.umast of these trees."""
        return biomul.umast(self, *args, **options)

    @_passing_on(biomul.infer_species_tree)
    def mul_infer_species_tree(self: Any, **options: Any) -> biomul.SpeciesTree:
        """biomul.infer_species_tree of these gene families."""
        return biomul.infer_species_tree(self, **options)

    def mul_compare_runs(
        self: Any,
        *others: Iterable[Tree],
        labels: Labels = None,
        rooted: bool | None = None,
        thin_to: int = THIN_TO,
        time_limit: float | None = TIME_LIMIT,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> biomul.Runs:
        """biomul.compare_runs of this run and ``others``."""
        return biomul.compare_runs([self, *others], **options_in(locals()))

    _with_help(mul_compare_runs, biomul.compare_runs)


def _methods_of(owner: type) -> Iterator[Method]:
    return (method for name, method in vars(owner).items() if not name.startswith("_"))


_TREE_METHODS = [
    _with_help(method, getattr(biomul, method.__name__.removeprefix("mul_")))
    for method in _methods_of(TreeMethods)
]
_HOST_METHODS = [
    (host, method)
    for host in (*biopython.TREE_CLASSES, dendropy.DendropyTree)
    for method in (*_TREE_METHODS, *_methods_of(HostTreeMethods))
] + [(dendropy.DendropyList, method) for method in _methods_of(TreeListMethods)]


def install() -> None:
    """Add the methods to the hosts' classes, as importing biomul does.

    An attribute that a host already has is never replaced.
    """
    for host, method in _HOST_METHODS:
        if not hasattr(host, method.__name__):
            setattr(host, method.__name__, method)


def uninstall() -> None:
    """Take biomul's methods off the hosts' classes. The functions go on working."""
    for host, method in _HOST_METHODS:
        if vars(host).get(method.__name__) is method:
            delattr(host, method.__name__)
