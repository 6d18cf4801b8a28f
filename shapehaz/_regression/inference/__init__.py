"""Robust errors, residuals, tests, and the coefficients' part in the error of a curve."""
