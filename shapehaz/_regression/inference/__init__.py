"""The test of proportionality, and the coefficients' part in the error of a curve."""
