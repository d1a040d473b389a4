"""One HTML page on many families in a species tree.

``orthofinder`` finds the input in a results folder. ``sections`` turns each result into its
finding, pictures and tables, ``embedding`` makes those part of a page, and ``page`` fills
``page.html`` with them. ``cli/report.py`` runs the analyses.
"""
