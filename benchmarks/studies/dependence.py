"""The coverage of regressions with strata, clusters, sampling weights and effects that vary."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import LEVEL, Table, cell, cells, conditions_heading
from .conditions import CONDITIONS, LAWS, Law, early_and_late, random_form
from .regression import COEF, SUBJECT, covariates, draw, subject_survival
from .simulation import first_entry, held, outcome, recording, replicate, with_weights

FIELD = (
    *("1,000 rows", "50 rows", "10 failures", "Fleet", "Late entry", "Rounded, mean 10"),
    *("Counts", "4 visits", "12 visits", "24 visits", "Current status"),
)
DESIGNS = ("Strata", "Clusters", "Weights")
N_COX, N_COX_CURVES, N_ADAPTIVE, N_VARYING, N_TESTS = 400, 100, 50, 200, 400
_POWER = 1.5  # the treated have the others' cumulative hazard to this power


class Dependent(Law):
    """Subjects in three strata of different risk, or in alike pairs that share a treatment."""

    design: str
    x: Floats

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        self.x = covariates(rng, n)
        normals, ratios = rng.normal(size=n), np.ones(n)
        if self.design == "Clusters":
            pair = np.arange(n) // 2
            self.x[:, 0] = self.x[pair, 0]
            normals = np.sqrt(0.7) * rng.normal(size=n)[pair] + np.sqrt(0.3) * normals
        if self.design == "Strata":
            ratios = np.resize([1, 0.6, 1.5], n)
        spent = -log_ndtr(normals) / ratios / np.exp(self.x @ COEF)
        return np.asarray(self.reach(self.cumulative(alive_at) + spent))


class Crossing(Law):
    """The treated start at a lower hazard than the others, and pass them at the level `middle`."""

    middle: float
    is_treated: Any

    def draw(self, rng: Generator, n: int, alive_at: Any = 0.0) -> Floats:
        self.is_treated = rng.random(n) < 0.5
        power = np.where(self.is_treated, _POWER, 1)
        level = (self.cumulative(alive_at) / self.middle) ** power
        level = level + rng.exponential(size=n) / self.middle
        return np.asarray(self.reach(self.middle * level ** (1 / power)))

    def ratio(self, t: Floats) -> Floats:
        return np.asarray(_POWER * (self.cumulative(t) / self.middle) ** (_POWER - 1))


def _watched(ask: Callable[[], Any]) -> Floats:
    """Return the `outcome` of a question with two answers."""
    with recording() as caught:
        try:
            verdicts = ask()
        except ValueError:  # as for a group with no failures
            verdicts = np.full(2, np.nan)
    return outcome(verdicts, caught)


def design_trial(
    rng: Generator, condition: str, design: str, baseline: str, curve: bool
) -> Floats:
    name = random_form(rng)
    law = Dependent(*LAWS[name])
    law.design = design
    data = CONDITIONS[condition].draw(rng, law)
    rows = np.arange(len(data))
    labels: dict[str, Any] = {
        "Strata": {"strata": rows % 3},
        "Clusters": {"cluster": rows // 2},
    }.get(design, {})
    if design == "Weights":  # the inverses of chances that depend on the treatment
        data = with_weights(data, 1 + np.exp(rng.normal(law.x[:, 0], 0.7)))
    smooth = sh.AdaptiveHazard() if baseline == "Adaptive" else None
    model = sh.ProportionalHazards(smooth, robust=design != "Strata")
    t = early_and_late(condition, name).visits
    truth = subject_survival(law, first_entry(data[::3] if design == "Strata" else data), t)

    def of_coefficients() -> Floats:
        return held(model.fit(data, covariates=law.x, **labels).confidence_interval(), COEF)

    def of_survival() -> Floats:
        subject = model.at(SUBJECT, stratum=0 if design == "Strata" else None)
        return held(subject.survival_interval(t), truth)

    first = _watched(of_coefficients)
    second = _watched(of_survival) if curve else np.full_like(first, np.nan)
    second[2] = np.maximum(first[2], second[2])
    return np.array([first, second])


def varying_trial(rng: Generator, condition: str) -> Floats:
    name = random_form(rng)
    law, t = Crossing(*LAWS[name]), early_and_late(condition, name).visits
    law.middle = float(law.cumulative(t).mean())
    if condition == "Counts":  # whose effect is constant
        data, x = draw(rng, condition, name, COEF)
        truth, ratio, power = np.full(2, np.exp(COEF[0])), np.exp(SUBJECT @ COEF), 1.0
    else:
        data = CONDITIONS[condition].draw(rng, law)
        x = np.column_stack([law.is_treated - 0.5, rng.normal(size=len(data))])
        truth, ratio, power = law.ratio(t), 1.0, _POWER
    model = sh.ProportionalHazards(varying=["x0"])
    start = first_entry(data)
    before, after = (law.middle * (law.cumulative(u) / law.middle) ** power for u in (start, t))

    def of_ratio() -> Floats:
        table = model.fit(data, covariates=x).hazard_ratio(t, "x0")
        return held(sh.ConfidenceInterval(table["low"], table["high"]), truth)

    first = _watched(of_ratio)
    second = _watched(
        lambda: held(model.at(SUBJECT).survival_interval(t), np.exp(ratio * (before - after)))
    )
    second[2] = np.maximum(first[2], second[2])
    return np.array([first, second])


def terms_trial(rng: Generator, condition: str) -> Floats:
    """Test a factor of three levels that has no effect, with plain errors and with robust ones."""
    name = random_form(rng)
    data, x = draw(rng, condition, name, COEF * [1, 0])
    columns = {
        "treated": x[:, 0],
        "site": np.array(list("abc"))[np.digitize(x[:, 1], [-0.5, 0.5])],
    }

    def passes(robust: bool) -> Floats:
        fit = sh.ProportionalHazards(robust=robust).fit(data, covariates=columns)
        pvalue = fit.term_tests()["pvalue"][-1]
        other = (
            fit.proportionality_test().pvalue if robust and data.censoring == "right" else np.nan
        )
        pvalues = np.array([pvalue, other])
        return np.where(np.isnan(pvalues), np.nan, pvalues > LEVEL)

    return np.array([_watched(lambda: passes(False)), _watched(lambda: passes(True))])


def designs() -> Table:
    rows = []
    for condition in (name for name in FIELD if name != "Counts"):
        row = [condition]
        for design in DESIGNS:
            cox = replicate(design_trial, N_COX, condition, design, "Cox", False)
            curves = replicate(design_trial, N_COX_CURVES, condition, design, "Cox", True)
            smooth = replicate(design_trial, N_ADAPTIVE, condition, design, "Adaptive", True)
            row += [cell(cox[:, 0]), cell(curves[:, 1]), cell(smooth.swapaxes(1, 2))]
        rows.append(row)
    kinds = ("coefficients", "survival", "adaptive")
    header = [f"{design}: {kind}" for design in DESIGNS for kind in kinds]
    return Table([f"Condition ({N_COX}, {N_COX_CURVES} and {N_ADAPTIVE} samples)", *header], rows)


def varying() -> Table:
    rows = []
    for condition in FIELD:
        ratio, survival = replicate(varying_trial, N_VARYING, condition).swapaxes(0, 1)
        rows.append([condition, cell(ratio), cell(survival)])
    return Table([conditions_heading(N_VARYING), "Hazard ratio", "Survival"], rows)


def terms() -> Table:
    rows = []
    for condition in FIELD:
        plain, robust = replicate(terms_trial, N_TESTS, condition).swapaxes(0, 1)
        # Counts are frequencies, which robust errors would take for sampling weights.
        robust_cells = ["", ""] if condition == "Counts" else cells(robust, is_test=True)
        rows.append([condition, cell(plain[..., 0], is_test=True), *robust_cells])
    header = ["Test of a factor", "Test of a factor, robust", "Proportional hazards, robust"]
    return Table([conditions_heading(N_TESTS), *header], rows)


TABLES = {"regression-designs": designs, "regression-varying": varying, "regression-terms": terms}
