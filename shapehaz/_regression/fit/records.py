"""What a saved regression holds, and how it is read again."""

from typing import Any

import numpy as np

from ..._curves.discrete import RiseCurve
from ..._data.band_table import BandTable
from ..._data.covariates import Coding, Covariate
from ..._data.exposures import exposures_record, read_exposures
from ..._data.lifetimes import Lifetimes, with_columns
from ..._data.risk_table import RiskTable
from ..._data.samples import are_observed, require_non_negative
from ..._data.saved_rows import data_record, read_data
from ..._util.records import Record
from ..._util.results import ScopedConvergence, read_convergence
from ..._util.typing import Floats, Indices
from ..solver.bands import BandRows, baseline_table, stand_in
from ..solver.fitting import RegressionSolution, baseline_criterion, tabulated
from ..solver.rows import Rows, in_strata
from ..solver.separation import infinite_coefficients
from ..solver.shaped import Baseline, BaselineOptions
from ..solver.varying import Effects
from .bands import BandRegressionFit
from .coefficients import PROOFS, Settings
from .model import BASELINE_FITS, RegressionFit, baseline_fit
from .varying import VaryingFit


def record_of(fit: RegressionFit) -> dict[str, Any]:
    solution, rows, convergence = fit.solution, fit.solution.rows, fit.solution.convergence
    baselines = [
        (baseline_fit(fit.data, each) if isinstance(each, Baseline) else each).record()
        for each in solution.baselines or ()
    ]
    numbers = {
        "coef": solution.coef,
        "covariance": solution.covariance,
        "robust_covariance": fit.sandwich,
        "infinite": solution.is_infinite.astype(int),
        "log_likelihood": solution.log_likelihood,
        "convergence": convergence._asdict() | {"scope": convergence.scope},
        "baseline": baselines[0] if len(baselines) == 1 else None,
        "baselines": baselines if len(baselines) > 1 else None,
    }
    if isinstance(fit, VaryingFit):
        numbers["effects"] = fit.effects._asdict() | {"is_varying": fit.effects.is_varying * 1}
    return {
        "fit": numbers,
        "covariates": covariates_record(fit.coding, rows),
        "rows": {
            "count": rows.n_given,
            "strata": list(rows.strata),
            "strata_columns": fit.coding.strata,
            "sampled": rows.is_sampled,
            **{name: rows.column(name) for name in ("place", "stratum", "cluster")},
        },
        "data": exposures_record(fit.band_rows.data)
        if isinstance(fit, BandRegressionFit)
        else data_record(fit.data),
    }


def covariates_record(coding: Coding, rows: Rows) -> dict[str, Any]:
    covariates = coding.covariates
    return {
        "names": [each.name for each in covariates],
        "levels": {each.name: each.levels for each in covariates if each.levels},
        "centres": rows.centres,
        "scales": rows.scales,
        "values": rows.design.numbers,
        "codes": None if rows.places is None else rows.design.codes,
    }


def read_fit(document: Record, settings: Settings, varies: bool) -> RegressionFit:
    if document.record("data").has("exposure"):
        return _read_bands(document, settings)
    data, fit = read_data(document.record("data")), document.record("fit")
    document.require("data", are_observed(data).all(), "be observed, and in order")
    coding, rows = _read_rows(document, data)
    solution, options = _read_coefficients(fit, rows), settings.options
    if varies:
        require_non_negative(data)
        return VaryingFit(coding, settings, solution, _read_effects(fit.record("effects"), rows))
    if options is not None:
        require_non_negative(data)
        kept, plain = tabulated(rows, options)
        fit.require("baseline", len(kept.data) == len(data), "cover the data")
        tables = [
            part.table_at(solution.coef) for part in baseline_criterion(rows, options, plain).parts
        ]
        solution = solution._replace(baselines=_read_baselines(fit, tables, options))
    elif not rows.has_only_times:
        records = _baseline_records(fit, len(rows.strata) or 1)
        solution = solution._replace(baselines=list(map(RiseCurve.from_record, records)))
    is_robust = rows.needs_sandwich(settings.robust)
    sandwich = (
        _read_covariance(fit, "robust_covariance", solution.coef.size) if is_robust else None
    )
    return RegressionFit(coding, settings, solution, sandwich)


def _read_bands(document: Record, settings: Settings) -> BandRegressionFit:
    data, fit = read_exposures(document.record("data")), document.record("fit")
    document.require("data", data.exposure.all(), "have exposure in every row")
    coding, rows = _read_rows(document, stand_in(data))
    table, solution = BandRows(data, BandTable.of(data), rows), _read_coefficients(fit, rows)
    if settings.options is not None:
        tables = [baseline_table(part, solution.coef) for part in table.by_stratum()]
        solution = solution._replace(baselines=_read_baselines(fit, tables, settings.options))
    return BandRegressionFit(coding, settings, solution, table)


