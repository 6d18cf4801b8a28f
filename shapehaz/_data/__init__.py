"""The data: `Lifetimes`, its validation, and the sorted table that hazards start from.

Only `lifetimes.py` knows how rows are stored. The rest of the package uses the class's properties,
the few functions beside it, and the operations in `samples.py`.
"""
