"""One HTML page on many gene families and their species tree.

``cli/report.py`` reads the input, with ``orthofinder`` if that is a folder of results. Then
``analyses`` runs what the input allows, each module of ``sections`` words one result as the
``content`` of a section, ``downloads`` makes the tables, and ``page`` fills ``page.html``.
``atlas`` names the clades and draws the species tree, in ``parts`` if it is large. ``embedding``
makes pictures and files part of the page, and ``paths`` keeps the user's folders out of it.
"""
