"""What ``shapehaz fit`` does for covariates, strata and robust errors."""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import NPMLE, AcceleratedLife, ParametricHazard, ProportionalHazards
from .._curves.laws import LAWS
from .._display.groups import new_figure
from .._estimators.model import fit_of
from .._estimators.registry import command_models
from .._files.errors import quoted
from .._files.request import key_of
from .._files.samples import Sample
from .._fits.facts import aligned
from .._regression.estimator import BASELINES
from .._report import answers
from .._util.typing import Floats
from .errors import CommandError
from .inputs import references_of
from .output import rows_of
from .subject import Subject, stated_values

MOST_STRATA = 12  # whose curves are shown


def is_robust(options: argparse.Namespace) -> bool:
    return bool(options.robust or options.cluster)


def check_regression_options(options: argparse.Namespace) -> None:
    """Refuse what the command would leave unused. Also spells --varying as --covariates does."""
    given = [
        name for name in ("strata", "cluster", "robust", "varying") if vars(options).get(name)
    ]
    for name in given[:1] if options.command == "shapes" or options.cause is not None else ():
        user = "shapes" if options.command == "shapes" else "--cause"
        raise CommandError(f"{user} takes no --{name}: its rows are independent, in one stratum.")
    if options.command not in ("fit", "report"):
        return
    spelt = {key_of(name): name for name in options.covariates}
    if options.command == "report":
        spelt |= {key_of(name): name for name in options.by}
    for name in options.varying:
        if key_of(name) not in spelt:
            raise CommandError(f"--varying names {quoted(name)}, which is not in --covariates.")
    options.varying = [spelt[key_of(name)] for name in options.varying]
    if options.cluster and options.robust is False:
        raise CommandError("--cluster serves only robust errors, so leave out --no-robust.")
    if options.command == "fit" and options.strata and not (options.covariates or options.by):
        raise CommandError("--strata needs --covariates or --by. For a curve of each, use --by.")


def check_model(options: argparse.Namespace) -> None:
    stated_values(options)  # which refuses a bad --curve-at before the file is read
    cls = command_models()[options.model][0]
    needs = ["--strata"] * bool(options.covariates and options.strata)
    needs += [f"--{name}" for name in ("cluster", "robust", "varying") if vars(options)[name]]
    if options.covariates and cls is not ParametricHazard:
        needs.append("--covariates")
    if needs and not issubclass(cls, BASELINES) and not options.system:
        raise CommandError(f"--model {options.model} takes no {needs[-1]}. Use --model adaptive.")
    if (
        options.covariates
        and cls is ParametricHazard
        and not LAWS[options.model].is_location_scale
    ):
        raise CommandError(
            f"--model {options.model} takes no --covariates. Use weibull, exponential, lognormal "
            "or loglogistic."
        )
    if options.varying and (options.model != "adaptive" or options.shape or options.tail):
        raise CommandError("--varying needs --model adaptive, with no --shape and no --tail.")
    if options.system and options.cluster and not options.by:
        raise CommandError("With --system, --cluster serves only the test of --by.")


def fitted(estimator: Any, sample: Sample, options: argparse.Namespace) -> Any:
    """Fit the regression whose baseline, or law, is the estimator's."""
    columns = {"covariates": sample.covariates, "reference": references_of(options)}
    if isinstance(estimator, ParametricHazard):
        return AcceleratedLife(estimator.law).fit(sample.data, **columns)  # type: ignore[arg-type]
    baseline = None if isinstance(estimator, NPMLE) else estimator
    model = ProportionalHazards(baseline, robust=options.robust, varying=options.varying or ())
    strata = sample.strata if options.covariates else None
    return model.fit(sample.data, **columns, strata=strata, cluster=sample.cluster)  # type: ignore[arg-type]


def has_infinite_coefficient(fit: Any) -> bool:
    """The curve at the mean covariates then rests on where the fit stopped."""
    return isinstance(fit, ProportionalHazards) and bool(np.isinf(fit.standard_error_).any())


def stress_figure(
    fit: AcceleratedLife, subject: Subject | None, level: float, time_label: str
) -> Any:
    """Draw the data beside the model: on probability paper, and against a single stress."""
    has_one_stress = len(fit.names_) == 1 and not fit.reference_
    figure = new_figure(10.5 if has_one_stress else 7, 4.6)
    paper = figure.add_subplot(1, 1 + has_one_stress, 1, xlabel=time_label)
    fit.plot(at=subject, ax=paper, confidence_level=level)
    if has_one_stress:
        life = figure.add_subplot(1, 2, 2, ylabel=time_label)
        fit.plot("life", at=subject, ax=life, confidence_level=level)
    return figure


def coefficients(fit: Any, level: float) -> Mapping[str, Any]:
    table, covariates = fit.table(level), fit_of(fit).coding.covariates
    references = {name: "".join(x.levels[:1]) for x in covariates for name in x.column_names()}
    table["reference"] = np.array([references.get(x, "") for x in table["covariate"]])
    if getattr(fit, "varying", None):
        table["varies"] = fit_of(fit).effects.is_varying.astype(int)
    return dict(table)


def checks(fit: Any, level: float, at: Floats | None) -> dict[str, Any]:
    """Return the tests and the measures of a regression that apply, by their keys in the JSON."""
    if isinstance(fit, AcceleratedLife):
        result = answers.goodness_of_fit(fit)
        return {} if result is None else {"goodness_of_fit": result._asdict()}
    model, found = fit_of(fit), dict[str, Any]()
    if not np.isnan(concordance := getattr(fit, "concordance_", np.nan)):
        found["concordance"] = concordance
    if any(len(each.levels) > 2 for each in model.coding.covariates):
        found["terms"] = rows_of(fit.term_tests())
    if not fit.varying:
        test = answers.proportionality(fit)
        return found | ({} if test is None else {"proportionality": test._asdict()})
    t = _among_failures(model.effects) if at is None else at
    names = np.array(fit.names_)[model.effects.is_varying].tolist()
    return found | {"effects": {name: rows_of(fit.hazard_ratio(t, name, level)) for name in names}}


def _among_failures(effects: Any) -> Floats:
    """Return times of two digits, with about a tenth of the failures between each two."""
    times = np.interp(
        np.linspace(0.05, 0.95, 10), np.append(0, effects.shares.cumsum()), effects.edges
    )
    rounded = np.unique([float(f"{time:.2g}") for time in times])
    return np.asarray(rounded[(rounded > effects.edges[0]) & (rounded <= effects.end)])


def check_lines(found: Mapping[str, Any], interval: str) -> list[str]:
    lines = []
    if test := found.get("proportionality"):
        lines.append(f"  test that the ratios stay the same: {answers.p_text(test['pvalue'])}")
    if test := found.get("goodness_of_fit"):
        pvalue = answers.p_text(test["pvalue"])
        lines.append(f"  test that the model fits every set of covariates: {pvalue}")
    if "concordance" in found:
        lines.append(f"  concordance: {found['concordance']:.3f}, where chance gives 0.5")
    if terms := found.get("terms"):
        lines += ["", f"Tests of no effect ({terms[0]['method']})"]
        lines.append(_table(terms, ("term", "statistic", "df", "pvalue")))
    for name, rows in found.get("effects", {}).items():
        lines += ["", f"Hazard ratio of {name} over time", _table(rows, tuple(rows[0]))]
        lines.append(f"  low and high: {interval} for the ratio")
    return lines


def _table(rows: list[dict[str, Any]], names: tuple[str, ...]) -> str:
    return aligned({name: [row[name] for row in rows] for name in names}, 4)
