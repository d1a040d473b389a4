"""Install the commit and fresh builds in clean environments, run the main job, and uninstall."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LABELS = "--labels", "^[^_]+"
# File modes do not bind root until it gives up this right.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, **options)


def biomul(folder, cache, *words, always_compile=False):
    """The output of the installed command, run outside the checkout on a copy of the examples."""
    environment = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("NUMBA_", "BIOMUL_", "PYTHONPATH"))
    }
    environment |= {"XDG_CACHE_HOME": str(cache), "HOME": str(cache)}
    if always_compile:
        environment["BIOMUL_ALWAYS_COMPILE"] = "1"
    command = *UNPRIVILEGED, folder / "bin" / "biomul", *words
    options = {"env": environment, "stdout": subprocess.PIPE, "text": True}
    return run(*command, cwd=folder / "examples", **options).stdout


def main_job(folder, cache, always_compile):
    words = "compare", "first.nwk", "second.nwk", *LABELS
    table = biomul(folder, cache, *words, always_compile=always_compile)
    assert table.splitlines()[1].split("\t")[-3:] == ["2", "2", "true"], table


def family_jobs(folder, cache):
    """The example's species tree has each species once, and its families have one polyploid."""
    n_species = (folder / "examples/polyploid/species.nwk").read_text().count(",") + 1
    words = "polyploid/families.nwk", "--species", "polyploid/species.nwk", *LABELS
    tree = biomul(folder, cache, "infer", *words)
    assert tree.count(",") + 1 > n_species, tree
    biomul(folder, cache, "report", "orthofinder", "-o", "report.html")
    page = (folder / "examples/report.html").read_text(encoding="utf-8")
    assert "</html>" in page and ("<svg" in page or "<img" in page)


def check(source, folder, is_wheel):
    """The wheel is also tried read-only, and with the jobs that need the extra for pictures."""
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin" / "pip", "install", "-q", f"{source}[plot]" if is_wheel else source)
    shutil.copytree(ROOT / "examples", folder / "examples")
    (package,) = folder.glob("lib/*/site-packages/biomul")
    assert (package / "py.typed").exists() and list(package.rglob("page.html"))
    if is_wheel:
        run("chmod", "-R", "a-w", package.parent)
    try:
        main_job(folder, folder / "cache", always_compile=False)
        assert not list(folder.rglob("*.code")), "the first example should need no compiling"
        main_job(folder, folder / "cache", always_compile=True)
        kept, unused = package.parent, folder / "cache"
        if is_wheel:
            kept, unused = unused, kept
            main_job(folder, package / "cache", always_compile=True)  # nowhere to keep the code
            family_jobs(folder, folder / "cache")
        assert list(kept.rglob("*.code")) and not list(unused.rglob("*.code"))
    finally:
        run("chmod", "-R", "u+w", package.parent)
    run(folder / "bin" / "pip", "uninstall", "-qy", "biomul")
    gone = "import importlib.util; assert not importlib.util.find_spec('biomul')"
    run(folder / "bin" / "python", "-I", "-c", gone)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        built = Path(scratch, "dist")
        run(sys.executable, "-m", "build", "--outdir", built, ROOT, stdout=subprocess.DEVNULL)
        (wheel,), (sdist,) = built.glob("*.whl"), built.glob("*.tar.gz")
        for name, source in ("wheel", wheel), ("sdist", sdist), ("git", f"git+{ROOT.as_uri()}"):
            check(source, Path(scratch, name), is_wheel=name == "wheel")
            print(f"{name}: ok")
