"""Save a small fit of every kind in format version 2, with its answers to some questions.

Run it from the folder tests, as ``python -m saving.version_2.make``. It adds only the files that
are missing: one that a release has written must never be rewritten.
"""

import json
import warnings
from pathlib import Path

import numpy as np
from support.regression import sample
from support.saved import answer_to

import shapehaz as sh

HERE = Path(__file__).parent
T = [0.4, 0.7]
CURVE = [("survival", T), ("at_risk", T), ("quantile", 0.3)]
HAZARD = [*CURVE, ("hazard", T), ("mean", 0.7)]
INTERVALS = [("confidence_interval", T), ("survival_interval", T)]
COEFFICIENTS = [("coef_",), ("covariance_",)]
INCIDENCES = [("incidence", T, "wear"), ("incidence", T, "leak"), ("survival", T)]


def single_samples():
    right, visits = sample("right", 40)[0], sample("visits entry", 40)[0]
    failed = right[right.event]
    truncated = sh.Lifetimes(failed.time, cutoff=failed.time + np.linspace(0.2, 2, len(failed)))
    yield (
        "adaptive_with_tail",
        sh.AdaptiveHazard(tail="weibull").fit(right),
        [
            *HAZARD,
            *INTERVALS,
            ("quantile", 0.999),
        ],
    )
    for estimator in (
        sh.ConvexHazard(),
        sh.ConvexHazardLSE(upper=1),
        sh.StepHazard("bathtub"),
        sh.StepHazardLSE(),
        sh.KernelHazard(bandwidth="local"),
        sh.PenalizedHazard(),
    ):
        yield type(estimator).__name__, estimator.fit(right), HAZARD
    yield "NPMLE", sh.NPMLE(given=0.25).fit(visits), CURVE + INTERVALS
    yield "NPMLE_with_cutoffs", sh.NPMLE().fit(truncated), CURVE + INTERVALS
    yield "MultiplicativeNPMLE", sh.MultiplicativeNPMLE().fit(right), CURVE
    yield "ParametricHazard", sh.ParametricHazard("gamma").fit(visits), HAZARD + INTERVALS


def counts():
    ages = np.arange(5) / 4
    bands = sh.Exposures(ages, ages + 0.25, failures=[3, 8, 6, 9, 7], exposure=[9, 8, 6, 4, 2])
    yield "exposures", sh.StepHazard("increasing").fit(bands), HAZARD
    system, time = np.arange(48) % 12, np.random.default_rng(0).uniform(0, 1, 48)
    is_repair = np.arange(48) < 36
    repairs = sh.Histories(system, np.where(is_repair, time, 1 + time), is_repair)
    yield "repair_rate", sh.StepHazard("increasing").fit(repairs), [("hazard", T)]
    yield "MeanCumulative", sh.MeanCumulative().fit(repairs), [("count", T), ("count_interval", T)]


def regressions():
    (right, x), (visits, z) = sample("right", 60), sample("visits", 60)
    columns, rows = {"arm": np.where(x[:, 0], "new", "old"), "dose": x[:, 1]}, np.arange(60)
    subject = {"arm": "new", "dose": 0.5}
    cox = sh.ProportionalHazards().fit(
        right, covariates=columns, strata=rows % 2, cluster=rows // 2
    )
    yield "strata_and_clusters", cox, [*COEFFICIENTS, ("concordance_",)]
    yield "subject_in_a_stratum", cox.at(subject, stratum=1), CURVE + INTERVALS
    sites = {"site": [f"site {row % 14}" for row in rows]}
    yield "many_levels", sh.ProportionalHazards().fit(right, covariates=sites), COEFFICIENTS
    yield "cox_from_intervals", sh.ProportionalHazards().fit(visits, covariates=z), COEFFICIENTS
    steps = sh.ProportionalHazards(sh.StepHazard("increasing")).fit(right, covariates=columns)
    yield "step_baseline", steps.at(subject), HAZARD
    varying = sh.ProportionalHazards(varying=["dose"]).fit(right, covariates=columns)
    yield "varying", varying, [*COEFFICIENTS, ("predict_survival", [["new", 0.5]], T)]
    life = sh.AcceleratedLife("lognormal").fit(right, covariates=columns)
    yield "AcceleratedLife", life, [("coef_",), ("scale_",), ("intercept_",)]
    yield "accelerated_subject", life.at(subject), HAZARD + INTERVALS
    comparison = sh.compare_groups(right, groups=columns["arm"], reference="old")
    yield "GroupComparison", comparison, [("test",), ("survival_difference", T)]


def causes():
    cause = np.where(np.arange(60) % 3, "wear", "leak")
    right, visits = sample("right", 60)[0], sample("visits", 60)[0]
    free = sh.CompetingRisks().fit(right, cause=cause)
    yield "CompetingRisks", free, [*INCIDENCES, ("incidence_interval", T, "wear")]
    yield "causes_from_intervals", sh.CompetingRisks().fit(visits, cause=cause), INCIDENCES
    each = {"wear": sh.ParametricHazard("weibull"), "leak": sh.StepHazard("decreasing")}
    hazards = sh.CompetingRisks(each).fit(right, cause=cause)
    yield "causes_with_hazards", hazards, INCIDENCES
    yield "without_a_cause", hazards.without("leak"), HAZARD


if __name__ == "__main__":
    warnings.simplefilter("ignore", sh.DataWarning)
    record = HERE / "answers.json"
    answers = json.loads(record.read_text()) if record.exists() else {}
    for name, fit, questions in (*single_samples(), *counts(), *regressions(), *causes()):
        if not (file := HERE / f"{name}.json").exists():
            fit.save(file)
            answers[name] = [[list(each), answer_to(fit, *each).tolist()] for each in questions]
    lines = (f"{json.dumps(name)}: {json.dumps(each)}" for name, each in answers.items())
    record.write_text("{\n" + ",\n".join(lines) + "\n}\n")
