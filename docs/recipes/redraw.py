"""Run the recipes' examples, and replace the manual's pictures by those that they save."""

import doctest
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(HERE.parents[1] / "examples", scratch, dirs_exist_ok=True))
        failed = 0
        for page in sorted(HERE.glob("*.rst")):
            if images := re.findall(r"image:: (\S+)", page.read_text(encoding="utf-8")):
                failed += doctest.testfile(str(page), module_relative=False).failed
            for image in images:
                shutil.copy(Path(image).name, HERE / image)
        os.chdir(HERE)
    sys.exit(bool(failed))
