"""Recognising the numbers that Python's ``float`` reads, with a finite automaton."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import routine

NOT_A_NUMBER, INTEGER, DECIMAL = range(3)


def _automaton() -> tuple[Array, Array]:
    digit = "0123456789"
    unsigned = {digit: "whole", ".": "point", "iI": "i", "nN": "n"}
    moves: dict[str, dict[str, str]] = {
        "start": {"+-": "sign", **unsigned},
        "dead": {},
        "sign": unsigned,
        "whole": {digit: "whole", ".": "fraction", "eE": "e"},
        "point": {digit: "fraction"},
        "fraction": {digit: "fraction", "eE": "e"},
        "e": {"+-": "e sign", digit: "power"},
        "e sign": {digit: "power"},
        "power": {digit: "power"},
    }
    for word in ("infinity", "nan"):
        for n in range(1, len(word) + 1):
            following = word[n : n + 1]
            moves[word[:n]] = {following + following.upper(): word[: n + 1]}
    states = list(moves)
    table = np.full((len(states), 256), states.index("dead"), np.uint8)
    for i, state in enumerate(states):
        table[i, ord("\n")] = i  # a wrapped line may break a number anywhere
        for characters, target in moves[state].items():
            table[i, list(characters.encode())] = states.index(target)
    decimal = ("fraction", "power", "inf", "infinity", "nan")
    kinds = [INTEGER if s == "whole" else DECIMAL if s in decimal else NOT_A_NUMBER for s in states]
    return table, np.array(kinds, np.uint8)


_MOVES, _KINDS = _automaton()


@routine
def number_kind(text: Array) -> int:
    state = np.uint8(0)
    for byte in text:
        state = _MOVES[state, byte]
    return _KINDS[state]
