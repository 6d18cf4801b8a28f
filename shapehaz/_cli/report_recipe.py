"""The lines of Python that give a report's results."""

import argparse

from .._files.request import Request
from .inputs import grouping_name, request_of


def recipe(options: argparse.Namespace, calls: list[str], comparisons: list[str]) -> list[str]:
    """`calls` use the `data` of each group, and `comparisons` use `everyone` and `groups`."""
    lines = ["import shapehaz as sh", ""]
    if options.example:
        lines += _example_lines(options) + _example_causes(options)
    else:
        lines += _file_lines(options, request_of(options))
    if options.by:
        lines += ["for name, data in samples.items():", "    print(name)"]
    lines += ["    " * bool(options.by) + call for call in calls]
    return lines + comparisons


def regression_lines(
    options: argparse.Namespace, reference: dict[str, str], has_groups: bool
) -> list[str]:
    data = "everyone" if options.by else "data"
    columns = (
        f"{{{grouping_name(options)!r}: groups}} | covariates" if has_groups else "covariates"
    )
    levels = f", reference={reference!r}" * bool(reference)
    return [
        f"model = sh.ProportionalHazards().fit({data}, covariates={columns}{levels})",
        f"print(model.summary({options.confidence_level!r}))",
    ]


def _example_lines(options: argparse.Namespace) -> list[str]:
    name = repr(options.example)
    if options.by:
        return [
            f"everyone, groups = sh.datasets.load({name}), sh.datasets.labels({name})",
            "samples = {name: everyone[groups == name] for name in sorted(set(groups))}",
        ]
    lines = [f"data = sh.datasets.load({name})"]
    return lines + [
        f"covariates = {{{c!r}: sh.datasets.labels({name})}}" for c in options.covariates
    ]


def _example_causes(options: argparse.Namespace) -> list[str]:
    if options.cause is None:
        return []
    call = f"sh.datasets.causes({options.example!r}"
    if options.by:
        return [f"causes = {{name: {call}, group=name) for name in samples}}"]
    return [f"causes = {call})"]


def _file_lines(options: argparse.Namespace, request: Request) -> list[str]:
    given = dict(request.names) | {
        name: list(value) if isinstance(value, tuple) else value
        for name, value in request._asdict().items()
        if name in request.given()
    }
    if len(request.by) == 1:
        given["by"] = request.by[0]
    path = "standard input, saved as a file" if options.file == "-" else options.file
    arguments = ", ".join([repr(path), *(f"{name}={value!r}" for name, value in given.items())])
    target = "samples" if options.by else "data, covariates" if options.covariates else "data"
    target += ", causes" * (options.cause is not None and not options.by)
    lines = [f"{target} = sh.read_lifetimes({arguments})"]
    if options.by and options.cause is not None:
        lines += [
            "causes = {name: each for name, (_, each) in samples.items()}",
            "samples = {name: data for name, (data, _) in samples.items()}",
        ]
    if options.by and options.covariates:
        lines += [
            "columns = [each for _, each in samples.values()]",
            "covariates = {c: [x for each in columns for x in each[c]] for c in columns[0]}",
            "samples = {name: data for name, (data, _) in samples.items()}",
        ]
    if options.by:
        lines += [
            "everyone = sh.Lifetimes.concatenate(samples.values())",
            "groups = [name for name, data in samples.items() for _ in range(len(data))]",
        ]
    return lines
