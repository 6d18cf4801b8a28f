"""Hazards that are a power of time between their nodes, as a Weibull hazard is throughout."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from .._core.evidence import log_hazards_at, times_reaching
from .._util.records import Record
from .._util.typing import Floats, Indices

_LARGEST_LOG = 700


class PowerCurve:
    """One curve or many, which then run along the last axis of `logs` and of every result.

    `logs` are the log hazards at the positive `nodes`. From `start` to the first node the hazard
    is constant, and past the last it is time to the power `tail`. The arguments' times are
    multiples of `unit`; those of the methods are the user's.
    """

    def __init__(
        self, start: float, nodes: Floats, logs: Floats, tail: Floats, unit: float
    ) -> None:
        self.start, self.nodes, self.logs, self.tail, self.unit = start, nodes, logs, tail, unit

    @classmethod
    def from_record(cls, record: Record, draws: tuple[int, ...] = ()) -> Self:
        start = record.number("start", 0)
        nodes = record.ascending("times", max(start, 1e-300))
        record.require("times", nodes[-1] <= 1, "be shares of the unit")
        logs = record.array("log_hazards", (nodes.size, *draws))
        record.require("log_hazards", logs.max() < _LARGEST_LOG, f"be under {_LARGEST_LOG}")
        unit = record.number("unit", 5e-324)
        return cls(start, nodes, logs, record.array("tail_power", draws), unit)

    def record(self) -> dict[str, Any]:
        scale = {"unit": self.unit, "start": self.start, "times": self.nodes}
        return scale | {"log_hazards": self.logs, "tail_power": self.tail}

    def through(self, logs: Floats) -> "PowerCurve":
        """Return the curves through other values at the same nodes, with level tails."""
        return PowerCurve(self.start, self.nodes, logs, np.zeros(logs.shape[1:]), self.unit)

    def take(self, columns: Any) -> "PowerCurve":
        """Return some of many curves."""
        logs = self.logs[:, columns]
        some = PowerCurve(self.start, self.nodes, logs, self.tail[columns], self.unit)
        some.__dict__["_running"] = self._running[:, columns]
        return some

    def with_logs(self, logs: Floats) -> "PowerCurve":
        """Return the curves through other values at the same nodes, which go on as these do."""
        return PowerCurve(self.start, self.nodes, logs, self.tail, self.unit)

    def hazard(self, t: Floats) -> Floats:
        columns, tails = self.logs.reshape(self.nodes.size, -1), self.tail.reshape(-1)
        with np.errstate(over="ignore"):
            logs = log_hazards_at(t.ravel() / self.unit, self.nodes, columns, tails)
            return np.asarray(np.exp(logs) / self.unit).reshape(t.shape + self.tail.shape)

    def cumulative(self, t: Floats) -> Floats:
        piece, distance = self._locate(t)
        early = self._across(np.minimum(t / self.unit - self.nodes[0], 0)) * np.exp(self.logs[0])
        later = self._integrate(piece, distance)
        later[np.isinf(t)] = np.where(self.tail >= -1, np.inf, later[np.isinf(t)])
        return np.asarray(np.maximum(self._running[piece] + early + later, 0))

    def inverse(self, cumulative: Floats) -> Floats:
        """Many curves take a column of integrals each."""
        shape, size = np.broadcast_shapes(cumulative.shape, self.tail.shape), self.nodes.size
        targets = np.broadcast_to(cumulative.astype(float, copy=False), shape)
        logs, running = self.logs.reshape(size, -1), self._running.reshape(size, -1)
        curves = self.start, self.nodes, logs, self.tail.reshape(-1), running
        with np.errstate(over="ignore"):
            t = times_reaching(targets.reshape(-1, self.tail.size), *curves) * self.unit
        return t.reshape(shape)

    def breaks(self) -> Floats:
        return self.nodes * self.unit

    @cached_property
    def _spans(self) -> Floats:
        return np.log1p((self.nodes[1:] - self.nodes[:-1]) / self.nodes[:-1])

    def _powers(self, piece: Indices) -> Floats:
        inner = np.minimum(piece, self._spans.size - 1)
        powers: Floats = self.logs[inner + 1] - self.logs[inner]
        powers *= self._across(1 / self._spans[inner])
        powers[piece > inner] = self.tail
        return powers

    @cached_property
    def _running(self) -> Floats:
        """The integral up to each node."""
        areas = np.empty_like(self.logs)
        areas[0] = np.exp(self.logs[0]) * (self.nodes[0] - self.start)
        areas[1:] = self._integrate(np.arange(self._spans.size), self._spans)
        return np.cumsum(areas, axis=0)

    def _locate(self, t: Floats) -> tuple[Indices, Floats]:
        """Return each time's node, and the log of their ratio, which is 0 before the first."""
        with np.errstate(over="ignore"):
            x = np.minimum(np.maximum(t / self.unit, self.nodes[0]), 1e200)
        piece = self.nodes[1:].searchsorted(x, side="right")
        return piece, np.log1p((x - self.nodes[piece]) / self.nodes[piece])

    def _integrate(self, piece: Indices, distance: Floats) -> Floats:
        """Integrate from each piece's node, working from the higher end to avoid overflow."""
        growth = (self._powers(piece) + 1) * self._across(distance)
        size = np.abs(growth) + 1e-300
        with np.errstate(over="ignore"):
            highest = np.exp(self.logs[piece] + np.maximum(growth, 0))
            return np.asarray(
                highest * (-np.expm1(-size) / size) * self._across(self.nodes[piece] * distance)
            )

    def _across(self, values: Floats) -> Floats:
        """Shape one value for each time so that it applies to every curve."""
        return values if self.logs.ndim == 1 else values[:, None]
