"""A free curve that a named law takes over from, where the data end."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from .._util.records import Record
from .._util.typing import Floats
from .laws import Law, LawCurve
from .power import PowerCurve

LARGEST_PARAMETER = 500.0


class TailedCurve(PowerCurve):
    """From its start on, the hazard is the `law`'s, times the factor that makes the two meet."""

    def __init__(self, body: PowerCurve, law: LawCurve) -> None:
        super().__init__(body.start, body.nodes, body.logs, body.tail, body.unit)
        self.body, self.law = body, law

    @classmethod
    def read(cls, body: PowerCurve, law: Law, record: Record, end: float) -> Self:
        a, b = (record.array(key, body.tail.shape, -LARGEST_PARAMETER) for key in "ab")
        is_sound = max(a.max(), b.max()) <= LARGEST_PARAMETER
        record.require("b", is_sound and (b.min() > 0 or not law.reads_log_time), "be a shape")
        clock = law.clock(body.start * body.unit, end)
        return cls(body, LawCurve(law, clock, a, b, end))

    def record(self) -> dict[str, Any]:
        return super().record() | {"law": {"a": self.law.a, "b": self.law.b}}

    def take(self, columns: Any) -> "TailedCurve":
        return TailedCurve(self.body.take(columns), self.law.take(columns))

    def with_logs(self, logs: Floats) -> "TailedCurve":
        return TailedCurve(self.body.with_logs(logs), self.law)

    def hazard(self, t: Floats) -> Floats:
        hazards, is_late = self.body.hazard(t), t > self.law.start
        with np.errstate(over="ignore"):
            hazards[is_late] = self._factor * self.law.hazard(t[is_late])
        return hazards

    def cumulative(self, t: Floats) -> Floats:
        total, is_late = self.body.cumulative(np.minimum(t, self.law.start)), t > self.law.start
        with np.errstate(over="ignore"):
            total[is_late] += self._factor * np.maximum(self.law.cumulative(t[is_late]), 0)
        return total

    def inverse(self, cumulative: Floats) -> Floats:
        end = self.law.start
        rest = cumulative - self.body.cumulative(np.array([end]))[0]
        with np.errstate(over="ignore"):
            later = self.law.inverse(np.maximum(rest, 0) / self._factor)
        within = np.minimum(self.body.inverse(cumulative), end)
        return np.where(rest > 0, np.maximum(later, end), within)

    def breaks(self) -> Floats:
        nodes = self.body.breaks()
        return np.append(nodes[nodes < self.law.start], self.law.start)

    @cached_property
    def _factor(self) -> Floats:
        end = np.array([self.law.start])
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.body.hazard(end)[0] / self.law.hazard(end)[0]).clip(
                1e-300, 1e300
            )
