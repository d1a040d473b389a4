"""The Robinson-Foulds distance: the least, over pairings, of the clusters that one tree lacks.

============================ =================================================================
Input                        Solver
============================ =================================================================
No label repeats             ``plain``: clusters are compared by fingerprint, in linear time.
Labels repeat                ``solver``: a jitted search over pairs of subtree types.
That search stalls on a pair ``program``: a linear program for that pair, through HiGHS.
============================ =================================================================

Read ``measure``, ``solver`` and ``typepairs``; then in ``kernels`` read ``types``, ``bag``,
``memo``, ``search``, ``solve`` and ``witness``; then ``program`` with ``kernels/pricing`` and
``branching``. ``engines`` serves matrices.
"""
