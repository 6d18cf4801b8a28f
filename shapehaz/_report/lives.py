"""Each group's survival from a common age, by the smooth curve and with no model."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._data.kinds import Kind
from .._data.lifetimes import Lifetimes, is_right_censored
from .._npmle.estimator import NPMLE
from .._util import progress
from .._util.typing import Floats
from . import answers
from .study import Group, Study, first_entry

PART = "survival"
_ENOUGH_AT_RISK = 20


class Life(NamedTuple):
    group: Group
    npmle: Any  # the NPMLE, if the data have one
    given: float | None  # the common age, if the group's data start before it
    span: tuple[float, float]
    level: float

    @classmethod
    def of(cls, study: Study, group: Group, start: float | None) -> "Life | None":
        data, given, npmle = group.data, None, None
        if start is not None and first_entry(data) < start:
            given = start
        if isinstance(data, Lifetimes):
            npmle = study.attempt(PART, partial(NPMLE(given=given).fit, data), group.name)
        if not (group.fit or npmle):
            return None
        first, last = group.fit.domain_ if group.fit else answers.span_of(npmle)
        return cls(group, npmle, given, (first if given is None else given, last), study.level)

    @property
    def is_kaplan_meier(self) -> bool:
        data = self.group.data
        return self.npmle is not None and is_right_censored(data) and data.cutoff is None

    @property
    def is_smooth(self) -> bool:
        """Without failures the smooth curve would show only its prior."""
        return self.group.fit is not None and (self.group.failures > 0 or self.npmle is None)

    def survival(self, t: Floats, is_smooth: bool) -> Floats:
        """Return rows of the estimates and the two ends of their intervals."""
        fit, options = self._fit(is_smooth)
        is_known = (t >= self.span[0]) & (t <= self.span[1])
        values = np.full((3, t.size), np.nan)
        values[0, is_known] = fit.survival(t[is_known], **options)
        values[1:, is_known] = fit.survival_interval(t[is_known], self.level, **options)
        return values

    def quantiles(self, shares: Floats, is_smooth: bool) -> Floats:
        fit, options = self._fit(is_smooth)
        ends = fit.quantile_interval(shares, self.level, **options)
        return np.array([fit.quantile(shares, **options), *ends])

    def curve(self, t: Floats, is_smooth: bool = True) -> Floats:
        """Return an estimate of survival, alone. By default it is the best one."""
        fit, options = self._fit(is_smooth and self.is_smooth)
        return np.asarray(fit.survival(t, **options))

    def share_failed(self) -> float:
        """Return the share that has failed by the end of the data."""
        return 1 - float(self.curve(np.array(self.span[1])))

    def last_with_enough_at_risk(self) -> float:
        table = self.group.table
        if table is None or table.counting or not table.at_risk.any():
            return self.span[1]
        (cells,) = np.nonzero(table.at_risk >= min(table.at_risk.max() / 10, _ENOUGH_AT_RISK))
        end = min(float(table.edges[cells[-1] + 1]), self.span[1])
        return end if end > self.span[0] else self.span[1]

    def mean(self, upper: float) -> tuple[float, float, float]:
        """Return the smooth curve's mean age at failure, counting no more than `upper`."""
        fit, start = self.group.fit, self.given
        if start is None:
            return fit.mean(upper), *fit.mean_interval(upper, self.level)
        low, high = fit.mean_residual_life_interval(start, upper, self.level)
        return start + fit.mean_residual_life(start, upper), start + low, start + high

    def _fit(self, is_smooth: bool) -> tuple[Any, dict[str, float]]:
        if not is_smooth:
            return self.npmle, {}
        return self.group.fit, {} if self.given is None else {"given": self.given}


def lives_of(study: Study) -> list[Life]:
    start = study.common_age
    found = (Life.of(study, each, start) for each in progress.counted("survival", study.groups))
    return [life for life in found if life]


def npmle_name(study: Study) -> str:
    """Name the estimate that assumes no model."""
    return "Turnbull" if Kind.INTERVALS in study.kinds else "Kaplan\N{EN DASH}Meier"


def common_end(lives: list[Life], spared: float = 0.1) -> float:
    """Return a round age that the groups reach in some numbers, but for a share of subjects."""
    ends, sizes = np.transpose(
        sorted((life.last_with_enough_at_risk(), life.group.size) for life in lives)
    )
    end = float(ends[sizes.cumsum().searchsorted(sizes.sum() * spared)])
    start = min(life.span[0] for life in lives)
    inside = answers.round_times(start, end, 12) if start < end else ends[:0]
    return float(inside[-1]) if inside.size else end
