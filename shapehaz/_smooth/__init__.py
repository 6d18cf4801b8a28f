"""Smooth monotone hazards, after Groeneboom and Jongbloed."""
