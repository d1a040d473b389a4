"""Ortholog trees by species overlap.

``trees.py`` has the definition and the steps. ``kernels.py`` finds where a species repeats, and
from that the edges to cut. ``roots.py`` roots the unrooted families first.
"""
