"""A fitted regression whose effects change with time, and the curves of its subjects."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._adaptive.fit import AdaptiveFit
from ..._adaptive.solver import AdaptiveOptions, solve
from ..._adaptive.solver.bins import Bins
from ..._adaptive.solver.curves import carried_on
from ..._adaptive.solver.posterior import LARGEST_LOG, Posterior
from ..._curves.power import PowerCurve
from ..._data.covariates import Coding
from ..._data.design import Design
from ..._data.hazard_table import hazard_table
from ..._data.risk_table import RiskTable
from ..._util.exceptions import silenced
from ..._util.typing import Floats, Indices
from ..inference.residuals import Spent
from ..solver.binned import BinnedRows
from ..solver.fitting import RegressionSolution
from ..solver.marginal import with_coarse_ties_spread
from ..solver.tables import RiskTables
from ..solver.varying import Effects
from .coefficients import Settings
from .model import RegressionFit, Residual
from .subjects import Subject, SubjectFit


class VaryingFit(RegressionFit):
    """The `solution` has each effect's mean over the failures."""

    def __init__(
        self, coding: Coding, settings: Settings, solution: RegressionSolution, effects: Effects
    ) -> None:
        is_robust = solution.rows.needs_sandwich(settings.robust)
        super().__init__(coding, settings, solution, solution.covariance if is_robust else None)
        self.effects = effects

    @property
    def is_partial(self) -> bool:
        return False

    def facts(self) -> dict[str, str]:
        names = ", ".join(np.array(self.names)[self.effects.is_varying])
        return super().facts() | {
            "varying": f"{names}; the table has the mean effect over the failures"
        }

    def coefficient_at(self, t: Floats, column: int) -> tuple[Floats, Floats]:
        effects = self.effects
        if not effects.is_varying[column]:
            return super().coefficient_at(t, column)
        places, weights = effects.places()[column], _interpolation(t, effects.middles)
        weights[~((t >= effects.edges[0]) & (t <= effects.end))] = np.nan
        variances = np.sum(weights @ effects.covariance[np.ix_(places, places)] * weights, axis=1)
        scale = self.solution.rows.scales[column]
        return weights @ effects.shared[places] / scale, np.sqrt(variances) / scale

    def residuals(self, kind: Residual = "martingale") -> Floats:
        if kind in ("schoenfeld", "dfbeta"):
            raise ValueError(f"{kind} residuals need constant effects. Fit without varying.")
        return super().residuals(kind)

    def curves(self, stratum: int, x: Design) -> PowerCurve:
        """Return the hazard of each of these rows."""
        effects, end = self.effects, self.effects.edges.item(-1)
        logs = effects.baselines[stratum] + x.dense() @ effects.shared[effects.places()]
        logs = logs.clip(-LARGEST_LOG, LARGEST_LOG) + math.log(effects.rate * end)
        start = self.stratum(stratum).rows.data.entry
        return carried_on(
            0.0 if start is None else start.min() / end, effects.middles / end, logs, end
        )

    def table_of(self, stratum: int, factor: float) -> RiskTable:
        """Return the stratum's table, with the mean risks as multiples of `factor`."""
        rows = self.stratum(stratum).rows
        with silenced():
            plain = hazard_table(rows.data)
        return RiskTables(rows.data, plain).at(rows.risks(self.solution.coef) / factor)

    def _has_likelihood_ratios(self) -> bool:
        return False

    def _spent(self) -> Spent:
        effects, parts = self.effects, []
        for stratum, given in enumerate(self.solution.rows.by_stratum()):
            rows = with_coarse_ties_spread(given)[0]
            binned = BinnedRows(rows, effects.is_varying, effects.edges, effects.rate)
            is_exact = (rows.data.left == rows.data.right) & (rows.data.left > effects.edges[0])
            spent = binned.spent(effects.parameters(stratum))
            parts.append(Spent(*spent, is_exact, rows.column("place")))
        return Spent.joined(parts)


class VaryingSubject(Subject):
    model: VaryingFit

    def fit(self) -> "VaryingSubjectFit":
        return VaryingSubjectFit(self)

    def posterior_on(self, bins: Bins, unit: float) -> Posterior:
        """Return the normal law of the subject's log hazards, moved to other bins."""
        effects, index = self.model.effects, self.stratum.index
        size = effects.shares.size
        design = np.zeros((size, size + effects.shared.size))
        design[:, :size] = np.eye(size)
        design[np.arange(size), size + effects.places()] = self.x[:, None]
        values, vectors = np.linalg.eigh(design @ effects.joint_covariance(index) @ design.T)
        moved = _interpolation(np.log(bins.middles * unit), np.log(effects.middles))
        factor = moved @ (vectors * np.sqrt(values.clip(0)))[:, ::-1]
        logs = moved @ design @ effects.parameters(index) + math.log(
            effects.rate * unit / bins.rate
        )
        logs = logs.clip(-LARGEST_LOG, LARGEST_LOG)[None]
        family: Any = _Normal(np.zeros(1), factor)
        return _OneModel(bins.n_failures, [family], np.ones(1), logs, np.exp(logs))


class VaryingSubjectFit(SubjectFit, AdaptiveFit):
    _PLOTS_RATES = False

    def __init__(self, subject: VaryingSubject) -> None:
        model, index, options = subject.model, subject.stratum.index, AdaptiveOptions()
        table = model.table_of(index, subject.factor)
        plain = model.table_of(index, 1)
        solution = solve(plain, options, lambda bins: subject.posterior_on(bins, table.end))
        many = model.curves(index, Design.of(subject.x[None]))
        curve = PowerCurve(many.start, many.nodes, many.logs[:, 0], many.tail[0], many.unit)
        super().__init__(subject.data, table, options, solution._replace(curve=curve))
        self._subject = subject

    def attributes(self) -> dict[str, Any]:
        return {"domain_": self._domain}


class _Normal(NamedTuple):
    """What a `Posterior` asks of a family of models, for one normal law."""

    log_evidence: Floats
    factor: Floats

    def deviations(self, models: Indices, normals: Floats) -> Floats:
        return normals[:, : self.factor.shape[1]] @ self.factor.T


class _OneModel(Posterior):
    def weight_of(self, kind: str) -> float:
        return 0.0


def _interpolation(t: Floats, nodes: Floats) -> Floats:
    """Return the matrix that joins values at the nodes by straight lines."""
    return np.transpose([np.interp(t, nodes, unit) for unit in np.eye(nodes.size)])
