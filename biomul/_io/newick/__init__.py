"""Newick and NHX: ``file`` finds the trees, and ``parser`` runs the jitted scanner on them."""
