"""Install the commit and fresh builds in clean environments, run the main job, and uninstall."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# File modes do not bind root until it gives up this right.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []


def run(*command, **options):
    return subprocess.run(list(map(str, command)), check=True, **options)


def main_job(folder, cache):
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    files = (shutil.copy(ROOT / "examples" / name, folder) for name in ("first.nwk", "second.nwk"))
    done = run(
        *UNPRIVILEGED,
        *(folder / "bin" / "biomul", "compare", *files, "--labels", "^[^_]+"),
        cwd=folder,
        env=environment | {"XDG_CACHE_HOME": str(cache), "HOME": str(cache)},
        stdout=subprocess.PIPE,
        text=True,
    )
    assert done.stdout.splitlines()[1].split("\t")[-3:] == ["2", "2", "true"], done.stdout


def check(source, folder, read_only):
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin" / "pip", "install", "-q", source)
    (package,) = folder.glob("lib/*/site-packages/biomul")
    assert (package / "py.typed").exists() and list(package.rglob("page.html"))
    if read_only:
        run("chmod", "-R", "a-w", package.parent)
    try:
        main_job(folder, folder / "cache")
        kept, unused = package.parent, folder / "cache"
        if read_only:
            kept, unused = unused, kept
            main_job(folder, package / "cache")  # nowhere to keep the compiled code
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
            check(source, Path(scratch, name), read_only=name == "wheel")
            print(f"{name}: ok")
