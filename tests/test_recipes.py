"""The commands of the manual's recipes, and its example on wheat, print what the manual shows."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest

import biomul
from tests import public

ROOT = Path(__file__).parents[1]
RECIPES = sorted((ROOT / "docs/recipes").glob("*.rst"))
WHEAT = ROOT / "docs/recipes/wheat.rst"


def enter_folder_of(page, tmp_path, monkeypatch):
    """Go to a scratch copy of the files that the page reads."""
    if page == WHEAT:
        for name in "wheat_A.tre", "wheat_test_trees.txt":
            shutil.copyfile(public.path(f"data/grampa/{name}"), tmp_path / name)
    else:
        shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def sessions(page):
    """Each command of the page's console blocks, with the text below it."""
    for block in re.findall(r"code-block:: console\n\n((?:   .*\n)+)", page.read_text("utf-8")):
        for step in re.split(r"^\$ ", textwrap.dedent(block).replace("\\\n", ""), flags=re.M)[1:]:
            yield step.split("\n", 1)


def words(text):
    """The manual aligns columns with blanks."""
    return [line.split() for line in text.splitlines()]


@pytest.mark.compiled
@pytest.mark.skipif(os.name != "posix", reason="the recipes use a Unix shell")
@pytest.mark.parametrize("page", RECIPES, ids=lambda page: page.stem)
def test_commands(page, cli, tmp_path, monkeypatch):
    enter_folder_of(page, tmp_path, monkeypatch)
    monkeypatch.setenv("LC_ALL", "C")
    steps = list(sessions(page))
    assert any(shown for _, shown in steps)
    for command, shown in steps:
        program, *arguments = shlex.split(command)
        if program == "biomul":
            status, out, err = cli(*arguments)
            out += re.sub(r"biomul: compiling.*\n", "", err)
            assert status == 0, out
            if "--plot" in arguments:
                assert Path(arguments[arguments.index("--plot") + 1]).stat().st_size
        else:
            out = subprocess.run(command, shell=True, capture_output=True, text=True).stdout
        if shown.endswith("...\n"):  # the manual shortens long messages
            shown, out = shown[:-4], out[: len(shown) - 4]
        assert words(out) == words(shown), command


@pytest.mark.compiled
def test_the_figures_on_wheat(tmp_path, monkeypatch):
    """Sphinx runs the other recipes, but has no public data for this one."""
    enter_folder_of(WHEAT, tmp_path, monkeypatch)
    without_vote = re.search(r"(\d+) families gave no tree", WHEAT.read_text("utf-8"))[1]
    with pytest.warns(biomul.BiomulWarning, match=f"^{without_vote} of the families gave no"):
        result = doctest.testfile(str(WHEAT), module_relative=False, encoding="utf-8")
    assert result.attempted and not result.failed


def test_every_page_is_listed_and_every_picture_is_small():
    docs = ROOT / "docs"
    pages = {page.relative_to(docs).with_suffix("").as_posix() for page in docs.rglob("*.rst")}
    listed = re.findall(r"^   ([\w/-]+)$", (docs / "index.rst").read_text("utf-8"), re.M)
    assert pages - {"index"} == set(listed)
    for page in set(RECIPES) - {WHEAT}:
        images = re.findall(r"image:: (\S+)", page.read_text("utf-8"))
        assert images and all((page.parent / x).stat().st_size < 100_000 for x in images)
