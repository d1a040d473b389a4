"""A gene tree in a species tree, on arrays alone.

``species`` is the species tree as kernels need it, with the names of its nodes. Each method has a
folder, whose ``__init__.py`` gives its definition: ``reconcile``, ``orthologs``, ``concordance``
and ``polyploidy``. The public functions are in ``_collections/families``.
"""
