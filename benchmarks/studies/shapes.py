"""The size and power of the check of shapes, and the coverage and width of its bands."""

import warnings
from typing import Any

import numpy as np
from numpy.random import Generator

import shapehaz as sh

from ..report import write_table
from .conditions import CONDITIONS, LAWS
from .designs import Design, Floats
from .hazards import TEXTBOOK_HAZARDS
from .simulation import covers, replicate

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
DESIGNS = {name: Design(hazard, thinning=4) for name, (_, hazard) in TEXTBOOK_HAZARDS.items()}


def true_shapes(shape: str | None, is_convex: bool, is_constant: bool) -> list[str]:
    if is_constant:
        return list(SHAPES)
    wider = ["unimodal", "bathtub"] if shape in ("increasing", "decreasing") else []
    return [*filter(None, [shape]), *wider, *["convex"] * is_convex]


def outcomes(data: sh.Lifetimes, hazard: Any, truths: list[str], t: float) -> list[float]:
    """Say whether each shape goes, each band holds and a fit warns; add the ratio of widths."""
    check, held, ratio = sh.check_shapes(data), [np.nan, np.nan], np.nan
    shape: Any = next((shape for shape in truths if shape != "constant"), None)
    estimators = [shape and sh.StepHazard(shape), "convex" in truths and sh.ConvexHazard()]
    with warnings.catch_warnings(record=True, action="always") as caught:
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
    design = DESIGNS[name]
    median = float(np.interp(np.log(2), design.cumulative, design.ages))
    return outcomes(sh.Lifetimes(*design.sample(n, rng)), design.hazard, truths_of(name), median)


def rejections(rng: Generator, name: str, n: int) -> list[bool]:
    allowed = sh.check_shapes(*DESIGNS[name].sample(n, rng)).allowed
    return [shape not in allowed for shape in SHAPES]


def monotone_rejects(rng: Generator, name: str, n: int) -> list[bool]:
    sample = DESIGNS[name].sample(n, rng)
    shapes: Any = SHAPES[1:3]
    return [
        sh.monotone_hazard_test(*sample, shape=shape, n_resamples=19, rng=rng).pvalue <= 0.05
        for shape in shapes
    ]


def in_field(rng: Generator, condition: str, law: str) -> list[float]:
    truths = true_shapes("increasing", True, law == "flat")
    return outcomes(CONDITIONS[condition].draw(rng, LAWS[law]), LAWS[law].hazard, truths, 1.0)


def percent(values: Floats) -> str:
    return "" if np.isnan(values).all() else f"{100 * np.mean(values):.1f}"


def validity(results: Floats, truths: list[str]) -> list[str]:
    is_true = np.isin(SHAPES, truths)
    return [percent(results[:, :6][:, is_true].any(axis=1)), *map(percent, results[:, 6:9].T)]


def designs() -> None:
    valid, power = [], []
    for name in TEXTBOOK_HAZARDS:
        large, truths = replicate(on_design, N_SAMPLES, name, 1000), truths_of(name)
        ratios = large[~np.isnan(large[:, 9]), 9]
        if truths:
            valid.append(
                [
                    f"`{name}`",
                    *validity(large, truths),
                    f"{np.median(ratios):.2f}" if ratios.size else "",
                ]
            )
        if name == "constant":
            continue
        small = replicate(rejections, N_SAMPLES, name, 200).mean(axis=0)
        cells = [
            f"{100 * a:.0f} / {100 * b:.0f}"
            for a, b in zip(small, large[:, :6].mean(axis=0), strict=True)
        ]
        tests = [
            replicate(monotone_rejects, N_MONOTONE_TESTS, name, n).mean(axis=0)
            for n in (200, 1000)
        ]
        for index in (1, 2):
            cells[index] += " ({:.0f} / {:.0f})".format(*(100 * test[index - 1] for test in tests))
        power.append(
            [
                f"`{name}`",
                *(
                    "" if shape in truths else cell
                    for shape, cell in zip(SHAPES, cells, strict=True)
                ),
            ]
        )
    header = ["Any true shape rejected", "Step band holds", "Convex band holds", "A fit warns"]
    write_table("shapes validity", ["Hazard", *header, "Width"], valid)
    write_table("shapes power", ["Hazard", *map(str.capitalize, SHAPES)], power)


def field() -> None:
    rows = []
    for condition, (_, kind, step, _) in CONDITIONS.items():
        has_overlaps = "missed" in condition or condition.startswith("Late entry, ")
        if kind in ("exact", "entry", "tied") or (step and not has_overlaps):
            each = [
                validity(
                    replicate(in_field, N_SAMPLES, condition, law),
                    true_shapes("increasing", True, law == "flat"),
                )
                for law in ("flat", "linear", "curved")
            ]
            rows.append([condition, *(" / ".join(figures) for figures in zip(*each, strict=True))])
    header = ["Any true shape rejected", "Step band holds", "Convex band holds", "A fit warns"]
    write_table("coverage shapes", [f"{N_SAMPLES:,} samples each", *header], rows)


def main() -> None:
    designs()
    field()
