"""The table of measures. Each has one folder, and provides what ``measure.py`` lists."""

from __future__ import annotations

from typing import Literal

from biomul._measures.mast.measure import MAST
from biomul._measures.measure import Measure
from biomul._measures.path.measure import PATH
from biomul._measures.rf.measure import RF

Metric = Literal["rf", "path", "mast"]

MEASURES: dict[str, Measure] = {measure.name: measure for measure in (RF, PATH, MAST)}
