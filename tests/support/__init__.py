"""Samples, reference values and independent checks that the tests share."""
