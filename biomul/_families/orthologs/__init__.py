"""Ortholog trees by species overlap.

``trees.py`` has the definition and the steps. ``kernels.py`` finds where a species repeats, and
from that the root of least overlap and the edges to cut.
"""
