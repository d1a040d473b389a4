"""The search for one polyploidy: the cost of the families in every doubled species tree.

In a *doubling*, a copy of one ``clade`` joins the branch above one node, its second ``parent``.
Its cost is that of reconciliation, with both costs 1 and losses counted from the root.

``doublings.py`` lists and builds those trees. ``kernels.py`` prices many at once for binary
families. ``scores.py`` runs those kernels, or else reconciliation, and sums over the resamples.
``search.py`` shares out that work. ``view.py`` judges the cheapest candidates, also by the counts
of ``copies.py``, and ``summary.py`` puts the outcome into words.
"""
