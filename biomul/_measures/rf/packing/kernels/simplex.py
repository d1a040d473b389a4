"""Small linear programs, by the dual simplex method: minimise c.x with Ax = b in a box.

Most programs here are solved in microseconds, far less than a call to a library takes. As every
variable is boxed, any basis is dual feasible, so the method goes on from the last basis after a
change of costs or bounds. The bound that it returns is worked out afresh from the duals, and is
valid for any duals, so no rounding in the pivots can make it wrong.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, routine, summation

# ``first`` to ``last`` is a run of entries, and ``place`` the position in the basis, or -1.
# ``alpha`` is the variable's coefficient in the pivot row, if that has ``touched`` it.
_VARIABLE = record("first last place touched", "cost reduced x low high alpha")
# ``basic`` is the variable at this place of the basis, and ``norm`` its steepest-edge weight.
_ROW = record("first last basic", "right_side norm")
_ENTRY = record("index", "value")
_CANDIDATE = record("variable", "ratio")

# Rows of ``Scratch.vectors``: the entering column; a change of the right side, and the change of
# the basic variables that follows; the update of the norms; and the costs of the basic variables.
_COLUMN, _RIGHT_SIDE, _CHANGE, _NORM_UPDATE, _COSTS = range(5)

#: What `relax` returns if the budget ran out, or if rounding errors defeated it.
UNSOLVED = -np.inf

_ZERO, _PIVOT, _FEASIBLE, _GAP = 1e-11, 1e-7, 1e-7, 1e-11
_ATTEMPTS = 3


class Scratch(NamedTuple):
    vectors: Array
    multipliers: Array  # the entries of the inverse's pivot row
    touched: Array  # the variables in the pivot row
    candidates: Array  # a heap of those that may enter the basis


class Program(NamedTuple):
    """The first variables are the rows' slacks, which cost nothing."""

    variables: Array
    rows: Array
    by_column: Array
    by_row: Array
    inverse: Array  # of the basis, by column; that of a basic slack is a unit vector, not stored
    scratch: Scratch


def new_program(n: int) -> Program:
    """Room for ``n`` variables."""
    scratch = Scratch(np.zeros((5, n)), records(n, _ENTRY), ints(n), records(n, _CANDIDATE))
    entries = records(16 * n, _ENTRY), records(16 * n, _ENTRY)
    return Program(records(n, _VARIABLE), records(n, _ROW), *entries, np.empty(128 * n), scratch)


@routine
def index_rows(program: Program) -> None:
    """Complete a program whose columns have been written, and start from the slack basis."""
    variables, rows, by_column, by_row, _, _ = program
    for row in rows:
        row.last = 0
    for entry in by_column:
        rows[entry.index].last += 1
    total = 0
    for row in rows:
        row.first, total = total, total + row.last
        row.last = row.first
    for j in range(len(variables)):
        for entry in by_column[variables[j].first : variables[j].last]:
            row = rows[entry.index]
            by_row[row.last].index, by_row[row.last].value = j, entry.value
            row.last += 1
    _restart(program, 0)


@routine
def _restart(program: Program, attempt: int) -> None:
    for variable in program.variables:
        variable.place, variable.touched, variable.x = -1, 0, 0.0
    for k in range(len(program.rows)):
        program.variables[k].place = program.rows[k].basic = k
        program.rows[k].norm = 1.0 + attempt * k % 7  # each attempt takes another path


@inlined
def _add_unit(program: Program, k: int, factor: float, out: Array) -> None:
    """Add a multiple of the inverse's column ``k``."""
    m, place = len(program.rows), program.variables[k].place
    if place >= 0:
        out[place] += factor
    else:
        column = program.inverse[k * m :]
        for i in range(m):
            out[np.uint64(i)] += factor * column[np.uint64(i)]


@inlined
def _clear(program: Program, vector: Array) -> None:
    for i in range(len(program.rows)):
        vector[np.uint64(i)] = 0.0


@inlined
def _add_column(program: Program, j: int, factor: float, out: Array) -> None:
    for entry in program.by_column[program.variables[j].first : program.variables[j].last]:
        out[entry.index] += factor * entry.value


@routine
def _solve(program: Program, given: Array, out: Array) -> None:
    """Multiply by the inverse."""
    _clear(program, out)
    for k in range(len(program.rows)):
        if given[k] != 0:
            _add_unit(program, k, given[k], out)


@summation
def _dot(x: Array, y: Array, n: int) -> float:
    total = 0.0
    for i in range(n):
        total += x[np.uint64(i)] * y[np.uint64(i)]
    return total


