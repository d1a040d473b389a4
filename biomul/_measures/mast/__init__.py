"""The maximum agreement subtree: a largest tree that every input yields by removing leaves.

================== ================================================================
Input              Solver
================== ================================================================
Two trees          ``pair``: a table over the nodes of one tree and of the other.
More trees         ``many``, which picks ``by_grid``, ``by_tuples`` or ``by_splits``.
================== ================================================================

Read ``measure`` and ``pair``; then in ``kernels`` read ``columns``, ``rows``, ``table`` and
``polytomy``; then ``many``. ``engines`` serves matrices.
"""
