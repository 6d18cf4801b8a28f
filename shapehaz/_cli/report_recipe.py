"""The lines of Python that give a report's page, and the fits behind it."""

import argparse
from typing import Any

from .inputs import grouping_name, references_of, request_of

_ARGUMENTS = {"causes": "cause"}  # of `report`, where they differ from the variables


def recipe(options: argparse.Namespace, settings: dict[str, Any], left_out: set[str]) -> list[str]:
    asked = options.covariates, options.cause is not None, options.strata, options.cluster
    names = [x for x, on in zip(("covariates", "causes", "strata", "cluster"), asked, strict=True) if on]
    lines = ["import shapehaz as sh", ""]
    lines += _example_lines(options) if options.example else _file_lines(options, names)
    by = [f"by={{{grouping_name(options)!r}: groups}}"] * bool(options.by)
    columns = [f"{_ARGUMENTS.get(name, name)}={name}" for name in names]
    arguments = ["data", *by, *columns, *(f"{name}={x!r}" for name, x in settings.items())]
    lines.append(f"page = sh.report({', '.join(arguments)})")
    if options.covariates and "the hazard ratios" not in left_out:
        lines.append(_model_line(options, settings, names))

    estimator = "NPMLE" if "the hazard" in left_out else "AdaptiveHazard"
    rows = "[groups == name]" * bool(options.by)
    fits = [f"fit = sh.{estimator}().fit(data{rows})"] * (
        estimator != "NPMLE" or not (options.system or options.exposure)
    )
    if options.cause is not None and "the causes" not in left_out:
        fits.append(f"risks = sh.CompetingRisks().fit(data{rows}, cause=causes{rows})")
    elif options.cause is not None and options.by:
        fits += [f"if any(causes{rows}):", f"    risks = sh.CompetingRisks().fit(data{rows}, cause=causes{rows})"]
    if options.by and fits:
        return [*lines, "for name in dict.fromkeys(groups):", *(f"    {line}" for line in fits)]
    return lines + fits


def _model_line(options: argparse.Namespace, settings: dict[str, Any], names: list[str]) -> str:
    own = ", ".join(f"{x}={settings[x]!r}" for x in ("robust", "varying") if x in settings)
    columns, reference = "covariates", repr(settings.get("reference", {}))
    if options.by:
        group = repr(grouping_name(options))
        columns = f"{{{group}: groups}} | covariates"
        if settings.get("reference", {}) == references_of(options):
            reference = f"{{{group}: groups[0]}}" + f" | {reference}" * (reference != "{}")
    arguments = [f"covariates={columns}", *[f"reference={reference}"] * (reference != "{}")]
    arguments += [f"{name}={name}" for name in names if name in ("strata", "cluster")]
    return f"model = sh.ProportionalHazards({own}).fit(data, {', '.join(arguments)})"


def _example_lines(options: argparse.Namespace) -> list[str]:
    name = repr(options.example)
    lines = [f"data = sh.datasets.load({name})"]
    lines += [f"groups = sh.datasets.labels({name})"] * bool(options.by)
    lines += [f"covariates = {{{x!r}: sh.datasets.labels({name})}}" for x in options.covariates]
    return lines + [f"causes = sh.datasets.causes({name})"] * (options.cause is not None)


def _file_lines(options: argparse.Namespace, names: list[str]) -> list[str]:
    return []
