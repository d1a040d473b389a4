"""What the package says that it needs is what is tested."""

import configparser
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]


def requirements(file, section, *keys):
    parser = configparser.ConfigParser()
    parser.read(ROOT / file, encoding="utf-8")
    return [Requirement(x) for key in keys for x in parser[section][key].splitlines() if x]


def versions(listed, operator):
    return {x.name: y.version for x in listed for y in x.specifier if y.operator == operator}


def test_the_lower_bounds_are_the_oldest_tested():
    needed = requirements("setup.cfg", "options", "install_requires")
    needed += requirements("setup.cfg", "options.extras_require", "plot", "dask", "pandas")
    bounds = versions(needed, ">=")
    assert bounds.keys() == {x.name for x in needed}
    assert bounds == versions(requirements("tox.ini", "testenv:oldest", "deps"), "==")


@pytest.mark.parametrize(
    ("system", "machine", "takes_it"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)],
)
def test_intel_macs_get_a_numba_that_has_a_wheel(system, machine, takes_it):
    platform = {"sys_platform": system, "platform_machine": machine}
    limits = [
        x.specifier
        for x in requirements("setup.cfg", "options", "install_requires")
        if x.name == "numba" and (x.marker is None or x.marker.evaluate(platform))
    ]
    assert all("0.62.1" in limit for limit in limits)
    assert all("0.63.0" in limit for limit in limits) == takes_it
