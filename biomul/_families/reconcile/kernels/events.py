"""What happened at each node of a history."""

from __future__ import annotations

from biomul._families.reconcile.kernels.traceback import Histories
from biomul._runtime.arrays import Array, record
from biomul._runtime.jit import kernel

#: An inner node's event is the sum of those that apply. So a speciation between the subgenomes
#: of a polyploid is SHARES, a conflict is DUPLICATION, and a true duplication is both.
SHARES, DUPLICATION = 1, 2
#: A leaf is the first gene of its species, or another.
FIRST_GENE, GENE = -2, -1


@kernel
def classify(histories: Histories, label: Array, latest: Array, path: Array, event: Array) -> None:
    """``label`` is per species node. ``latest`` has each label's last gene, and starts at -1.

    Two sides share a species exactly if the node is the common ancestor of two genes that follow
    each other among those of their species. ``path`` has the ancestors of the node at hand.
    """
    n = 0
    for v in range(len(event)):
        parent = histories.parent[v]
        while n > 0 and path[n - 1] != parent:
            n -= 1
        if parent >= 0 and histories.image[v] == histories.image[parent]:
            event[parent] |= DUPLICATION
        if v + 1 < len(event) and histories.parent[v + 1] == v:
            event[v], path[n] = 0, v
            n += 1
            continue
        own = label[histories.image[v]]
        event[v], earlier, latest[own] = FIRST_GENE, latest[own], v
        if n > 0 and earlier > path[0]:
            low, high = 0, n
            while high - low > 1:  # the last ancestor that comes before the earlier gene
                middle = (low + high) // 2
                low, high = (middle, high) if path[middle] < earlier else (low, middle)
            event[v] = GENE
            event[path[low]] |= SHARES


#: Per family. ``added`` speciations only resolve a polytomy, and ``splits`` are between subgenomes.
TOTALS = record("genes species duplications conflicts losses speciations added splits")
#: Per species node. ``ends`` less ``starts``, summed over a clade, are the lineages that enter it.
#: ``families`` have a true duplication there, and ``family`` is one more than the last of them.
BRANCH = record("duplications conflicts speciations starts ends families family")


@kernel
def tally(
    histories: Histories,
    event: Array,
    depth: Array,
    from_root: bool,
    totals: Array,
    branches: Array,
) -> None:
    for tree in range(len(totals)):
        total = totals[tree]
        for v in range(histories.start[tree], histories.start[tree + 1]):
            image, parent = histories.image[v], histories.parent[v]
            above = histories.image[parent] if parent >= 0 else 0 if from_root else image
            branch = branches[image]
            branches[above].starts += 1
            branch.ends += 1
            total.losses += depth[image] - depth[above]
            if event[v] < 0:
                total.genes += 1
                total.species += event[v] == FIRST_GENE
            elif event[v] & DUPLICATION:
                is_true = event[v] & SHARES
                total.duplications += 1
                total.conflicts += 1 - is_true
                branch.duplications += 1
                branch.conflicts += 1 - is_true
                if is_true and branch.family <= tree:
                    branch.families += 1
                    branch.family = tree + 1
            else:
                total.losses -= 2
                total.speciations += 1
                total.added += histories.clade[v] < 0
                total.splits += event[v] & SHARES
                branch.speciations += 1
