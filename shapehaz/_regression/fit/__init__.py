"""A fitted regression: its `coefficients` and their table, and the `subjects`' curves."""
