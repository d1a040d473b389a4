"""The maximum agreement subtree: a largest tree that every input yields by removing leaves.

================================== ========================================================
Input                              Solver
================================== ========================================================
Two trees, small or of few labels  ``dense``: a table over the nodes of one and the other.
Two large trees with few copies    ``sparse``: the same table, only where it changes.
A few trees of few labels          ``by_grid``: a table over the distinct subtrees of all.
Any other trees                    ``by_patterns``; unrooted, after ``rootings``.
================================== ========================================================

Read ``measure`` and ``pair``, which chooses between the first two; ``engines`` serves matrices.
Then read ``many``, which runs the last two and keeps the bounds, with ``embedding`` and
``namesakes``. The ``kernels`` are:

* for ``dense``: ``columns``, ``rows``, ``table``, ``polytomy``;
* for ``sparse``: ``survey``, ``sparse``, ``joins``;
* for ``by_grid``: ``grid``;
* for ``by_patterns``: ``patterns``, ``candidates``; for polytomies ``matching`` and ``multijoins``.
"""
