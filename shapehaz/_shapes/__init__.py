"""Tests of a hazard's shape: the papers' in `constant` and `monotone`, and the `check` of all."""
