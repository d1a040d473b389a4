"""The sizes that the inference takes."""

from __future__ import annotations

from biomul._errors import TooLargeError
from biomul._messages import Message
from biomul._runtime import memory

#: The table of triplets, and the time to fill it, grow with the cube of this.
MOST_LEAVES = 600

_BYTES_OF_A_TRIPLET, _BYTES_OF_A_NODE = 4, 400
_FEWER_SPECIES = "infer the tree of one group of species at a time"


def require_room(n_leaves: int, n_nodes: int = 0) -> None:
    """Refuse a species tree of so many leaves, or families of so many nodes, if it cannot be."""
    if n_leaves > MOST_LEAVES:
        problem = f"the inference takes {MOST_LEAVES} species and subgenomes, not {n_leaves:,}"
        raise TooLargeError(Message(problem, _FEWER_SPECIES))
    n_bytes = _BYTES_OF_A_TRIPLET * n_leaves**3 + _BYTES_OF_A_NODE * n_nodes
    memory.require(n_bytes, "the inference", "use fewer families", _FEWER_SPECIES)
