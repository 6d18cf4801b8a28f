"""Proportional hazards (Cox, 1972, J. R. Stat. Soc. B 34, 187-220), and the log-rank test."""
