"""Tallying how often intervals hold, or tests reject, and how often a warning came with them."""

import warnings
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

import shapehaz as sh

Trial = Callable[..., Any]


def tally(trial: Trial, count: int, *arguments: object) -> list[str]:
    """Return a table's cells: each of the trial's shares, and then the share that warned.

    A trial that returns None was refused. The last cell then also gives the share of those.
    """
    seed = zlib.crc32(repr((trial.__name__, arguments)).encode())
    rows, warned = [], []
    for index in range(count):
        with warnings.catch_warnings(record=True, action="always") as caught:
            row = trial(np.random.default_rng([seed, index]), *arguments)
        if row is not None:
            rows.append(np.hstack(row))
            warned.append(any(issubclass(w.category, sh.DataWarning) for w in caught))
    refused = f" ({1 - len(rows) / count:.0%} refused)" * (len(rows) < count)
    return [
        *(f"{share:.1%}" for share in np.mean(rows, axis=0)),
        f"{np.mean(warned):.0%}{refused}",
    ]
