"""Gene families in a species tree.

``species`` is the species tree as kernels need it, with the names of its nodes. Each method has a
folder, whose ``__init__.py`` gives its definition: ``reconcile``, ``orthologs``, ``concordance``,
``polyploidy`` and ``inference``. Its public function is in ``function.py``. ``families`` turns the
options that they share into batches of families.
"""
