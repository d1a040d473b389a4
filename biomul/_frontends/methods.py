"""Adds biomul's methods to the hosts' classes."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any

import biomul
from biomul._adapters import biopython, dendropy
from biomul._compare.agreement import mast, umast
from biomul._inputs.inputs import as_multree
from biomul._matrix.matrix import distance_matrix
from biomul._trees.methods import TreeMethods

Method = Callable[..., Any]


def _of_self(name: str, function: Method, subject: str) -> Method:
    """A function as a method of its first argument."""

    @functools.wraps(function)
    def method(self: Any, *args: Any, **options: Any) -> Any:
        return function(self, *args, **options)

    method.__name__ = method.__qualname__ = name
    method.__doc__ = f"biomul.{function.__name__} of {subject}.\n\n{inspect.getdoc(function)}"
    return method


def _documented(method: Method) -> Method:
    """Let ``help`` on a method show the documentation of its function."""
    function = getattr(biomul, method.__name__.removeprefix("mul_"))
    method.__doc__ = f"{method.__doc__}\n\n{inspect.getdoc(function)}"
    return method


_TREE_METHODS = [
    *(_documented(x) for name, x in vars(TreeMethods).items() if not name.startswith("_")),
    _of_self("to_multree", as_multree, "this tree"),
]
_LIST_METHODS = [
    _of_self("mul_distance_matrix", distance_matrix, "these trees"),
    _of_self("mul_consensus", biomul.consensus, "these trees"),
    _of_self("mul_mast", mast, "these trees"),
    _of_self("umast", umast, "these trees"),
]
_HOST_METHODS = [
    (host, method)
    for host in (*biopython.TREE_CLASSES, dendropy.DendropyTree)
    for method in _TREE_METHODS
] + [(dendropy.DendropyList, method) for method in _LIST_METHODS]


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
