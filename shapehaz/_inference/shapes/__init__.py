"""Multiscale bounds on the hazard, after Dümbgen and Walther (2008, Ann. Statist. 36, 1758-1785).

Read `family`, `groups`, `blocks` and `bounds` in that order; then `bands` and `contradiction`.
"""
