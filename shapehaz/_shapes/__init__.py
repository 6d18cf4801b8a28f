"""Tests and checks of a hazard's shape.

`constant` and `monotone` are the papers' tests. The rest is one construction, to be read in this
order: `family`, `groups`, `blocks` and `bounds`; then `check`, `bands` and `contradiction`.
"""
