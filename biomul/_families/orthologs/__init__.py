"""Ortholog trees by species overlap.

``trees.py`` has the definition and the steps. ``kernels.py`` finds where a species repeats, and
from that the edges to cut. ``roots.py`` roots the unrooted families first. ``cutting.py`` gives the
pieces their names and lengths, ``many.py`` does all that for a stream of families, and
``nearest.py`` finds a kept copy for each gene that is left out.
"""
