"""The species tree with its subgenomes, estimated from gene families.

The least cost of reconciliation is no evidence of a polyploidy, since sorting and errors also make
a doubled tree cheaper. So there are two separate steps.

*How many?* ``counting.py`` finds each species' number of subgenomes from its copy numbers, by the
tests of ``copy_tests.py``.

*Where?* ``search.py`` adds the polyploids to the tree of the others, one at a time. It proposes
places with ``placing.py``, assigns the genes to subgenomes with ``assignment.py``, and rearranges
the tree to fit the orthologs that follow: by triplets in ``climbing.py``, and then by quartets in
``votes.py``. ``folding.py`` keeps the copies of one event alike.

``estimate.py`` runs both steps, within the user's ``constraints.py``, on families that
``fitting.py`` has made rooted and binary. ``function.py``, ``result.py`` and ``summary.py`` face
the user. Nothing here is proven to be an optimum.
"""
