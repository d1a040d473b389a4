"""The best plan for a pair, by branch and bound on the relaxation of its program.

A pair inside enters at its lower bound, and is solved only if a solution of the program uses it.
Costs thus only rise, so a branch that was ruled out stays so; and a solution in integers, all of
whose pairs are solved, is the best of its branch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.rf.packing.kernels.estimate import estimate
from biomul._measures.rf.packing.kernels.layout import Layout
from biomul._measures.rf.packing.kernels.model import Programs, build, new_programs, program_at
from biomul._measures.rf.packing.kernels.pairs import (
    DONE,
    MORE_MEMO,
    MORE_PROGRAMS,
    TOLERANCE,
    Problem,
    add_choice,
    has_room,
    offer_plan,
)
from biomul._measures.rf.packing.kernels.simplex import UNSOLVED, Program, relax
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, routine
from biomul._trees.fingerprints import mix

# The search for one ``pair``. It has fixed ``depth`` variables, and ``is_relaxed`` once the linear
# program is solved for those. It seeks plans below ``cutoff``, and less than ``window`` above the
# lower bound. These two and the costs of all plans are multiples of ``unit``, unless that is 0.
# To break their many ties, each cost is lowered by up to ``jitter``, which keeps bounds valid.
_STATE = record("pair depth is_relaxed", "constant cutoff window unit jitter")
# In choosing a variable to branch on, x weighs its kept leaves; y little; a, z and t much.
_Y_WEIGHT, _OTHER_WEIGHT = 0.01, 20.0
_WHOLE = 1e-6  # how far a value may lie from 0 or 1


class Stack(NamedTuple):
    programs: Programs
    states: Array  # per program
    fixed: Array  # beside each program's variables: those that are fixed, in order


def new_stack(n: int, layout: Layout) -> Stack:
    """Room for ``n`` variables in all."""
    return Stack(new_programs(n, layout), records(len(layout.nodes), _STATE), ints(n))


class Search(NamedTuple):
    """One level of the stack."""

    program: Program
    meanings: Array
    fixed: Array
    state: np.record
    entry: np.record


@inlined
def _update_costs(problem: Problem, search: Search) -> bool:
    """Cost the pairs at their latest lower bounds. Says whether anything has changed."""
    changed = False
    for j in range(len(search.program.rows), len(search.program.variables)):
        variable, meaning = search.program.variables[j], search.meanings[j]
        cost = meaning.cost - search.state.jitter * (mix(j) & 0xFFFFF) / 0x100000
        if meaning.pair >= 0:
            cost += problem.memo.entries[problem.pairs.listed[meaning.pair].entry].lower
        changed, variable.cost = changed or cost != variable.cost, cost
    return changed


@inlined
def _unsolved_pair(problem: Problem, search: Search) -> int:
    """A pair that the solution uses and whose cost is still a bound, or -1."""
    for j in range(len(search.program.rows), len(search.program.variables)):
        q = search.meanings[j].pair
        if search.program.variables[j].x > _WHOLE and q >= 0:
            entry = problem.memo.entries[problem.pairs.listed[q].entry]
            if entry.lower < entry.best:
                return q
    return -1


@inlined
def _branch(problem: Problem, search: Search) -> bool:
    """Fix a fractional variable at 1, if there is any."""
    variables, state, chosen, most = search.program.variables, search.state, -1, 0.0
    for j in range(len(search.program.rows), len(variables)):
        if _WHOLE < variables[j].x < 1 - _WHOLE:
            meaning = search.meanings[j]
            weight = _Y_WEIGHT if meaning.leaf >= 0 else _OTHER_WEIGHT
            if meaning.pair >= 0:
                weight = problem.pairs.listed[meaning.pair].n_kept
            if weight * variables[j].x > most:
                chosen, most = j, weight * variables[j].x
    if chosen >= 0:
        variables[chosen].low, search.fixed[state.depth] = 1.0, chosen
        state.depth, state.is_relaxed = state.depth + 1, 0
    return chosen >= 0


@inlined
def _offer_solution(problem: Problem, search: Search) -> None:
    listed, memo = problem.pairs.listed, problem.memo
    outer, cost, n = listed[search.state.pair], search.state.constant, 0
    for j in range(len(search.program.rows), len(search.program.variables)):
        if search.program.variables[j].x > 0.5:
            meaning = search.meanings[j]
            cost += meaning.cost
            if meaning.pair >= 0:
                pair = listed[meaning.pair]
                cost += memo.entries[pair.entry].best
                n = add_choice(memo, n, pair.u - outer.u, pair.v - outer.v)
            elif meaning.leaf >= outer.v:
                n = add_choice(memo, n, -1, meaning.leaf - outer.v)
            elif meaning.leaf >= 0:
                n = add_choice(memo, n, meaning.leaf - outer.u, -1)
    offer_plan(memo, search.entry, n, cost, False)


@inlined
def _backtrack(search: Search) -> bool:
    """Turn the latest variable that is fixed at 1 to 0. False if there is none."""
    state = search.state
    state.is_relaxed = 0
    while state.depth > 0:
        variable = search.program.variables[search.fixed[state.depth - 1]]
        if variable.low > 0:
            variable.low = variable.high = 0.0
            return True
        variable.high, state.depth = 1.0, state.depth - 1
    return False


@inlined
def _sought(search: Search) -> float:
    """The search is for a plan that costs less than this."""
    return min(search.entry.best, search.state.cutoff, search.entry.lower + search.state.window)


@inlined
def _aim_at_bound(search: Search) -> None:
    """Start again, deepening by one unit at a time. That rules out far more branches."""
    variables, state = search.program.variables, search.state
    for j in search.fixed[: state.depth]:
        variables[j].low, variables[j].high = 0.0, 1.0
    state.depth, state.is_relaxed, state.window = 0, 0, state.unit


@inlined
def _is_ruled_out(search: Search, budget: Array) -> int:
    """Solve the linear program. 1 if its branch has no better plan, 0, or STOPPED if unsolved."""
    state, best = search.state, _sought(search)
    limit = best - state.unit + 1e-6 if state.unit else best * (1 - TOLERANCE)
    bound = relax(search.program, limit - state.constant, state.jitter, budget)
    if bound == UNSOLVED:
        return STOPPED
    state.is_relaxed = 1
    if bound >= limit - state.constant:
        return 1
    if state.depth == 0:
        bound += state.constant
        rounded = np.ceil(bound / state.unit - 1e-6) * state.unit if state.unit else bound
        search.entry.lower = max(search.entry.lower, rounded)
    return 0


@inlined
def _advance(problem: Problem, stack: Stack, level: int, budget: Array) -> int:
    """Search on. Returns a pair that has to be solved first, or a negative status."""
    programs, state = stack.programs, stack.states[level]
    entry = problem.memo.entries[problem.pairs.listed[state.pair].entry]
    first, program = programs.ends[level].variables, program_at(programs, level)
    search = Search(program, programs.meanings[first:], stack.fixed[first:], state, entry)
    while entry.lower < min(entry.best, state.cutoff):
        if not has_room(problem.layout, problem.memo):
            return MORE_MEMO
        if spent(budget, 10 * len(program.variables)):
            return STOPPED
        needed = _unsolved_pair(problem, search) if state.is_relaxed else -1
        if needed >= 0:
            return needed
        if _update_costs(problem, search) or not state.is_relaxed:
            is_closed = _is_ruled_out(search, budget)
            if is_closed == STOPPED:
                return STOPPED
        else:
            is_closed = not _branch(problem, search)
            if is_closed:
                _offer_solution(problem, search)
                if state.window > state.unit > 0 and state.depth > 0:
                    _aim_at_bound(search)
                    continue
        if is_closed and not _backtrack(search):
            entry.lower = _sought(search)
    return DONE


@routine
def solve(problem: Problem, stack: Stack, q: int, cutoff: float, budget: Array) -> int:
    """Raise a pair's lower bound until it meets its best plan or the cutoff. Returns a status."""
    layout, missing, level = problem.layout, problem.missing, -1
    while q >= 0:
        if not has_room(layout, problem.memo):
            return MORE_MEMO
        level, pair = level + 1, problem.pairs.listed[q]
        state, entry = stack.states[level], problem.memo.entries[pair.entry]
        state.pair, state.depth, state.is_relaxed, state.window = q, 0, 0, np.inf
        n = estimate(problem, pair)
        n_nodes = layout.nodes[pair.u].end - pair.u + layout.nodes[pair.v].end - pair.v
        state.unit = 1.0 if missing[pair.u].most + missing[pair.v].most else 2.0
        state.jitter = 0.02 / n_nodes  # all of it together stays well below the unit
        state.cutoff = cutoff if level == 0 else np.inf
        if layout.p:
            state.unit = state.jitter = 0.0
        else:
            state.cutoff = np.ceil(state.cutoff / state.unit) * state.unit
        if entry.lower < min(entry.best, state.cutoff):
            state.constant = build(problem, pair, n, stack.programs, level)
            if np.isnan(state.constant):
                return MORE_PROGRAMS
        spent(budget, 200 + 100 * n)
        q = DONE
        while q == DONE and level >= 0:
            q = _advance(problem, stack, level, budget)
            level -= q == DONE
    return q
