"""The cells of the tables, and the one rule by which a shortfall stands out."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from shapehaz._util.typing import Floats

LEVEL = 0.05  # of every test, and one less the confidence level of every interval
LEAST_COVERAGE, GREATEST_SIZE = 92, 7  # the goals, in percent
_FALSE_ALARMS = 0.01


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def falls_short(percentage: float, count: int, is_test: bool = False) -> bool:
    """Say whether a coverage or a size misses its goal, by more than chance would explain.

    An exact method would err this often, in `count` samples, in under one run of a hundred.
    """
    if percentage <= GREATEST_SIZE if is_test else percentage >= LEAST_COVERAGE:
        return False
    errors = count * (percentage if is_test else 100 - percentage) / 100
    return bool(betainc(errors, count - errors + 1, LEVEL) < _FALSE_ALARMS)  # the binomial tail


def is_announced(warned: float) -> bool:
    """Say whether at least half of the samples warned, in the whole percent that is printed."""
    return round(100 * warned) >= 50


def bold(text: str, condition: bool = True) -> str:
    return f"**{text}**" if condition else text


def percent(share: float, digits: int = 1) -> str:
    return "" if np.isnan(share) else f"{100 * share:.{digits}f}"


def marked(
    share: float, count: int, warned: float = 0, *, is_test: bool = False, digits: int = 1
) -> str:
    """Format a coverage or a size. A shortfall is bold, with a cross unless it is announced.

    The rule sees the figure as printed, so that a reader can check it.
    """
    text = percent(share, digits)
    if not (text and falls_short(float(text), count, is_test)):
        return text
    return bold(text if is_announced(warned) else f"{text} ✗")


def warning_note(warned: float) -> str:
    return f" w{percent(warned, 0)}" if warned >= 0.05 else ""


def cell(outcomes: Floats, is_test: bool = False) -> str:
    """Format a coverage or a size, any median width, and the share that warned.

    The axes of `outcomes` are the samples, the three rows of `simulation.outcome`, and any answers
    to pool. Answers from one sample are not independent, so they count as one.
    """
    held, width, warned = (outcomes[:, row].ravel() for row in range(3))
    answered = ~np.isnan(held)
    if not answered.any():
        return ""
    held, width, warned = held[answered], width[answered], warned[answered]
    share = 1 - held.mean() if is_test else held.mean()
    text = marked(share, len(outcomes), warned.mean(), is_test=is_test)
    if not np.isnan(width).all():
        text += f" ({np.median(width):.2g})"
    return text + warning_note(warned.mean())


def cells(outcomes: Floats, is_test: bool = False) -> list[str]:
    """Format each answer on the last axis as a cell of its own."""
    return [cell(each, is_test) for each in np.moveaxis(outcomes, -1, 0)]


class Tally(NamedTuple):
    """How often each interval held or each test rejected, and how often the sample warned."""

    shares: Floats
    n_samples: int
    warned: float
    refused: float

    def cells(self, tests: Iterable[int] = ()) -> list[str]:
        """Format each share, as a size at the places `tests` and otherwise as a coverage."""
        sizes = set(tests)
        return [
            marked(share, self.n_samples, self.warned, is_test=place in sizes)
            for place, share in enumerate(self.shares)
        ]

    def row(self, tests: Iterable[int] = ()) -> list[str]:
        """Format each share, and then those that warned and were refused."""
        refused = f" ({percent(self.refused, 0)} refused)" if self.refused else ""
        return [*self.cells(tests), percent(self.warned, 0) + refused]

    def joined(self) -> str:
        return " / ".join(self.cells()) + warning_note(self.warned)


def conditions_heading(count: int) -> str:
    return f"Condition ({count:,} samples)"


def mean_and_error(values: ArrayLike, digits: int = 3) -> str:
    values = np.asarray(values)
    return f"{values.mean():.{digits}f} ± {values.std(ddof=1) / np.sqrt(values.size):.{digits}f}"
