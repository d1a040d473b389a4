"""The little of HiGHS that is needed: minimise over equality rows, adding columns as one goes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from biomul._errors import warn
from biomul._runtime.arrays import Array
from biomul._runtime.deadline import Deadline, TimeUp

_SLICE_SECONDS = 0.4


class Solution(NamedTuple):
    value: float
    columns: Array
    duals: Array


class Highs:
    def __init__(self, right_side: Array, tolerance: float, deadline: Deadline) -> None:
        import highspy

        self._api: Any = highspy
        self._deadline = deadline
        self._model = self._api.Highs()
        self._set(output_flag=False, presolve="off", mip_rel_gap=0.0, threads=1)
        self._set(dual_feasibility_tolerance=tolerance)
        none = np.zeros(0, np.int32)
        self._model.addRows(len(right_side), right_side, right_side, 0, none, none, np.zeros(0))

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._model.setOptionValue(name, value)

    def add_columns(self, costs: Array, starts: Array, rows: Array, values: Array) -> None:
        """Add non-negative variables, given in compressed sparse column form."""
        n = len(costs)
        bounds = np.zeros(n), np.full(n, np.inf)
        sparse = len(rows), starts.astype(np.int32), rows.astype(np.int32), values.astype(float)
        self._model.addCols(n, costs.astype(float), *bounds, *sparse)

    def confine(self, column: int, low: float, high: float) -> None:
        self._model.changeColBounds(column, low, high)

    def relax(self) -> Solution:
        """Solve the linear program."""
        self._simplex(np.inf)
        return self._solution()

    def relax_below(self, bound: float) -> Solution | None:
        """Solve the linear program, unless it is infeasible or its value exceeds ``bound``."""
        statuses = self._api.HighsModelStatus
        refuted = self._simplex(bound) in (statuses.kInfeasible, statuses.kObjectiveBound)
        return None if refuted else self._solution()

    def _simplex(self, bound: float) -> Any:
        """Go on from the last basis, in slices of time."""
        status, slice_seconds = self._api.HighsModelStatus.kTimeLimit, _SLICE_SECONDS
        while status == self._api.HighsModelStatus.kTimeLimit:
            self._deadline.check()
            self._set(objective_bound=bound, time_limit=self._model.getRunTime() + slice_seconds)
            self._run()
            status = self._model.getModelStatus()
            if self._model.getInfo().simplex_iteration_count < 100:  # all went into setting up
                slice_seconds *= 2
        return status

    def _run(self) -> None:
        """A calling thread keeps the number of threads of its first model, until it is reset.

        So neither the user's own models nor ours meet the other's setting. The reset must not
        wait for the user's threads: a forked process inherits their handles, but not them.
        """
        self._api.Highs.resetGlobalScheduler(False)
        try:
            self._model.run()
        finally:
            self._api.Highs.resetGlobalScheduler(False)

    def solve(self, gap: float, enough: float) -> Solution:
        """Solve in integers, to within ``gap`` or until the value is at most ``enough``."""
        model, n = self._model, self._model.getNumCol()
        model.changeColsIntegrality(n, np.arange(n, dtype=np.int32), np.ones(n, np.uint8))
        self._set(presolve="on", mip_abs_gap=gap, objective_target=enough, objective_bound=np.inf)
        self._set(time_limit=max(self._deadline.remaining(), 0.0) + model.getRunTime() + 1)
        model.HandleUserInterrupt = True
        self._deadline.wait(model.run, model.cancelSolve, _SLICE_SECONDS)
        model.HandleUserInterrupt = False
        return self._solution()

    def _solution(self) -> Solution:
        status, statuses = self._model.getModelStatus(), self._api.HighsModelStatus
        if status == statuses.kTimeLimit:
            raise TimeUp
        if status not in (statuses.kOptimal, statuses.kObjectiveTarget):
            warn(f"HiGHS gave up ({self._model.modelStatusToString(status)}) on a pair of trees")
            raise TimeUp
        found = self._model.getSolution()
        value = self._model.getInfo().objective_function_value
        return Solution(value, np.array(found.col_value), np.array(found.row_dual))
