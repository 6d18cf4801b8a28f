"""Distributions with their mass on disjoint intervals."""

from typing import Any, Literal, NamedTuple, Self

import numpy as np

from .._util.records import Record
from .._util.typing import Floats

# A sum of masses this close to a probability is taken to reach it.
_ROUNDING = 1e-12
_NOISE_SHARE = 1e-3  # of a step, the most that is ever put down to the solver


class DiscreteCurve(NamedTuple):
    """Each mass sits at the right end of its interval; one at inf is at no finite time."""

    support: Floats
    mass: Floats
    closed_left: bool = False

    @classmethod
    def from_record(cls, record: Record) -> Self:
        support = _read_support(record)
        mass = record.array("mass", (len(support),), 0)
        record.require("mass", mass.max() <= 1 + 1e-6 and abs(mass.sum() - 1) < 1e-6, "sum to 1")
        return cls(support, mass, record.flag("closed_left"))

    def record(self) -> dict[str, Any]:
        return self._asdict()

    def cdf(self, t: Floats, side: Literal["left", "right"] = "right") -> Floats:
        """With side "left", return the limit from the left."""
        return self._look_up(self._running(), self.support[:, 1], t, side)

    def survival(self, t: Floats) -> Floats:
        remaining = np.append(np.cumsum(self.mass[::-1])[::-1], 0)
        return self._look_up(remaining / remaining[0], self.support[:, 1], t, "right")

    def given(self, age: float) -> Self:
        """Return the distribution of those who outlive an age, as some must."""
        is_later = self.support[:, 1] > age
        mass = self.mass[is_later]
        return self._replace(support=self.support[is_later], mass=mass / mass.sum())

    def greatest_cdf(self, t: Floats) -> Floats:
        """Return the cdf with each mass as far left as it can go."""
        side: Literal["left", "right"] = "right" if self.closed_left else "left"
        started = self._look_up(self._running(), self.support[:, 0], t, side)
        return np.maximum(started, self.cdf(t))

    def quantile(self, p: Floats, error: float = 0.0) -> Floats:
        """A step reaches p if it falls short by no more than the solver's `error` could explain.

        Without that, a cdf that is exactly 1/2 on a stretch would leave the median to chance.
        """
        running = self._running()[1:-1]
        noise = error * np.sqrt(running * np.maximum(1 - running, 0))
        tops = np.maximum.accumulate(running + np.minimum(noise, _NOISE_SHARE * self.mass[:-1]))
        reached = np.searchsorted(tops, p * (1 - _ROUNDING))
        return np.where(np.isnan(p), np.nan, self.support[reached, 1])

    def _running(self) -> Floats:
        running = np.concatenate([[0], np.cumsum(self.mass)])
        return np.asarray(running / running[-1])

    @staticmethod
    def _look_up(
        values: Floats, ends: Floats, t: Floats, side: Literal["left", "right"]
    ) -> Floats:
        passed = np.searchsorted(ends[ends < np.inf], t, side=side)
        return np.where(np.isnan(t), np.nan, values[passed])


class RiseCurve(NamedTuple):
    """A cumulative hazard that rises on each interval of `support` but the last, which is open."""

    support: Floats
    rises: Floats
    closed_left: bool = False

    @classmethod
    def from_record(cls, record: Record) -> Self:
        support = _read_support(record)
        record.require("support", support[-1, 1] == np.inf, "end with an open interval")
        rises = record.array("rises", (len(support) - 1,), 0, is_finite=False)
        return cls(support, rises, record.flag("closed_left"))

    def record(self) -> dict[str, Any]:
        return self._asdict()

    def distribution(self, factor: float = 1) -> DiscreteCurve:
        """Return the distribution that has this multiple of the hazard."""
        rises = factor * self.rises
        mass = np.exp(-np.cumsum(np.append(0, rises))) * np.append(-np.expm1(-rises), 1)
        return DiscreteCurve(self.support[mass > 0], mass[mass > 0], self.closed_left)

    def tempered(self) -> DiscreteCurve:
        """Return a distribution with this support, which neither collapses nor starts late."""
        rises = np.minimum(self.rises, 1)
        return self._replace(rises=rises / max(rises.sum() / 5, 1)).distribution()

    def finite_cumulative(self, t: Floats) -> Floats:
        """Return the cumulative hazard without its infinite rises, which nobody outlived."""
        running = np.cumsum(np.append(0, np.where(self.rises < np.inf, self.rises, 0)))
        return running[self.support[:-1, 1].searchsorted(t, side="right")]


def _read_support(record: Record) -> Floats:
    support = record.array("support", (-1, 2), is_finite=False)
    starts, ends = support.T
    is_ordered = (starts <= ends).all() and (ends[:-1] < ends[1:]).all()
    record.require("support", ends.size and is_ordered and ends[0] > -np.inf, "be in order")
    return support
