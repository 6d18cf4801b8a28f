"""The size and power of the check of shapes, and the coverage and width of its bands."""

from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh
from shapehaz._util.typing import Floats

from .cells import LEVEL, Table, conditions_heading, marked, percent
from .conditions import CONDITIONS, FORMS, LAWS
from .designs import Design
from .hazards import TEXTBOOK_HAZARDS
from .simulation import covers, recording, replicate

N_SAMPLES = 1000
N_MONOTONE_TESTS = 200
SHAPES = ("constant", "increasing", "decreasing", "unimodal", "bathtub", "convex")
# The hazard of `weibull_rising`, 2.5 t**1.5, is convex; `plateau` and `jump` are not.
CONVEX = (
    "constant",
    "weibull_rising",
    "weibull_falling",
    "gompertz",
    "hockey_stick",
    "bathtub",
    "burn_in",
)
VALIDITY = ("A true shape is rejected", "Step band", "Convex band", "A fit warns")


@cache
def design_of(name: str) -> Design:
    return Design(TEXTBOOK_HAZARDS[name][1], thinning=4)


def true_shapes(shape: str | None, is_convex: bool, is_constant: bool) -> list[str]:
    if is_constant:
        return list(SHAPES)
    wider = ["unimodal", "bathtub"] if shape in ("increasing", "decreasing") else []
    return [*filter(None, [shape]), *wider, *["convex"] * is_convex]


def outcomes(data: sh.Lifetimes, hazard: Any, truths: list[str], t: float) -> list[float]:
    """Say whether each shape is rejected, each band holds and a fit warns; add a width ratio."""
    check, held, ratio = sh.check_shapes(data), [np.nan, np.nan], np.nan
    shape: Any = next((shape for shape in truths if shape != "constant"), None)
    estimators = [shape and sh.StepHazard(shape), "convex" in truths and sh.ConvexHazard()]
    with recording() as caught:
        fits = [estimator and estimator.fit(data) for estimator in estimators]
    for index, fit in enumerate(fits):
        if fit:
            band = fit.confidence_band()
            ends = np.append(band.time[:-1] + 1e-12, band.time[1:] - 1e-12)
            held[index] = covers(band(ends), hazard(ends)).all(where=~np.isnan(band(ends).low))
            if index == 0 and shape in SHAPES[1:3] and data.censoring == "right":
                ratio = np.ptp(band(t)) / np.ptp(fit.confidence_interval(t))
    has_warned = any(warning.category is sh.ShapeWarning for warning in caught)
    return [*(shape not in check.allowed for shape in SHAPES), *held, has_warned, ratio]


def truths_of(name: str) -> list[str]:
    return true_shapes(TEXTBOOK_HAZARDS[name][0], name in CONVEX, name == "constant")


def on_design(rng: Generator, name: str, n: int) -> list[float]:
    design = design_of(name)
    median = float(np.interp(np.log(2), design.cumulative, design.ages))
    return outcomes(sh.Lifetimes(*design.sample(n, rng)), design.hazard, truths_of(name), median)


def rejections(rng: Generator, name: str, n: int) -> list[bool]:
    allowed = sh.check_shapes(*design_of(name).sample(n, rng)).allowed
    return [shape not in allowed for shape in SHAPES]


def monotone_rejects(rng: Generator, name: str, n: int) -> list[Any]:
    sample = design_of(name).sample(n, rng)
    shapes: Any = SHAPES[1:3]
    return [
        sh.monotone_hazard_test(*sample, shape=shape, n_resamples=19, rng=rng).pvalue <= LEVEL
        for shape in shapes
    ]


def in_field(rng: Generator, condition: str, law: str) -> list[float]:
    truths = true_shapes("increasing", True, law == "flat")
    return outcomes(CONDITIONS[condition].draw(rng, LAWS[law]), LAWS[law].hazard, truths, 1.0)


def validity(results: Floats, truths: list[str]) -> list[str]:
    rejected = results[:, :6][:, np.isin(SHAPES, truths)].any(axis=1).mean()
    step, convex, warned = results[:, 6:9].mean(axis=0)
    bands = (marked(share, N_SAMPLES, warned) for share in (step, convex))
    return [marked(rejected, N_SAMPLES, is_test=True), *bands, percent(warned)]


@cache
def _on_large_samples(name: str) -> Floats:
    return replicate(on_design, N_SAMPLES, name, 1000)


def validity_table() -> Table:
    rows = []
    for name in filter(truths_of, TEXTBOOK_HAZARDS):
        large = _on_large_samples(name)
        ratios = large[~np.isnan(large[:, 9]), 9]
        width = f"{np.median(ratios):.2f}" if ratios.size else ""
        rows.append([f"`{name}`", *validity(large, truths_of(name)), width])
    return Table([f"Hazard ({N_SAMPLES:,} samples)", *VALIDITY, "Band's relative width"], rows)


def power_table() -> Table:
    def pairs(small: Floats, large: Floats) -> list[str]:
        shares = zip(small.mean(axis=0), large.mean(axis=0), strict=True)
        return [f"{percent(a, 0)} / {percent(b, 0)}" for a, b in shares]

    rows = []
    for name in (name for name in TEXTBOOK_HAZARDS if name != "constant"):
        small = replicate(rejections, N_SAMPLES, name, 200)
        found = dict(zip(SHAPES, pairs(small, _on_large_samples(name)[:, :6]), strict=True))
        tests = pairs(
            *(replicate(monotone_rejects, N_MONOTONE_TESTS, name, n) for n in (200, 1000))
        )
        for shape, test in zip(SHAPES[1:3], tests, strict=True):
            found[shape] += f" ({test})"
        rows.append([f"`{name}`", *("" if x in truths_of(name) else found[x] for x in SHAPES)])
    return Table([f"Hazard ({N_SAMPLES:,} samples)", *map(str.capitalize, SHAPES)], rows)


def field_table() -> Table:
    rows = []
    for condition, (_, kind, step, _) in CONDITIONS.items():
        has_overlaps = "missed" in condition or condition.startswith("Late entry, ")
        if kind in ("exact", "entry", "tied") or (step and not has_overlaps):
            each = [
                validity(
                    replicate(in_field, N_SAMPLES, condition, form),
                    true_shapes("increasing", True, form == "flat"),
                )
                for form in FORMS
            ]
            rows.append([condition, *(" / ".join(figures) for figures in zip(*each, strict=True))])
    return Table([conditions_heading(N_SAMPLES), *VALIDITY], rows)


TABLES = {
    "shapes-field": field_table,
    "shapes-validity": validity_table,
    "shapes-power": power_table,
}
