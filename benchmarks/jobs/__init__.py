"""Timings of whole jobs beside their peers. Each module rewrites a table of the manual."""
