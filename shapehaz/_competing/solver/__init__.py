"""Incidences from right-censored times, in `aalen_johansen`, and from intervals, in `mixture`.

`split` makes the sample that each cause's own hazard is fitted to.
"""
