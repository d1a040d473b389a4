"""The functions of gene families and a species tree, and their results.

``genes`` turns their common options into a species tree and batches of families. Each function
then runs a method of ``_families`` on the batches, and folds what it finds into its result.
"""
