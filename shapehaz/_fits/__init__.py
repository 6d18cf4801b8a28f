"""Fits: a solution with its data, which answers queries and supplies its record for saving.

`fit` has what all answer, and `hazard` and `discrete` the rest for the two kinds of curve. Each
family adds its own intervals in its ``fit.py``.
"""
