"""Two trees: from the caller's trees and options to a measure, and back to a result.

``functions`` has the public functions, and ``pairwise`` the steps that they all go through:

============== ====================================================================================
``options``    Checks the options, and settles what their defaults mean for these trees.
``mismatch``   Prunes or expands trees whose labels differ, or says why they cannot be compared.
``names``      Among equally good pairings, prefers one that joins leaves of the same name. It tries
               the ``exchanges`` of equal subtrees.
``cautions``   Warns of distances that say less than they seem to, with ``roots`` for arbitrary
               roots and ``spellings`` for labels that look alike.
``comparison`` ``Comparison``, and its view for tables and pictures. ``clusters`` sorts the clades
               into shared and unshared ones, and ``clade_table`` lists them.
============== ====================================================================================

``agreement`` has ``mast`` and its result, for two trees or more.
"""
