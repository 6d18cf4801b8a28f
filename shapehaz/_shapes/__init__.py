"""Tests of a hazard's shape."""
