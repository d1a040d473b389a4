"""What a type checker sees of biomul from a user's script."""

import re

import pytest

import biomul

SCRIPT = """
import biomul

trees = biomul.read("a.nwk")
reveal_type(trees)  # list[MulTree]
reveal_type(biomul.read("a.nwk", into="biopython"))  # list[Tree]
reveal_type(next(biomul.iter_trees("a.nwk")))  # MulTree
reveal_type(trees[0].to_newick())  # str
reveal_type(trees[0].to_biopython())  # Tree
reveal_type(trees[0].mul_rf_distance(trees[1]))  # float
reveal_type(trees[0].mul_compare(trees[1], "path"))  # Comparison
reveal_type(trees[0].mul_compare(trees[1]).relabelled())  # tuple[MulTree, MulTree]
reveal_type(trees[0].mul_mast(trees[1]).size)  # int
reveal_type(trees[0].to_network())  # str
reveal_type(biomul.merge_sisters(trees[0]))  # MulTree
reveal_type(biomul.collapse(trees[0], 70, into="biopython"))  # Tree
reveal_type(trees[0].mul_reroot("a"))  # MulTree
reveal_type(biomul.compare_runs([trees, trees]))  # Runs
reveal_type(biomul.infer_species_tree(trees))  # SpeciesTree
reveal_type(biomul.distance_matrix(trees).plot())  # Axes
biomul.rf_distance(trees[0], trees[1], mismatch="expand")
biomul.rf_distance(trees[0], trees[1], mismatch="expnad")  # arg-type
trees[0].mul_compare(trees[1], "RF")  # arg-type
biomul.read("a.nwk", into="ete")  # call-overload
trees[0].mul_merge_sisters(into="ete")  # call-overload
"""


def test_a_script_gets_real_types(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.setenv("MYPYPATH", biomul.__path__[0] + "/..")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "mypy.ini").write_text("[mypy]")  # else the project's own settings may be found
    found = {}
    for line in api.run(["script.py", "--follow-imports=silent"])[0].splitlines():
        if said := re.match(
            r'script.py:(\d+): (?:note: Revealed type is "(.*)"|error.*\[(.*)\])', line
        ):
            found[int(said[1])] = re.sub(r"\w+\.", "", said[2] or said[3])
    lines = enumerate(SCRIPT.splitlines(), 1)
    assert found == {n: line.split("# ")[1] for n, line in lines if "# " in line}
