"""Immutable fitted curves that evaluate, integrate and invert themselves."""
