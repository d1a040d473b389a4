"""Summaries of samples: ``support`` for a tree, the ``consensus``, and whether ``runs`` agree.

``votes`` says which clades of a reference each tree has. ``majority`` counts clades and makes a
tree of them, with ``greedy`` for those of less than half the trees. With copies, ``search`` looks
for the majority tree with the least sum of distances, and ``paralogs`` breaks its ties by name.
``sample`` and ``pruning`` prepare the trees, and ``results`` has the two classes and their view.
"""
