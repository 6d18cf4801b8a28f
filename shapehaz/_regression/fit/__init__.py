"""A fitted proportional hazards model: `coefficients` and their table, and the `subjects`' curves."""
