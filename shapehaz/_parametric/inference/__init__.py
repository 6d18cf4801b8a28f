"""Likelihood-ratio intervals for a law, and the test of its fit."""
