import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from biomul._measures.rf.packing.kernels import simplex
from biomul._runtime.budget import new_budget
from biomul._runtime.jit import kernel


@kernel
def relax(program, is_new, budget):
    if is_new:
        simplex.index_rows(program)
    return simplex.relax(program, np.inf, 0.0, budget)


@given(st.integers(0, 10**9))
def test_equals_scipy_as_costs_and_bounds_change(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 7), rng.integers(1, 12)
    matrix = np.hstack([np.eye(m), rng.choice([-1, 0, 0, 1, 1, 2], (m, n))])
    columns, rows = np.nonzero(matrix.T)
    room = simplex.new_program(20)
    program = room._replace(
        variables=room.variables[: m + n], rows=room.rows[:m], by_column=room.by_column[: len(rows)]
    )
    variables, starts = program.variables, np.searchsorted(columns, np.arange(m + n + 1))
    variables["first"], variables["last"] = starts[:-1], starts[1:]
    program.by_column["index"], program.by_column["value"] = rows, matrix[rows, columns]
    program.rows["right_side"] = right_side = rng.integers(0, 4, m)
    for step in range(3):
        variables["cost"][m:] = rng.integers(-4, 3, n)
        variables["high"] = np.append(rng.choice([0, 5, 5], m), rng.random(n) < 0.9)
        variables["low"][m:] = variables["high"][m:] * (rng.random(n) < 0.1)
        box = np.column_stack([variables["low"], variables["high"]])
        expected = linprog(variables["cost"], A_eq=matrix, b_eq=right_side, bounds=box)
        bound = relax(program, step == 0, new_budget())
        assert bound == (pytest.approx(expected.fun, abs=1e-9) if expected.success else np.inf)
        assert not expected.success or np.allclose(matrix @ variables["x"], right_side)
