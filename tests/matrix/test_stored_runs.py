"""Runs that a release left unfinished go on, however new runs are cut and solved."""

import json
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest

import biomul
from biomul._matrix import matrix
from biomul._matrix.layout import new_plan

STORED = Path(__file__).parents[1] / "stored"

# Each is a run of version 0.1.0 that was interrupted, with the arguments of its call.
with zipfile.ZipFile(STORED / "format1_runs.zip") as archive:
    RUNS = [name.removesuffix(".json") for name in archive.namelist() if name.endswith(".json")]


@pytest.fixture
def other_plans(monkeypatch):
    """As if every engine had changed its mind about merging trees, and about its blocks."""

    def change():
        monkeypatch.setattr(matrix, "new_plan", lambda x, merge, _: new_plan(x, not merge, 9))

    return change


def solved(**arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", biomul.BiomulWarning)
        found = biomul.distance_matrix(**arguments)
    return found, [str(x.message) for x in caught if x.category is biomul.BiomulWarning]


@pytest.mark.parametrize(
    "run", [pytest.param(x, marks=[pytest.mark.compiled] * ("single" in x)) for x in RUNS]
)
def test_format_1(run, tmp_path, other_plans):
    with zipfile.ZipFile(STORED / "format1_runs.zip") as archive:
        arguments = json.loads(archive.read(f"{run}.json"))
        record = json.loads(archive.read(f"{run}.npy.progress"))
        archive.extractall(tmp_path, [f"{run}.npy.partial", f"{run}.npy.progress"])
    distinct = {*arguments["trees"], *(arguments["others"] or ())}
    parsed = {text: biomul.as_multree(text) for text in distinct}
    for side in "trees", "others":
        arguments[side] = arguments[side] and [parsed[text] for text in arguments[side]]
    expected, remarks = solved(**arguments)
    # The finished entries are marked by their sign, to show that they are kept.
    cells = np.memmap(tmp_path / f"{run}.npy.partial", "<f8", "r+", 128, expected.shape)
    finished = cells > 0
    cells[finished] *= -1
    cells.flush()
    other_plans()
    found, said = solved(**arguments, out=tmp_path / f"{run}.npy")
    kept = found.values < 0
    # The record of that one run fits two plans, and is believed only as far as both agree.
    assert kept.any() and (run == "path-single-tiny" or np.array_equal(kept, finished))
    if expected.exact:
        np.testing.assert_allclose(abs(found.values), expected)
        assert said == remarks
    else:  # bounds may improve from release to release
        truth = biomul.distance_matrix(arguments["trees"]).values
        assert (found.lower <= truth).all() and (truth <= abs(found.values)).all()
        recorded = [(lower, found.lower[i, j]) for i, j, lower in record["bounds"]]
        assert recorded and all(before == now for before, now in recorded)


def test_format_2(tmp_path, other_plans):
    """In the sample, the finished entry (0, 1) was set to 99 to show that it is kept."""
    trees = ["(((a,a),b),b);", "((a,a),(b,b));", "(b,(b,(a,a)));", "((a,b),(a,b));"]
    trees += ["(((a,b),a),b);", "(x,y);"]
    for ending in "partial", "progress":
        shutil.copy(STORED / f"format2.npy.{ending}", tmp_path)
    expected, remarks = solved(trees=trees, mismatch="prune")
    expected.values[0, 1] = 99
    other_plans()
    found, said = solved(trees=trees, mismatch="prune", out=tmp_path / "format2.npy")
    assert np.array_equal(found, expected, equal_nan=True)
    assert said == remarks and said[0].startswith("5 of the pairs")
