"""Roots that a result depends on, and that the families do not bear out.

A gene tree's root parts its species in two. The tree *fits* those roots of the species tree that
part its species in the same way, or most nearly so. ``kernels.py`` counts the families that fit
each root, and ``checks.py`` decides what deserves a warning.
"""
