"""Run the recipes' examples, and replace the manual's pictures by those that they save."""

import doctest
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image

HERE = Path(__file__).resolve().parent
MOST_BYTES = 100_000


def keep(picture, target):
    """A picture that is too large for the manual is cut down to 256 colours."""
    if os.path.getsize(picture) < MOST_BYTES:
        shutil.copy(picture, target)
    else:
        with Image.open(picture) as image:
            image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(
                target, optimize=True
            )


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(HERE.parents[1] / "examples", scratch, dirs_exist_ok=True))
        failed = 0
        for page in sorted(HERE.glob("*.rst")):
            if images := re.findall(r"image:: (\S+)", page.read_text(encoding="utf-8")):
                failed += doctest.testfile(str(page), module_relative=False).failed
            for image in images:
                keep(Path(image).name, HERE / image)
        os.chdir(HERE)
    sys.exit(bool(failed))
