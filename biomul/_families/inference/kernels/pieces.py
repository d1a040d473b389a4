"""Cutting binary gene trees into pieces at their duplications."""

from __future__ import annotations

from typing import NamedTuple

from biomul._families.inference.kernels.sets import has, make_single, meet, n_common, unite
from biomul._runtime.arrays import Array
from biomul._runtime.jit import kernel, routine
from biomul._trees.forest import Forest


class Rule(NamedTuple):
    """A node is cut if its sides share a label of ``first``, one of ``second``, and at least half
    of the smaller side's labels. Only labels of ``counted`` count.

    Less overlap is more likely a misplaced gene than a duplication of the whole clade. With
    ``drops``, the smaller side then loses the genes that the other side repeats.
    """

    counted: Array
    first: Array
    second: Array
    drops: bool


class Marks(NamedTuple):
    """Per node."""

    starts_piece: Array
    n_genes: Array  # below it, in its piece


@routine
def _drop_repeated(genes: Forest, v: int, repeated: Array, marks: Marks) -> None:
    u = v
    while u < genes.end[v]:
        if marks.starts_piece[u]:
            u = genes.end[u]
            continue
        if genes.label[u] >= 0 and has(repeated, genes.label[u]):
            marks.n_genes[u] = 0
        u += 1


@kernel
def mark_pieces(genes: Forest, is_kept: Array, rule: Rule, sets: Array, marks: Marks) -> None:
    for tree in range(len(genes.start) - 1):
        root = genes.start[tree]
        for v in range(genes.end[root] - 1, root - 1, -1):
            label = genes.label[v]
            if label >= 0:
                marks.n_genes[v] = is_kept[v]
                make_single(
                    sets, v - root, label if is_kept[v] and has(rule.counted, label) else -1
                )
                continue
            a, b = v + 1 - root, genes.end[v + 1] - root
            if meet(sets, a, b):
                if n_common(sets, a, a, rule.counted) > n_common(sets, b, b, rule.counted):
                    a, b = b, a
                is_most = 2 * n_common(sets, a, b, rule.counted) >= n_common(
                    sets, a, a, rule.counted
                )
                if (
                    is_most
                    and n_common(sets, a, b, rule.first)
                    and n_common(sets, a, b, rule.second)
                ):
                    marks.starts_piece[root + a] = True
                    a = b
                elif rule.drops:
                    _drop_repeated(genes, root + a, sets[b], marks)
            unite(sets, v - root, a, b)
        marks.starts_piece[root] = True
        for v in range(genes.end[root] - 1, root, -1):
            if not marks.starts_piece[v]:
                marks.n_genes[genes.parent[v]] += marks.n_genes[v]


class Pieces(NamedTuple):
    """The forest that is being written."""

    start: Array
    parent: Array
    origin: Array
    is_added: Array
    above: Array  # per old node, the new node that its children hang from
    is_loose: Array  # per old node, whether all edges from there down to it were added


@routine
def _write_piece(
    genes: Forest, top: int, is_added: Array, contracts: bool, marks: Marks, out: Pieces, n: int
) -> int:
    v = top
    while v < genes.end[top]:
        if marks.n_genes[v] == 0 or (marks.starts_piece[v] and v != top):
            v = genes.end[v]
            continue
        above = -1 if v == top else out.above[genes.parent[v]]
        is_loose = above >= 0 and is_added[v] and out.is_loose[genes.parent[v]]
        is_written = genes.label[v] >= 0
        if not is_written:
            a, b = v + 1, genes.end[v + 1]
            is_written = min(marks.n_genes[a], marks.n_genes[b]) > 0 and not (
                marks.starts_piece[a] or marks.starts_piece[b] or (contracts and is_loose)
            )
        out.above[v], out.is_loose[v] = above, is_loose
        if is_written:
            out.parent[n], out.origin[n], out.is_added[n] = above, v, is_loose
            out.above[v], out.is_loose[v] = n, True
            n += 1
        v += 1
    return n


@kernel
def write_pieces(
    genes: Forest, is_added: Array, contracts: bool, fewest: int, marks: Marks, out: Pieces
) -> int:
    """Write the pieces of ``fewest`` genes or more, and return their number."""
    n_pieces = 0
    for v in range(len(genes.label)):
        if marks.starts_piece[v] and marks.n_genes[v] >= fewest:
            n = out.start[n_pieces]
            out.start[n_pieces + 1] = _write_piece(genes, v, is_added, contracts, marks, out, n)
            n_pieces += 1
    return n_pieces
