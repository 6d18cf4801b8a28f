"""Convex hazards, after Jankowski and Wellner."""
