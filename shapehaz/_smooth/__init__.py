"""Smooth monotone hazards after Groeneboom and Jongbloed, and the tests of shape."""
