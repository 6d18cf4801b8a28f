"""What is asked of the options and the solution of any solver of a hazard."""

from typing import Protocol

from .._curves.hazard import HazardCurve
from .._data.interval_table import IntervalWindow
from .._data.lifetimes import Lifetimes


class HazardOptions(Protocol):
    def window(self, data: Lifetimes) -> IntervalWindow:
        """Say how far the table of interval-censored data must reach."""


class HazardSolution(Protocol):
    @property
    def curve(self) -> HazardCurve: ...

    @property
    def domain(self) -> tuple[float, float]: ...


def check_within(name: str, time: float, domain: tuple[float, float]) -> None:
    start, end = domain
    if not start <= time <= end:
        raise ValueError(f"{name} must lie in the domain [{start!r}, {end!r}], not at {time!r}.")
