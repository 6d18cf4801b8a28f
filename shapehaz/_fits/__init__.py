"""Fits: a solution with its data, which answers queries and supplies its record for saving.

`fit` has what all answer, and `hazard` and `discrete` the rest for the two kinds of curve. Each
family adds its own intervals in its ``fit.py``. The longer queries have files of their own:
`forecast`, `replacement` and `scoring`, with `extrapolation` for their warnings past the data.
"""
