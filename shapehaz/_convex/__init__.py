"""Convex hazards, after Jankowski and Wellner (2009, J. Nonparametr. Stat. 21, 505-518)."""
