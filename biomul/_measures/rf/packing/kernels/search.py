"""The best plan for a pair, by branch and bound on its linear program.

A pair inside enters at its lower bound, and is solved only if a solution of the program uses it.
Costs thus only rise, so a branch that was ruled out stays so; and a solution in integers, all of
whose pairs are solved, is the best of its branch.
"""

from __future__ import annotations

import numpy as np

from biomul._measures.rf.packing.kernels.estimate import (
    MORE_MEMO,
    MORE_PROGRAMS,
    estimate,
    has_room,
)
from biomul._measures.rf.packing.kernels.layout import Layout
from biomul._measures.rf.packing.kernels.model import LEAF, Stack, build, program_of
from biomul._measures.rf.packing.kernels.pairs import TOLERANCE, Memo, Pairs, add_move, offer_plan
from biomul._measures.rf.packing.kernels.simplex import UNSOLVED, Program, relax
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, routine
from biomul._trees.fingerprints import mix

DONE = -6
# In choosing a variable to branch on, a pair weighs as much as it has leaves.
_CLAIM_WEIGHT, _LEAF_WEIGHT = 20.0, 0.01
_WHOLE = 1e-6  # how far a value may lie from 0 or 1


@inlined
def _update_costs(program: Program, pairs: Pairs, memo: Memo, nudge: float) -> bool:
    """Say whether any cost has changed.

    Whole-number costs are nudged down, which keeps bounds valid, to break their many ties.
    """
    changed = False
    for j in range(len(program.rows), len(program.variables)):
        variable = program.variables[j]
        cost = variable.shift - nudge * (mix(j) & 0xFFFFF) / 0x100000
        if variable.source >= 0:
            cost += memo.entries[pairs.listed[variable.source].entry].lower
        changed, variable.cost = changed or cost != variable.cost, cost
    return changed


@inlined
def _unsolved_pair(program: Program, pairs: Pairs, memo: Memo) -> int:
    """A pair that the solution uses and whose cost is still a bound, or -1."""
    for variable in program.variables[len(program.rows) :]:
        if variable.x > _WHOLE and variable.source >= 0:
            entry = memo.entries[pairs.listed[variable.source].entry]
            if entry.lower < entry.best:
                return variable.source
    return -1


@inlined
def _branch(program: Program, frame: np.record, branches: Array, pairs: Pairs) -> bool:
    """Fix a fractional variable at 1, if there is any."""
    chosen, most = -1, 0.0
    for j in range(len(program.rows), len(program.variables)):
        variable = program.variables[j]
        if _WHOLE < variable.x < 1 - _WHOLE:
            weight = variable.x * (_LEAF_WEIGHT if variable.source <= LEAF else _CLAIM_WEIGHT)
            if variable.source >= 0:
                weight = variable.x * pairs.listed[variable.source].n_kept
            if weight > most:
                chosen, most = j, weight
    if chosen >= 0:
        program.variables[chosen].low, branches[frame.depth] = 1.0, chosen
        frame.depth, frame.is_relaxed = frame.depth + 1, 0
    return chosen >= 0


@inlined
def _record(program: Program, frame: np.record, layout: Layout, pairs: Pairs, memo: Memo) -> None:
    outer, cost, n = pairs.listed[frame.pair], frame.constant, 0
    for variable in program.variables[len(program.rows) :]:
        if variable.x > 0.5:
            cost += variable.shift
            if variable.source >= 0:
                pair = pairs.listed[variable.source]
                cost += memo.entries[pair.entry].best
                n = add_move(memo, n, pair.u - outer.u, pair.v - outer.v)
            elif variable.source <= LEAF:
                w = LEAF - variable.source
                is_first = w < layout.sizes[0].second_root
                n = add_move(
                    memo, n, w - outer.u if is_first else -1, -1 if is_first else w - outer.v
                )
    offer_plan(memo, memo.entries[outer.entry], n, cost, False)


@inlined
def _backtrack(program: Program, frame: np.record, branches: Array) -> bool:
    """Turn the latest variable that is fixed at 1 to 0. False if there is none."""
    frame.is_relaxed = 0
    while frame.depth > 0:
        variable = program.variables[branches[frame.depth - 1]]
        if variable.low > 0:
            variable.low = variable.high = 0.0
            return True
        variable.high, frame.depth = 1.0, frame.depth - 1
    return False


@inlined
def _sought(frame: np.record, entry: np.record) -> float:
    """The search is for a plan that costs less than this."""
    return min(entry.best, frame.cutoff, entry.lower + frame.reach)


