"""Counting the events of histories, by family and by branch of the species tree."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._families.reconcile.kernels.events import BRANCH, TOTALS, classify, tally
from biomul._families.reconcile.kernels.traceback import Histories
from biomul._families.species import Species
from biomul._runtime.arrays import Array, ints, offsets, records

#: The columns of `Events.branches`. ``families`` are those with a true duplication.
BRANCH_COUNTS = "duplications", "conflicts", "losses", "families"


class Events(NamedTuple):
    event: Array  # per node; see ``kernels/events.py``
    totals: Array  # per family, its TOTALS
    branches: Array  # per species node, the counts on the branch above it


def count_events(species: Species, histories: Histories, from_root: bool) -> Events:
    forest, n_nodes = species.forest, len(histories.parent)
    event, path = np.empty((2, n_nodes), np.int64)
    classify(histories, forest.label, ints(len(species.labels), fill=-1), path, event)
    totals, counts = records(len(histories.is_exact), TOTALS), records(species.n_nodes, BRANCH)
    tally(histories, event, species.depth, from_root, totals, counts)

    # A lineage that enters a branch, other than by a speciation, is lost on the sister branch.
    before = offsets(counts["ends"] - counts["starts"])
    unsplit = before[forest.end] - before[:-1] - counts["speciations"][forest.parent]
    losses = np.append(0, unsplit[species.sister[1:]])
    columns = [losses if name == "losses" else counts[name] for name in BRANCH_COUNTS]
    return Events(event, np.asarray(totals), np.column_stack(columns))
