"""The path distance: the least, over pairings, of the p-norm of the differences in path length.

================ ==========================================================================
Input            Solver
================ ==========================================================================
No label repeats ``kernels/lengths``: one pairing is measured, in linear memory.
Labels repeat    ``kernels/prove``: branch and bound, helped by tabu search and dual ascent.
Spare copies     The same, once ``spare`` has given each of them a stand-in as partner.
================ ==========================================================================

Read ``measure`` and ``solver``; then in ``kernels`` read ``lengths``, ``problem``, ``bound``,
``search``, ``prove``, ``tabu`` and ``ascent``. ``engines`` serves matrices.
"""
