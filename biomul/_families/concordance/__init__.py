"""The votes of single-copy trees on the branches of a species tree.

``votes.py`` has the definition, and restricts the species tree to each voter's species, so that a
voter's work follows its own size. ``kernels.py`` compares the two trees, and ``tally.py`` adds up
the votes.
"""
