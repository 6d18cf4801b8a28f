"""The lines of Python that give a report's page, and the fits behind it."""

import argparse
from typing import Any

from .inputs import request_of

# What `read_lifetimes` may return after the data, by the names that `report` has for it.
_COLUMNS = "covariates", "cause", "strata", "cluster"
_RISKS = "risks = sh.CompetingRisks().fit(data, cause="
_GROUPS = "groups = np.repeat(list(samples), list(map(len, samples.values())))"


def recipe(options: argparse.Namespace, settings: dict[str, Any], left_out: set[str]) -> list[str]:
    """`settings` are the arguments of `report` that are no data."""
    names = [name for name in _COLUMNS if vars(options)[name] not in (None, [])]
    lines = [*["import numpy as np"] * bool(options.by and names), "import shapehaz as sh", ""]
    lines += _example_lines(options) if options.example else _file_lines(options, names)
    arguments = ["samples" if options.by else "data", *(f"{name}={name}" for name in names)]
    arguments += [f"{name}={value!r}" for name, value in settings.items()]
    lines += [f"page = sh.report({', '.join(arguments)})", ""]

    is_counted = bool(options.system or options.exposure)
    estimator = "NPMLE" if "the hazard" in left_out and not is_counted else "AdaptiveHazard"
    fits = [f"fit = sh.{estimator}().fit(data)"]
    if options.cause is not None and options.by:
        lines.append(_GROUPS)
        fits += ["if any(own := cause[groups == name]):", f"    {_RISKS}own)"]
    elif options.cause is not None and "the causes" not in left_out:
        fits.append(f"{_RISKS}cause)")
    lines += ["for name, data in samples.items():"] * bool(options.by)
    lines += ["    " * bool(options.by) + line for line in fits]
    if (
        options.covariates
        and "the hazard ratios" not in left_out
        and not (is_counted and options.by)
    ):
        lines += _model_lines(settings, names, bool(options.by))
    return lines


def _model_lines(settings: dict[str, Any], names: list[str], has_groups: bool) -> list[str]:
    lines, reference = [], settings.get("reference", {})
    if has_groups:
        lines = [
            "data = sh.Lifetimes.concatenate(samples.values())",
            _GROUPS,
            f"covariates = {{{settings['by']!r}: groups}} | covariates",
        ]
    own = ", ".join(f"{x}={settings[x]!r}" for x in ("robust", "varying") if x in settings)
    arguments = [f"{name}={name}" for name in names] + [f"reference={reference!r}"] * bool(
        reference
    )
    return [*lines, f"model = sh.ProportionalHazards({own}).fit(data, {', '.join(arguments)})"]


def _example_lines(options: argparse.Namespace) -> list[str]:
    name, has_causes = repr(options.example), options.cause is not None
    if options.by:
        causes = f"[sh.datasets.causes({name}, group=x) for x in samples]"
        return [
            f"names = sh.datasets.describe({name}).groups",
            f"samples = {{x: sh.datasets.load({name}, group=x) for x in names}}",
            *[f"cause = np.concatenate({causes})"] * has_causes,
        ]
    lines = [f"data = sh.datasets.load({name})"]
    lines += [f"covariates = {{{x!r}: sh.datasets.labels({name})}}" for x in options.covariates]
    return lines + [f"cause = sh.datasets.causes({name})"] * has_causes


def _file_lines(options: argparse.Namespace, names: list[str]) -> list[str]:
    path = "standard input, saved as a file" if options.file == "-" else options.file
    given = (f"{name}={value!r}" for name, value in request_of(options).arguments().items())
    call = f"sh.read_lifetimes({', '.join([repr(path), *given])})"
    if not options.by:
        return [f"{', '.join(['data', *names])} = {call}"]
    lines = [f"samples = {call}"]
    for place, name in enumerate(names, 1):
        column = f"each[{place}]{'[x]' * (name == 'covariates')}"
        whole = f"np.concatenate([{column} for each in samples.values()])"
        if name == "covariates":
            whole = f"{{x: {whole} for x in {options.covariates!r}}}"
        lines.append(f"{name} = {whole}")
    return lines + ["samples = {name: each[0] for name, each in samples.items()}"] * bool(names)
