"""Real studies of groups, and R's values on them."""

import json

import numpy as np
import pytest

import shapehaz as sh
from support.folders import DATA, TESTS

R = json.loads((TESTS / "comparison/peers.json").read_text())
allows_few_failures = pytest.mark.filterwarnings("ignore:.*effective failures")


def study(name, without=None):
    """Return the lifetimes and the table, perhaps without one arm of the colon trial."""
    table = np.genfromtxt(DATA / f"{name}.csv", None, delimiter=",", names=True, encoding=None)
    table.dtype.names = [{"start": "entry", "stop": "time"}.get(x, x) for x in table.dtype.names]
    table = table if without is None else table[table["rx"] != without]
    entry, weights = (table[x] if x in table.dtype.names else None for x in ("entry", "weight"))
    if "left" in table.dtype.names:
        right = np.where(table["right"] < 0, np.inf, table["right"])  # a blank is read as -1
        return sh.Lifetimes.from_intervals(
            table["left"], right, entry=entry, weights=weights
        ), table
    return sh.Lifetimes(table["time"], table["event"], entry=entry, weights=weights), table
