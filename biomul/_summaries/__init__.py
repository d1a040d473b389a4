"""Summaries of a sample: ``support`` for the clades of a given tree, and the ``consensus``.

``votes`` says which clades of a reference each tree has. ``majority`` counts clades and makes a
tree of them, and ``search`` looks for the majority tree with the least sum of distances.
"""
