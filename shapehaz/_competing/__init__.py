"""Competing causes of failure: cause-specific hazards and cumulative incidences."""