@inlined
def _aim_at_bound(program: Program, frame: np.record, branches: Array) -> None:
    """Start again, for a plan that meets the lower bound. That rules out far more branches."""
    for j in branches[: frame.depth]:
        program.variables[j].low, program.variables[j].high = 0.0, 1.0
    frame.depth, frame.is_relaxed, frame.reach = 0, 0, frame.grain


@inlined
def _is_ruled_out(program: Program, frame: np.record, entry: np.record, budget: Array) -> int:
    """Solve the linear program. Returns 1 if its branch has no better plan, 0, or STOPPED."""
    best = _sought(frame, entry)
    limit = best - frame.grain + 1e-6 if frame.grain else best * (1 - TOLERANCE)
    bound = relax(program, limit - frame.constant, frame.nudge, budget)
    if bound == UNSOLVED:
        return STOPPED
    frame.is_relaxed = 1
    if bound >= limit - frame.constant:
        return 1
    if frame.depth == 0:
        bound += frame.constant
        rounded = np.ceil(bound / frame.grain - 1e-6) * frame.grain if frame.grain else bound
        entry.lower = max(entry.lower, rounded)
    return 0


@inlined
def _advance(
    layout: Layout, pairs: Pairs, memo: Memo, stack: Stack, frame: np.record, budget: Array
) -> int:
    """Search on. Returns a pair that has to be solved first, or a negative status."""
    program, branches = program_of(stack.programs, frame), stack.branches[frame.variable :]
    entry = memo.entries[pairs.listed[frame.pair].entry]
    while entry.lower < min(entry.best, frame.cutoff):
        if not has_room(layout, memo):
            return MORE_MEMO
        if spent(budget, 10 * len(program.variables)):
            return STOPPED
        needed = _unsolved_pair(program, pairs, memo) if frame.is_relaxed else -1
        if needed >= 0:
            return needed
        if _update_costs(program, pairs, memo, frame.nudge) or not frame.is_relaxed:
            is_over = _is_ruled_out(program, frame, entry, budget)
            if is_over == STOPPED:
                return STOPPED
        else:
            is_over = not _branch(program, frame, branches, pairs)
            if is_over:
                _record(program, frame, layout, pairs, memo)
                if frame.reach > frame.grain > 0 and frame.depth > 0:
                    _aim_at_bound(program, frame, branches)
                    continue
        if is_over and not _backtrack(program, frame, branches):
            entry.lower = _sought(frame, entry)
    return DONE


@inlined
def _start(frames: Array, top: int, q: int, cutoff: float) -> np.record:
    frame, below = frames[top], frames[top - 1]  # frame 0 stays empty
    frame.variable = frame.past_variable = below.past_variable
    frame.row = frame.past_row = below.past_row
    frame.entry = frame.past_entry = below.past_entry
    frame.cell = frame.past_cell = below.past_cell
    frame.pair, frame.cutoff, frame.constant, frame.depth, frame.is_relaxed = q, cutoff, 0.0, 0, 0
    frame.reach = np.inf
    return frame


@routine
def solve(
    layout: Layout,
    pairs: Pairs,
    memo: Memo,
    stack: Stack,
    q: int,
    cutoff: float,
    p: int,
    budget: Array,
) -> int:
    """Raise a pair's lower bound until it meets its best plan or the cutoff. Returns a status."""
    top = 0
    while q >= 0:
        if not has_room(layout, memo):
            return MORE_MEMO
        top, pair = top + 1, pairs.listed[q]
        frame, entry = (
            _start(stack.frames, top, q, cutoff if top == 1 else np.inf),
            memo.entries[pair.entry],
        )
        a, b, n = layout.nodes[pair.u], layout.nodes[pair.v], estimate(layout, pairs, memo, pair, p)
        # All costs are multiples of the grain. Together, the nudges stay well below it.
        frame.grain = 0.0 if p else 1.0 if a.most + b.most else 2.0
        frame.nudge = 0.0 if p else 0.02 / (a.end - pair.u + b.end - pair.v)
        if entry.lower < min(entry.best, frame.cutoff):
            if not build(layout, pairs, n, stack.programs, frame):
                return MORE_PROGRAMS
        spent(budget, 200 + 100 * n)
        q = DONE
        while q == DONE and top > 0:
            q = _advance(layout, pairs, memo, stack, stack.frames[top], budget)
            top -= q == DONE
    return q