@routine
def _price(program: Program) -> tuple[float, float]:
    """Set reduced costs from those of the slacks. Returns a lower bound, and the duals' size.

    For any duals y, c.x is y.b plus the reduced costs times x, and the box bounds that.
    """
    variables, bound, scale = program.variables, 0.0, 0.0
    for k in range(len(program.rows)):
        bound -= variables[k].reduced * program.rows[k].right_side
        scale += abs(variables[k].reduced)
    for variable in variables[len(program.rows) :]:
        reduced = variable.cost
        for entry in program.by_column[variable.first : variable.last]:
            reduced += entry.value * variables[np.uint64(entry.index)].reduced
        variable.reduced = reduced
    for variable in variables:
        bound += variable.reduced * (variable.low if variable.reduced > 0 else variable.high)
    return bound, scale


@routine
def _evaluate(program: Program) -> float:
    """Work out duals and values for the basis at hand. Returns their bound."""
    variables, rows, m = program.variables, program.rows, len(program.rows)
    costs, rest = program.scratch.vectors[_COSTS], program.scratch.vectors[_RIGHT_SIDE]
    for i in range(m):
        costs[i], rest[i] = variables[rows[i].basic].cost, rows[i].right_side
    for k in range(m):
        is_tight = variables[k].place < 0
        variables[k].reduced = -_dot(costs, program.inverse[k * m :], m) if is_tight else 0.0
    bound = _price(program)[0]
    for j in range(len(variables)):
        variable = variables[j]
        if variable.place < 0:
            variable.x = variable.high if variable.reduced < 0 else variable.low
            if variable.x != 0:
                _add_column(program, j, -variable.x, rest)
    values = program.scratch.vectors[_CHANGE]
    _solve(program, rest, values)
    for i in range(m):
        variables[rows[i].basic].x = values[i]
    return bound


@inlined
def _leaving(program: Program) -> tuple[int, float]:
    """The place with the steepest violation of its box, or -1, and by how much it is over."""
    place, over, steepest = -1, 0.0, 0.0
    for i in range(len(program.rows)):
        row = program.rows[i]
        variable = program.variables[np.uint64(row.basic)]
        beyond = variable.x - min(max(variable.x, variable.low), variable.high)
        if abs(beyond) > _FEASIBLE and beyond * beyond > steepest * row.norm:
            place, over, steepest = i, beyond, beyond * beyond / row.norm
    return place, over


@inlined
def _pivot_row(program: Program, place: int) -> tuple[int, int]:
    """Fill ``multipliers``, ``touched`` and the ``alpha`` of those. Returns the two counts."""
    variables, m, n_multipliers, n_touched = program.variables, len(program.rows), 0, 0
    for k in range(m):
        slack = variables[k].place
        factor = program.inverse[k * m + place] if slack < 0 else 1.0 * (slack == place)
        if abs(factor) > _ZERO:
            multiplier = program.scratch.multipliers[n_multipliers]
            multiplier.index, multiplier.value = k, factor
            n_multipliers += 1
            for entry in program.by_row[program.rows[k].first : program.rows[k].last]:
                variable = variables[np.uint64(entry.index)]
                if not variable.touched:
                    variable.touched, variable.alpha = 1, 0.0
                    program.scratch.touched[n_touched] = entry.index
                    n_touched += 1
                variable.alpha += factor * entry.value
    return n_multipliers, n_touched


@inlined
def _sift(heap: Array, n: int, i: int, variable: int, ratio: float) -> None:
    while 2 * i + 1 < n:
        child = 2 * i + 1
        child += child + 1 < n and heap[child + 1].ratio < heap[child].ratio
        if heap[child].ratio >= ratio:
            break
        heap[i].variable, heap[i].ratio = heap[child].variable, heap[child].ratio
        i = child
    heap[i].variable, heap[i].ratio = variable, ratio


