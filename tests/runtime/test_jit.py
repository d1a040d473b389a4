"""Compiled code is never stale, with Numba's private parts and without them."""

import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import biomul
from biomul._runtime import code_cache, private_numba, sources

pytestmark = pytest.mark.compiled

KERNEL = """
from biomul._runtime.jit import kernel
from biomul.inner import offset

@kernel
def shifted(x):
    return x + offset()
"""
ROUTINE = "from biomul._runtime.jit import routine\n\n@routine\ndef offset():\n    return {}\n"
SCRIPT = """
import resource, signal
from numba.core import event
from biomul.outer import shifted
if {full_disk}:
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))
with event.install_recorder("numba:compile") as seen:
    print(shifted(10), shifted(0.5), "compiled" if seen.buffer else "loaded")
"""


@pytest.fixture(params=["", "1"], ids=["private", "plain"])
def release(request, tmp_path):
    """Run a small package on biomul's runtime; its version is a constant in a routine."""
    package = tmp_path / "biomul"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(sources.PACKAGE / "_runtime", package / "_runtime", ignore=ignore)
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(KERNEL)

    def run(version, full_disk=False, cache=tmp_path / "cache", user="first"):
        (package / "inner.py").write_text(ROUTINE.format(version))
        settings = {"BIOMUL_PLAIN_NUMBA": request.param, "NUMBA_CACHE_DIR": str(cache)}
        settings["XDG_CACHE_HOME"] = str(tmp_path / user)
        command = [sys.executable, "-B", "-c", SCRIPT.format(full_disk=full_disk)]
        options = {"cwd": tmp_path, "env": os.environ | settings, "text": True}
        return subprocess.check_output(command, **options).strip()

    return run


def test_upgrade_on_a_full_disk_then_damage(release, tmp_path):
    assert release(1) == "11 1.5 compiled"
    assert release(2, full_disk=True) == "12 2.5 compiled"
    assert release(2) == "12 2.5 compiled"
    for i, file in enumerate(sorted(x for x in (tmp_path / "cache").rglob("*") if x.is_file())):
        file.write_bytes(file.read_bytes()[: 100 * (i % 3)])
    assert release(2) == "12 2.5 compiled"
    assert release(2) == "12 2.5 loaded"


def test_code_serves_other_users_and_nothing_is_left_in_the_package(release, tmp_path):
    package = tmp_path / "biomul"
    for old in "__pycache__/f.code", "gone/__pycache__/f.nbi", "_runtime/__pycache__/f.1.nbc":
        (package / old).parent.mkdir(parents=True)
        (package / old).touch()
    assert release(1, cache="") == "11 1.5 compiled"
    assert [x.name for x in package.rglob("*") if x.suffix != ".py"] == ["_runtime", "workers"]
    assert release(1, cache="", user="second") == "11 1.5 loaded"


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    """Windows says that any folder is writable, and then refuses to create a file."""
    tries, write = [], Path.write_bytes

    def refusing(file, content):
        tries.append(file.parent.name)
        if file.parent.name == "closed":
            raise PermissionError
        return write(file, content)

    monkeypatch.setattr(Path, "write_bytes", refusing)
    monkeypatch.setattr(code_cache, "_folders", lambda: [tmp_path / "closed", tmp_path / "open"])
    assert code_cache.writable_folder.__wrapped__() == tmp_path / "open"
    assert tries == ["closed", "open"] and not list((tmp_path / "open").iterdir())


def test_code_from_other_sources_or_with_a_changed_byte_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(code_cache, "_folders", lambda: [tmp_path])
    monkeypatch.setattr(code_cache, "writable_folder", lambda: tmp_path)
    code_cache.save("f", b"new", b"code")
    code_cache.save("f", b"old", b"other code")  # another release finishes last
    assert (code_cache.load("f", b"new"), code_cache.load("f", b"old")) == (None, b"other code")
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-1] + b"x")
    assert code_cache.load("f", b"old") is None


def test_the_digest_covers_all_that_a_kernel_can_call():
    jitted = 0
    for found in pkgutil.walk_packages(biomul.__path__, "biomul."):
        module = importlib.import_module(found.name)
        own = [x.py_func for x in vars(module).values() if hasattr(x, "py_func")]
        covered = sources.sources(Path(module.__file__))
        assert {Path(function.__code__.co_filename) for function in own} <= set(covered)
        if any(function.__module__ == module.__name__ for function in own):
            assert sources.PACKAGE / "_runtime" / "jit.py" in covered
            jitted += 1
    assert jitted > 20


def test_a_missing_hook_is_noticed(monkeypatch):
    before = private_numba.missing_hooks()
    monkeypatch.delattr("numba.core.types.misc.unliteral", raising=False)
    assert set(private_numba.missing_hooks()) == {*before, "types.misc:unliteral"}
    assert private_numba.has_option("nogil") and not private_numba.has_option("_renamed")
