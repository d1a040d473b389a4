"""Small work starts without compiling, and gives what compiled code gives."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from biomul._runtime import code_cache, interpreter, jit, private_numba
from biomul._runtime.arrays import record, records
from biomul._runtime.copies import Copies, TooLarge
from biomul._runtime.deadline import Deadline
from tests.runtime import mixed

ROOT = Path(__file__).parents[2]

interprets = pytest.mark.skipif(
    numba.config.DISABLE_JIT
    or jit._BACKEND is not private_numba
    or not interpreter._SCALARS_ARE_SAFE,
    reason="these settings or libraries never mix interpreted and compiled code",
)


@pytest.fixture
def allow(monkeypatch, tmp_path):
    """Let kernels that are defined in a test be interpreted for so many lines."""
    monkeypatch.delenv("BIOMUL_ALWAYS_COMPILE")
    monkeypatch.setattr(code_cache, "_folders", lambda: [tmp_path])
    monkeypatch.setattr(code_cache, "writable_folder", lambda: tmp_path)
    return lambda lines: monkeypatch.setattr(
        interpreter, "INTERPRETER", interpreter.Interpreter(lines)
    )


@jit.routine
def _step(counts):
    counts[1] += jit.shared_first(counts)


@jit.summation
def _total(values):
    return values[0] + values[1]


def count(counts, n):
    for _ in range(n):
        _step(counts)
    return counts[1]


def total(values):
    values[0] += 1
    return _total(values)


def ratio(values, a, b):
    values[0] += 1
    return a / b


@interprets
def test_a_call_that_outgrows_the_allowance_starts_again_and_all_is_compiled(allow):
    allow(10_000)
    small, large, counts = jit.kernel(ratio), jit.kernel(count), np.array([1, 0])
    assert small(np.zeros(1), 1.0, 2.0) == 0.5
    result = large(counts, 3)
    assert (result, type(result), counts[1]) == (3, int, 3)
    assert not small.signatures and not large.signatures
    assert large(counts, 100_000) == counts[1] == 100_003
    assert small.signatures and large.signatures


@interprets
def test_code_on_disk_is_preferred(allow, monkeypatch):
    allow(0)
    jit.kernel(ratio)(np.zeros(1), 1.0, 2.0)
    allow(10_000)
    again = jit.kernel(ratio)
    assert again(np.zeros(1), 1.0, 2.0) == 0.5 and again.stats.cache_hits


@interprets
def test_what_python_would_do_differently_is_compiled(allow):
    allow(10_000)
    values, adding = np.array([1.0, 2.0]), jit.kernel(total)
    assert adding(values) == 4 and adding.signatures
    assert jit.kernel(ratio)(values, 1.0, 0.0) == np.inf
    assert values[0] == 3 and interpreter.INTERPRETER.is_on()


@interprets
def test_large_arguments_are_compiled(allow):
    allow(10**9)
    kernel = jit.kernel(ratio)
    assert kernel(np.zeros(1 << 22), 1.0, 2.0) == 0.5 and kernel.signatures


@interprets
@pytest.mark.parametrize(("limit", "stays"), [(None, True), (0, True), (60, True), (1, False)])
def test_a_short_time_limit_is_not_spent_on_interpreting(allow, limit, stays):
    allow(10_000)
    Deadline(limit)
    assert interpreter.INTERPRETER.is_on() == stays


def test_the_interpreter_yields_to_a_debugger_and_to_the_setting(monkeypatch):
    monkeypatch.setattr(interpreter, "_SCALARS_ARE_SAFE", True)
    monkeypatch.setattr(sys, "gettrace", lambda: None)
    assert not interpreter.Interpreter().is_on()
    monkeypatch.delenv("BIOMUL_ALWAYS_COMPILE")
    assert interpreter.Interpreter().is_on()
    monkeypatch.setattr(sys, "gettrace", lambda: print)
    assert not interpreter.Interpreter().is_on()


def test_copies_overlap_as_their_originals_do_and_spare_the_writes_of_others():
    table, state = np.zeros((3, 4), np.int64, order="F"), records(2, record("a b"))
    copies = Copies(1000)
    (row, column), second, both, n = copies.of(((table[1], table[::-1, 2]), state[1], state, 7))
    row[2], second.b = 5, 6
    assert (column[1], both[1].b, n) == (5, 6, 7)
    assert not table.any() and state[1].b == 0
    table[0, 0] = 9  # as another thread may
    copies.write_back()
    assert (table[1, 2], table[0, 0], table.sum(), state[1].b) == (5, 9, 14, 6)
    assert not copies.of(np.frombuffer(b"text", np.uint8)).flags.writeable
    with pytest.raises(TooLarge):
        copies.of(np.zeros(1000)[:1])
    with pytest.raises(TypeError):
        copies.of([1])


def python(*words, **options):
    command = [sys.executable, *map(str, words)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def compiled_results():
    return mixed.results()


@interprets
@pytest.mark.parametrize(
    ("lines", "share", "fewest_kernels", "lasts"),
    [(10**9, 1, 35, True), (10**9, 0.5, 12, True), (400_000, 1, 8, False)],
)
def test_any_mixture_gives_the_compiled_results(
    compiled_results, lines, share, fewest_kernels, lasts
):
    done = python("-m", "tests.runtime.mixed", lines, share)
    results, interpreted, is_on = json.loads(done.stdout)
    assert results == compiled_results
    assert len(interpreted) >= fewest_kernels and is_on == lasts


@interprets
@pytest.mark.parametrize(
    "words",
    [
        "compare examples/first.nwk examples/second.nwk",
        "reconcile examples/species.nwk examples/sample.nwk",
        "reconcile examples/polyploid/species.nwk examples/polyploid/families.nwk",
    ],
)
def test_the_examples_compile_nothing(words, cli, tmp_path, monkeypatch):
    words = [*words.split(), "--labels", "^[^_]+"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "BIOMUL_ALWAYS_COMPILE": ""}
    done = python("-m", "biomul", *words, env=environment)
    assert "compiling" not in done.stderr and not list(tmp_path.rglob("*.code"))
    monkeypatch.chdir(ROOT)
    assert done.stdout == cli(*words)[1]
