"""Tests and contrasts of groups."""
