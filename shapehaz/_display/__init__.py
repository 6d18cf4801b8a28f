"""Plots. They take curves and arrays, and know nothing of the estimators."""
