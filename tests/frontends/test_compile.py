import ast
import json
import subprocess
import sys
from pathlib import Path

import pytest

import biomul
from biomul._frontends.cli import compile

PACKAGE = Path(biomul.__file__).parent

# In a process of its own, where no other test has loaded a kernel.
SCRIPT = """
import importlib, json, sys
from biomul._frontends.cli.main import main

assert main(["compile"]) == 0
for module, name in json.load(sys.stdin):
    kernel = getattr(importlib.import_module(module), name)
    if not (kernel.signatures if hasattr(kernel, "signatures") else kernel._compiled):
        print(f"{module}.{name}")
"""


def kernels():
    for file in sorted(PACKAGE.rglob("[!.]*.py")):
        module = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
        for node in ast.parse(file.read_text(encoding="utf-8")).body:
            if "kernel" in map(ast.unparse, getattr(node, "decorator_list", ())):
                yield module, node.name


@pytest.mark.compiled
def test_compile_reaches_every_kernel():
    """For each kernel that this lists, add a problem to ``biomul/_frontends/samples.py``."""
    wanted = list(kernels())
    assert ("biomul._matrix.scatter", "scatter") in wanted
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], input=json.dumps(wanted), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert not done.stdout, f"not reached:\n{done.stdout}"


def test_compile_refuses_to_work_for_nothing(cli, monkeypatch):
    monkeypatch.setattr(compile, "writable_folder", lambda: None)
    status, _, err = cli("compile")
    assert status == 2 and "NUMBA_CACHE_DIR" in err