@inlined
def _entering(program: Program, touched: Array, over: float) -> tuple[int, float, float]:
    """Move the duals for as long as the bound rises, flipping the variables that are passed.

    Returns the variable that enters or -1, the step, and the rise. The flips go to _RIGHT_SIDE.
    """
    heap, n, flips = program.scratch.candidates, 0, program.scratch.vectors[_RIGHT_SIDE]
    _clear(program, flips)
    for j in touched:
        variable = program.variables[np.uint64(j)]
        variable.touched, alpha = 0, variable.alpha if over > 0 else -variable.alpha
        helps = alpha > _PIVOT if variable.x == variable.low else alpha < -_PIVOT
        if helps and variable.place < 0 and variable.low < variable.high:
            heap[n].variable, heap[n].ratio = j, max(variable.reduced / alpha, 0.0)
            n += 1
    for i in range(n // 2 - 1, -1, -1):
        _sift(heap, n, i, heap[i].variable, heap[i].ratio)
    slope, step, rise = abs(over), 0.0, 0.0
    while n > 0:
        j, variable = heap[0].variable, program.variables[heap[0].variable]
        rise, step = rise + slope * (heap[0].ratio - step), heap[0].ratio
        slope -= abs(variable.alpha) * (variable.high - variable.low)
        if slope <= _FEASIBLE:
            return j, step if over > 0 else -step, rise
        flipped = variable.low + variable.high - variable.x
        _add_column(program, j, variable.x - flipped, flips)
        variable.x, n = flipped, n - 1
        _sift(heap, n, 0, heap[n].variable, heap[n].ratio)
    return -1, 0.0, 0.0


@inlined
def _is_infeasible(program: Program, multipliers: Array, touched: Array) -> bool:
    """Can no point of the box satisfy the pivot row, which is a sum of the given rows?"""
    least = 0.0
    for multiplier in multipliers:
        least -= multiplier.value * program.rows[multiplier.index].right_side
    most = least
    for j in touched:
        variable = program.variables[j]
        least += min(variable.alpha * variable.low, variable.alpha * variable.high)
        most += max(variable.alpha * variable.low, variable.alpha * variable.high)
    return least > _FEASIBLE / 2 or most < -_FEASIBLE / 2


@inlined
def _exchange(program: Program, multipliers: Array, place: int, j: int) -> None:
    """Let variable ``j`` take a place in the basis: update values, row norms and the inverse."""
    variables, rows, m = program.variables, program.rows, len(program.rows)
    vectors, old, norm = program.scratch.vectors, rows[place].basic, 0.0
    column, change, norms = vectors[_COLUMN], vectors[_CHANGE], vectors[_NORM_UPDATE]
    _solve(program, vectors[_RIGHT_SIDE], change)
    _clear(program, column)
    _clear(program, norms)
    for entry in program.by_column[variables[j].first : variables[j].last]:
        _add_unit(program, entry.index, entry.value, column)
    for multiplier in multipliers:
        _add_unit(program, multiplier.index, multiplier.value, norms)
        norm += multiplier.value * multiplier.value
    leaving, pivot = variables[old], column[place]
    edge = min(max(leaving.x, leaving.low), leaving.high)
    step = (leaving.x + change[place] - edge) / pivot
    for i in range(m):
        if column[i] != 0 or change[i] != 0:
            variables[rows[i].basic].x += change[i] - step * column[i]
            part = column[i] / pivot
            rows[i].norm = max(rows[i].norm + part * (part * norm - 2 * norms[i]), 1e-4)
    leaving.x, leaving.place, rows[place].norm = edge, -1, norm / (pivot * pivot)
    variables[j].x, variables[j].place, rows[place].basic = variables[j].x + step, place, j
    for i in range(m if old < m else 0):
        program.inverse[old * m + i] = i == place
    for multiplier in multipliers:
        part, target = multiplier.value / pivot, program.inverse[multiplier.index * m :]
        for i in range(m):
            target[np.uint64(i)] -= part * column[np.uint64(i)]
        target[place] = part


@routine
def _iterate(program: Program, limit: float, noise: float, budget: Array) -> float:
    bound, m = _evaluate(program), len(program.rows)
    spent(budget, 4 * len(program.by_column))
    for _ in range(1000 + 50 * m):
        if bound >= limit:
            bound = _price(program)[0]
            if bound >= limit:
                return bound
        place, over = _leaving(program)
        if place < 0:
            bound, scale = _price(program)
            gap = -bound
            for variable in program.variables:
                gap += variable.cost * variable.x
            return bound if gap <= noise + _GAP * (scale + abs(bound)) else UNSOLVED
        (n_multipliers, n_touched), scratch = _pivot_row(program, place), program.scratch
        multipliers, touched = scratch.multipliers[:n_multipliers], scratch.touched[:n_touched]
        j, step, rise = _entering(program, touched, over)
        if j < 0:
            return np.inf if _is_infeasible(program, multipliers, touched) else UNSOLVED
        for k in touched:
            program.variables[np.uint64(k)].reduced -= step * program.variables[np.uint64(k)].alpha
        program.variables[j].reduced, bound = 0.0, bound + rise
        _exchange(program, multipliers, place, j)
        if spent(budget, 100 + 15 * n_touched + m * (20 + n_multipliers) // 2):
            break
    return UNSOLVED


@routine
def relax(program: Program, limit: float, noise: float, budget: Array) -> float:
    """A lower bound, or UNSOLVED. If it is below ``limit``, the variables hold a solution.

    That solution costs the bound, but for rounding and at most ``noise``.
    """
    for attempt in range(1, _ATTEMPTS + 1):
        bound = _iterate(program, limit, noise, budget)
        if bound > UNSOLVED or spent(budget, 0):
            return bound
        _restart(program, attempt)
    return UNSOLVED
