"""The Robinson-Foulds distance: the least, over pairings, of the clusters that one tree lacks.

============================= ================================================================
Input                         Solver
============================= ================================================================
No label repeats              ``plain``: clusters are compared by fingerprint, in linear time.
Equal multisets               ``solver``: a jitted search over pairs of distinct subtrees.
Large and similar             ``pieces``: first cut where some best plan must agree.
That search stalls on a pair  ``program``: a linear program for that pair, through HiGHS.
Spare copies, or with lengths ``packing``: the cheapest packing of node pairs.
============================= ================================================================

Read ``measure`` and ``pair``, then ``solver`` and ``distances``; then in ``kernels`` read
``dag``, ``multiset``, ``memo``, ``search``, ``solve`` and ``witness``; then ``program`` with
``kernels/pricing`` and ``branching``. ``packing`` has its own map. ``engines`` serves matrices,
with ``kernels/overlap`` and ``kernels/lengths`` for single-labelled trees. ``charge``
adds the unpaired leaves to a distance.
"""
