"""Sphinx settings. Examples run in a scratch copy of ``examples/``."""

from pathlib import Path

import biomul

project = "biomul"
release = biomul.__version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.doctest", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_show_copyright = False
autodoc_typehints = "none"
napoleon_use_param = napoleon_use_rtype = False  # types such as "tree" are words, not links
autodoc_member_order = "bysource"

doctest_global_setup = f"""
import os, shutil, tempfile
import biomul
from biomul import constructions

scratch, home = tempfile.TemporaryDirectory(), os.getcwd()
shutil.copytree({str(Path(__file__).parents[1] / "examples")!r}, scratch.name, dirs_exist_ok=True)
os.chdir(scratch.name)
"""
doctest_global_cleanup = "os.chdir(home); scratch.cleanup()"
