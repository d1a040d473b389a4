"""Distances between many trees: all pairs of a collection, two collections, or a list of pairs.

The measures solve the pairs. This folder decides which pairs there are, who solves them, and where
the numbers are kept, so that a matrix may be larger than memory and may outlive a run.

Start at ``matrix``, whose ``distance_matrix`` goes through these steps:

============ ======================================================================================
``layout``   Takes identical trees as one, and cuts the matrix into blocks. ``scatter`` copies a
             solved block to all the entries that it stands for.
``store``    Holds the values, in memory or in a file. ``progress`` records which blocks are done,
             ``lock`` keeps a second run out, and ``npy`` knows the file's format.
``filler``   Has a measure's engine solve the missing blocks on threads, or sends them to an
             executor as the tasks of ``remote``, and writes them to the store.
``result``   ``DistanceMatrix``, and its view for tables and pictures. ``scaling`` places its trees
             on a map.
============ ======================================================================================

``pairs`` stands apart. It serves ``biomul compare``, which wants a list of pairs and not a matrix.
"""
