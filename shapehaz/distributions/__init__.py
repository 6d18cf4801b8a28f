"""Limiting distributions and lifetime families, as SciPy distributions.

>>> from shapehaz.distributions import chernoff, haupt_schaebe
>>> print(f"{chernoff.ppf(0.975):.6f}")
0.998181
>>> print(haupt_schaebe.hazard(0.25, b=0))
2.0
"""

from ._chernoff import chernoff
from ._families import groeneboom_jongbloed, haupt_schaebe
from ._tabulated import banerjee_wellner

__all__ = ["banerjee_wellner", "chernoff", "groeneboom_jongbloed", "haupt_schaebe"]
