"""What the families' solvers share.

A solver is a function ``solve(table, options)``. It changes neither, warns of nothing, and returns
an immutable solution.
"""
