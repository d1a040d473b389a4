"""Reconciliation: the history of a family with the least cost of duplications and losses.

A *history* is a rooted binary gene tree whose nodes each have an *image* in the species tree. A
gene's image is a leaf with its label, and an inner node's is the common ancestor of its children's
images, which no other choice betters. The node is a duplication if a child has the same image,
and a speciation otherwise. A gene is lost at each species node that a lineage passes unsplit. What
is left to choose is the root, the resolution of each polytomy, and each gene's leaf.

Read ``kernels/tables.py``, ``polytomies.py``, ``clades.py`` and ``traceback.py`` in that order.
``solver.py`` runs them, ``events.py`` counts what happened in a history, and ``tree.py`` writes it.
"""
