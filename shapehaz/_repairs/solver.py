"""Nelson's mean cumulative count, and Lawless and Nadeau's variance at every age at once."""

from typing import NamedTuple

import numpy as np

from .._data.repair_table import RepairTable
from .._util.sums import totals
from .._util.typing import Floats


class MeanCount(NamedTuple):
    """Each column starts before the first repair, and then has a value for each age at one."""

    mean: Floats
    variance: Floats
    poisson_variance: Floats


def solve(table: RepairTable) -> MeanCount:
    """The variance is the sum over the systems of (A - B)**2.

    A sums a system's own repairs over the numbers at risk. B does so for the mean system's, and
    stops at the end of the record. Expanded, the squares are running sums over all the repairs.
    """
    size, rises = table.time.size, table.repairs / table.at_risk
    shares = rises if table.cell.size == size else table.weight / table.at_risk[table.cell]
    count, common = _running(rises), _running(rises / table.at_risk)
    own, last_own = _running_by_system(table, shares)
    squares = shares * (2 * own - shares)
    variance = _running(squares if shares is rises else totals(table.cell, squares, size))

    last_common = common[table.reach]
    ended_own = _running(totals(table.reach, last_own, size + 1)[:-1])
    variance += _running(totals(table.reach, last_common * (last_common - 2 * last_own))[:-1])
    variance[1:] += common[1:] * (table.at_risk * common[1:] - 2 * (count - ended_own)[1:])
    # Systems that are all alike leave only rounding error.
    variance[variance < 1e-12 * count * count / table.ends.size] = 0

    cell, _, sizes = table.bursts()
    bursts = sizes * sizes if cell.size == size else totals(cell, sizes * sizes, size)
    return MeanCount(count, variance, _running(bursts / (table.at_risk * table.at_risk)))


def _running(terms: Floats) -> Floats:
    sums = np.zeros(terms.size + 1)
    np.cumsum(terms, out=sums[1:])
    return sums


def _running_by_system(table: RepairTable, terms: Floats) -> tuple[Floats, Floats]:
    """Return, at each repair, its own system's sum so far; and each system's whole sum."""
    bits = terms.size.bit_length()
    # One sort of packed keys is several times as fast as a stable argsort.
    keys = table.system.astype(np.int64) << bits
    keys |= np.arange(terms.size)
    keys.sort()
    order = keys & ((1 << bits) - 1)
    sums, counts = _running(terms[order]), np.bincount(table.system, minlength=table.ends.size)
    marks = sums[np.append(0, np.cumsum(counts))]
    own = np.empty(terms.size)
    own[order] = sums[1:] - marks[:-1].repeat(counts)
    return own, np.diff(marks)
