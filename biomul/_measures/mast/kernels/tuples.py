"""Agreement of k trees over the node vectors that can matter: best with few copies.

A *tuple* has one leaf from each tree, all of one label. The root of an agreement is the vector of
common ancestors of two of its tuples, so P tuples give at most P^2 / 2 vectors however many trees
there are. Vectors are visited from the bottom of the first tree up. Each is recorded under the
tuples that generate it, and so under every tuple of its best agreement: the best agreement inside
a vector of children can thus be found in the records of the tuples there.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.mast.kernels.packing import Packing, pack
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._trees.fingerprints import mix
from biomul._trees.forest import Forest

FULL = -2

# Cells of ``Vectors.used``.
VECTORS, RECORDS, MEMBERS, PARTS = range(4)


class Tuples(NamedTuple):
    rank: Array  # per tuple and tree, the rank of its leaf; sorted by the first tree
    leaf: Array  # per rank, the leaf node
    first: Array  # per rank in the first tree, the first tuple from there on
    # Row 0 has, per rank, the common ancestor of that leaf and the one before; row j the least of
    # 2^j such in a row. The least over the ranks in (p, q] is the common ancestor of p and q.
    ancestors: Array
    level: Array  # floor(log2) of each distance between ranks


class Vectors(NamedTuple):
    node: Array  # per vector and tree
    size: Array  # the largest agreement that is rooted there
    part_start: Array  # its parts: vectors, or ~tuple for single leaves
    parts: Array
    first_record: Array  # per tuple, a linked list of vectors by decreasing size
    records: Array  # rows (vector, next record)
    first_member: Array  # per vector of the current node, a linked list of its tuples
    members: Array  # rows (tuple, next member)
    table: Array  # hash table of vectors + 1
    source: Array  # per item of the packing, the part that it stands for
    used: Array


@inlined
def _ancestor(tuples: Tuples, p: int, q: int) -> int:
    """The common ancestor of the leaves of two different ranks."""
    p, q = min(p, q), max(p, q)
    level = tuples.level[q - p]
    return min(tuples.ancestors[level, p + 1], tuples.ancestors[level, q + 1 - (1 << level)])


@inlined
def _vector_of(tuples: Tuples, vectors: Vectors, a: int, b: int) -> int:
    """The vector of two tuples, which is added if it is new; -1 if they share a leaf."""
    new, key, k = vectors.used[VECTORS], 0, tuples.rank.shape[1]
    for i in range(k):
        if tuples.rank[a, i] == tuples.rank[b, i]:
            return -1
        vectors.node[new, i] = _ancestor(tuples, tuples.rank[a, i], tuples.rank[b, i])
        key = key * 0x2545F4914F6CDD1D + wide(vectors.node[new, i])
    mask = len(vectors.table) - 1
    slot = mix(wide(key)) & mask
    while vectors.table[slot] > 0:
        old, i = wide(vectors.table[slot] - 1), 0
        while i < k and vectors.node[old, i] == vectors.node[new, i]:
            i += 1
        if i == k:
            return old
        slot = (slot + 1) & mask
    vectors.table[slot] = vectors.used[VECTORS] = new + 1
    vectors.first_member[new] = -1
    return new


@routine
def _collect(forest: Forest, tuples: Tuples, vectors: Vectors, u: int, budget: Array) -> int:
    """Find the vectors that start with node ``u``, and the tuples that generate each."""
    first, last = tuples.first[forest.rank[u]], tuples.first[forest.rank[forest.end[u]]]
    vectors.used[MEMBERS], child = 0, u + 1
    while child < forest.end[u]:
        own_first = tuples.first[forest.rank[child]]
        child = forest.end[child]
        n_own = tuples.first[forest.rank[child]] - own_first
        for a in range(own_first, own_first + n_own):
            if spent(budget, 5 * (last - first - n_own) * tuples.rank.shape[1]):
                return STOPPED
            for other in range(first, last - n_own):
                n = vectors.used[MEMBERS]
                if vectors.used[VECTORS] + 1 == len(vectors.size) or n == len(vectors.members):
                    return FULL
                w = _vector_of(tuples, vectors, a, other + n_own * (other >= own_first))
                if w >= 0 and (
                    vectors.first_member[w] < 0 or vectors.members[vectors.first_member[w], 0] != a
                ):
                    vectors.members[n, 0], vectors.members[n, 1] = a, vectors.first_member[w]
                    vectors.first_member[w], vectors.used[MEMBERS] = n, n + 1
    return 0


@inlined
def _best_below(vectors: Vectors, a: int, w: int, budget: Array) -> tuple[int, int]:
    """The largest agreement recorded for tuple ``a`` that is strictly below ``w``, and its size."""
    record, k = vectors.first_record[a], vectors.node.shape[1]
    while record >= 0:
        # Both are ancestors of ``a``, so in each tree the later in preorder is the lower.
        lower, i = wide(vectors.records[record, 0]), 0
        while i < k and vectors.node[lower, i] > vectors.node[w, i]:
            i += 1
        if i == k:
            return lower, wide(vectors.size[lower])
        record = vectors.records[record, 1]
        spent(budget, 10)
    return ~a, 1


@routine
def _list_items(
    forest: Forest, tuples: Tuples, vectors: Vectors, packing: Packing, w: int, budget: Array
) -> int:
    """Make an item of each vector of children that a tuple of ``w`` lies in; return how many."""
    n, member, k = 0, vectors.first_member[w], tuples.rank.shape[1]
    while member >= 0:
        a, member = wide(vectors.members[member, 0]), vectors.members[member, 1]
        uses = packing.uses[n]
        for i in range(k):
            child = vectors.node[w, i] + 1
            while forest.end[child] <= tuples.leaf[tuples.rank[a, i]]:
                child = forest.end[child]
            uses[i], packing.free[child] = child, 1
        item = n - 1  # members come sorted by their child in the first tree
        while item >= 0 and packing.uses[item, 0] == uses[0]:
            i = 1
            while i < k and packing.uses[item, i] == uses[i]:
                i += 1
            if i == k:
                break
            item -= 1
        if item < 0 or packing.uses[item, 0] != uses[0]:
            item, packing.weight[n] = n, 0
            n += 1
        part, size = _best_below(vectors, a, w, budget)
        if size > packing.weight[item]:
            packing.weight[item], vectors.source[item] = size, part
        if spent(budget, 10 * k + n):
            return STOPPED
    return n


@routine
def _record(vectors: Vectors, w: int) -> bool:
    """Enter ``w`` for its tuples, except where one as large lies as low. False if out of room."""
    member, records, k = vectors.first_member[w], vectors.records, vectors.node.shape[1]
    while member >= 0:
        a, member = vectors.members[member, 0], vectors.members[member, 1]
        before, record, i = -1, wide(vectors.first_record[a]), 0
        while i < k and record >= 0 and vectors.size[records[record, 0]] >= vectors.size[w]:
            i = 0
            while i < k and vectors.node[records[record, 0], i] >= vectors.node[w, i]:
                i += 1
            before, record = record, wide(records[record, 1])
        if i < k:
            new = vectors.used[RECORDS]
            if new == len(records):
                return False
            records[new, 0], records[new, 1], vectors.used[RECORDS] = w, record, new + 1
            if before < 0:
                vectors.first_record[a] = new
            else:
                records[before, 1] = new
    return True


@kernel
def fill_vectors(
    forest: Forest, tuples: Tuples, vectors: Vectors, packing: Packing, budget: Array
) -> int:
    """Work out every vector. Returns 0, STOPPED, or FULL if ``vectors`` needs more room."""
    vectors.used[:], vectors.table[:], vectors.first_record[:] = 0, 0, -1
    for u in range(forest.start[1] - 1, -1, -1):
        first = vectors.used[VECTORS]
        status = _collect(forest, tuples, vectors, u, budget)
        if status < 0:
            return status
        for w in range(first, vectors.used[VECTORS]):
            n = _list_items(forest, tuples, vectors, packing, w, budget)
            size = pack(packing, n, 0, budget) if n >= 0 else n
            if size < 0:
                return STOPPED
            at, vectors.size[w] = vectors.used[PARTS], size
            if at + packing.best[-1] > len(vectors.parts) or not _record(vectors, w):
                return FULL
            for i in range(packing.best[-1]):
                vectors.parts[at + i] = vectors.source[packing.best[i]]
            vectors.part_start[w + 1] = vectors.used[PARTS] = at + packing.best[-1]
    return 0