def _read_coefficients(fit: Record, rows: Rows) -> RegressionSolution:
    """Return a saved solution, without its baselines."""
    coef = fit.array("coef", rows.centres.shape)
    covariance = _read_covariance(fit, "covariance", coef.size)
    fit.require("coef", (np.abs(coef) < 1e100).all(), "be under 1e100")
    outcome = fit.record("convergence")
    scope = outcome.choice("scope", PROOFS)
    convergence = ScopedConvergence.of(*read_convergence(outcome), scope)
    if fit.has("infinite"):
        is_infinite = fit.array("infinite", coef.shape, 0) > 0
    else:  # version 1 did not say which
        is_infinite = (
            np.zeros(coef.size, bool) if convergence.converged else infinite_coefficients(rows)
        )
    value = fit.number("log_likelihood", is_finite=False)
    return RegressionSolution(rows, coef, covariance, is_infinite, None, value, convergence)


def _read_covariance(record: Record, key: str, size: int) -> Floats:
    covariance = record.array(key, (size, size))
    record.require(key, (covariance.diagonal() > 0).all(), "have a positive diagonal")
    return covariance


def _baseline_records(fit: Record, count: int) -> list[Record]:
    records = [fit.record("baseline")] if count == 1 else fit.records("baselines")
    fit.require("baselines", len(records) == count, "match the strata")
    return records


def _read_baselines(
    fit: Record, tables: list[RiskTable], options: BaselineOptions
) -> list[Baseline]:
    read = BASELINE_FITS[type(options)].read_solution
    pairs = zip(_baseline_records(fit, len(tables)), tables, strict=True)
    return [Baseline(table, options, read(record, table, options)) for record, table in pairs]


def _read_effects(record: Record, rows: Rows) -> Effects:
    is_varying, edges = (
        record.array("is_varying", rows.centres.shape, 0) > 0,
        record.ascending("edges"),
    )
    record.require("edges", edges.size > 2, "make two bins or more")
    size, n_strata = edges.size - 1, len(rows.strata) or 1
    count = int(np.where(is_varying, size, 1).sum())
    return Effects(
        is_varying,
        edges,
        record.array("shares", (size,), 0),
        record.number("rate", 5e-324),
        record.number("end", edges.item(0)),
        record.array("baselines", (n_strata, size)),
        record.array("shared", (count,)),
        _read_covariance(record, "covariance", count),
        record.array("crossed", (n_strata, size, size + count)),
    )


def _read_rows(document: Record, data: Lifetimes) -> tuple[Coding, Rows]:
    coding, rows = read_covariates(document.record("covariates"), data)
    if document.has("rows"):  # which version 1 has not
        rows = _with_labels(saved := document.record("rows"), rows)
        coding = coding._replace(strata=tuple(saved.texts("strata_columns")))
    keys = in_strata(rows.data, data.left)
    document.require("data", (keys[:-1] <= keys[1:]).all(), "be observed, and in order")
    return coding, rows


def read_covariates(record: Record, data: Lifetimes) -> tuple[Coding, Rows]:
    levels, covariates = record.record("levels"), []
    for name in record.texts("names"):
        labels = levels.texts(name) if levels.has(name) else []
        levels.require(name, len(labels) != 1, "hold two levels or more")
        covariates.append(Covariate(name, tuple(labels)))
    coding = Coding(tuple(covariates))
    width, places = len(coding.names()), None
    if record.has("codes"):
        # A row with each covariate's first contrast shows how they are laid out.
        _, places, firsts, _ = coding.assembled([np.ones(1, np.intp)] * len(covariates), 1)
        codes = _read_indices(record, "codes", (len(data), firsts.size), width + 1)
        is_own = (codes.min(axis=0) == firsts).all() and not np.isin(codes, places).any()
        record.require("codes", firsts.size and is_own, "be the columns of their factors")
        data = with_columns(data, codes=codes.astype(np.intc))
    x = record.array("values", (len(data), width if places is None else places.size), -1)
    scales = record.array("scales", (width,), 1e-150)
    record.require("values", (x <= 1).all(), "be at most 1")
    record.require("scales", (scales < 1e150).all(), "be under 1e150")
    return coding, Rows(with_columns(data, x=x), record.array("centres", (width,)), scales, places)


def _with_labels(record: Record, rows: Rows) -> Rows:
    size, count, strata = len(rows.data), record.count("count"), record.texts("strata")
    record.require("count", count < 2**31, "be under 2**31")
    limits = {"place": count, "cluster": size, "stratum": len(strata)}
    columns = {
        name: _read_indices(record, name, (size,), limit)
        for name, limit in limits.items()
        if record.has(name) or (name == "stratum" and strata)
    }
    used = np.unique(columns.get("stratum", []))
    record.require("stratum", used.size == len(strata), "have each of the strata")
    data = with_columns(rows.data, closed=None, **columns)
    rows = rows._replace(data=data, strata=strata, n_given=count)
    return rows.as_sample() if record.flag("sampled") else rows


def _read_indices(record: Record, key: str, shape: tuple[int, ...], stop: int) -> Indices:
    values = record.array(key, shape, 0)
    record.require(key, ((values < stop) & (values % 1 == 0)).all(), f"be whole, and under {stop}")
    return values.astype(np.intp)
