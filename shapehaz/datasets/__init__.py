"""Published data sets, with their credit.

>>> from shapehaz import datasets
>>> datasets.load("gbsg", group="hormone")
Lifetimes(246 rows: 94 exact, 152 right-censored)
>>> datasets.describe("gbsg").unit
'days'
"""

from ._catalogue import Description, causes, describe, labels, load, names

__all__ = ["Description", "causes", "describe", "labels", "load", "names"]
