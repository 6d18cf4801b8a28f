"""Read, fit, report."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import (
    NPMLE,
    AdaptiveHazard,
    ConvexHazard,
    KernelHazard,
    Lifetimes,
    ShapeCheck,
    StepHazard,
    check_shapes,
    datasets,
)
from .._data.samples import without_weightless_rows
from .._files.errors import Notes, printable, quoted
from .._files.request import ROLES, Request
from .._files.samples import Sample, read_samples
from .._util.exceptions import RowError
from . import output
from .arguments import parser
from .errors import CommandError
from .shapes import ShapeReport


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            report = _run(parser().parse_args(argv))
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            _complain("warning", message)
        print(report, flush=True)
    except (CommandError, ValueError, ImportError) as error:
        _complain("error", str(error))
        return 2
    except MemoryError:
        _complain("error", "out of memory.")
        return 2
    except BrokenPipeError:  # as under `head`; Python would flush again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


def _complain(kind: str, message: str) -> None:
    print(f"shapehaz: {kind}: {printable(message, 1000)}", file=sys.stderr)


def _run(options: argparse.Namespace) -> str:
    file = options.file
    plot = options.plot and output.check_target(
        "--plot", options.plot, (".png", ".svg", ".pdf"), file
    )
    out = options.out and output.check_target("--out", options.out, (".csv", ".json"), file)
    if options.command == "fit" and options.shape and options.model != "adaptive":
        raise CommandError(f"--shape needs --model adaptive; --model {options.model} has its own.")
    if options.command == "fit" and options.given is not None and options.model != "npmle":
        raise CommandError("--given needs --model npmle.")
    samples, level = _read(options), options.confidence_level
    report: output.FitReport | ShapeReport
    if options.command == "fit":
        outcomes = [_fit_group(group, sample, options) for group, sample in samples.items()]
        report = output.FitReport(outcomes, options.model, level)
    else:
        report = ShapeReport(
            {group: _check_group(group, sample, level) for group, sample in samples.items()}
        )

    files = {}
    if plot:
        unit = datasets.describe(options.example).unit if options.example else ""
        files[plot] = output.as_image(report.figure(f"time ({unit})" if unit else "time"), plot)
    if out:
        files[out] = report.as_csv() if out.suffix.lower() == ".csv" else report.as_json()
    output.write_all(files)
    return "\n\n".join(
        [*report.sections(), *(f"Wrote {printable(str(path), 500)}" for path in files)]
    )


def _read(options: argparse.Namespace) -> dict[str | None, Sample]:
    given = vars(options)
    names = {role: given[role] for role in ROLES if given[role] is not None}
    request = Request(names, **{name: given[name] for name in Request._fields[1:]})._replace(
        event_value=tuple(options.event_value), censored_value=tuple(options.censored_value)
    )
    if options.example is None:
        notes: Notes = []
        samples = read_samples(options.file, request, notes)
        for note in notes:
            warnings.warn(note, stacklevel=1)
        return samples
    if request.given() - {"by"}:
        raise CommandError("the options for columns and reading need a FILE, not --example.")
    if options.by is None:
        return {None: Sample(datasets.load(options.example))}
    groups = datasets.describe(options.example).groups
    if not groups or options.by.casefold() != "group":
        has = "only --by group" if groups else "no groups"
        raise CommandError(f"the example {options.example} has {has}.")
    return {group: Sample(datasets.load(options.example, group=group)) for group in groups}


@contextmanager
def _speaking_of(group: str | None, sample: Sample) -> Iterator[None]:
    """Name the group in errors and warnings, and give a bad row its place in the file."""
    prefix = "" if group is None else f"group {quoted(group)}: "
    try:
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            yield
    except RowError as error:
        raise sample.explain(error) from error
    except ValueError as error:
        raise CommandError(f"{prefix}{error}") from error
    for warning in caught:
        warnings.warn(f"{prefix}{warning.message}", stacklevel=1)


def _check_group(group: str | None, sample: Sample, level: float) -> ShapeCheck:
    with _speaking_of(group, sample):
        return check_shapes(sample.data, confidence_level=level)


def _fit_group(group: str | None, sample: Sample, options: argparse.Namespace) -> output.Outcome:
    is_timed = without_weightless_rows(sample.data).censoring == "right"
    if not is_timed and options.model.startswith(("smooth", "unimodal")):
        raise CommandError(
            f"--model {options.model} needs exact or right-censored times. For intervals use "
            "adaptive, convex, increasing, decreasing, bathtub or npmle."
        )
    with _speaking_of(group, sample):
        fit = _estimator(options.model, options.shape, options.given).fit(sample.data)
        times = _round_times(fit) if options.at is None else np.concatenate(options.at)
        table = fit.table(times, options.confidence_level)
        if np.isnan(table["survival"]).any():
            warnings.warn("times outside the domain have no estimate.", stacklevel=1)
        last = _last_seen(sample.data)
        if options.model == "npmle" and (times > last).any() and fit.survival(last) > 0:
            message = "Past it, survival is only known to be at most the value shown."
            warnings.warn(f"follow-up ends at {last:.10g}. {message}", stacklevel=1)
    return output.Outcome(group, fit, table)


def _last_seen(data: Lifetimes) -> float:
    ends = np.where(data.right < np.inf, data.right, data.left)
    return float(ends[data.weights > 0].max())


def _estimator(model: str, shape: Any, given: float | None) -> Any:
    if model == "adaptive":
        return AdaptiveHazard(shape)
    if model == "convex":
        return ConvexHazard()
    if model == "npmle":
        return NPMLE(given=given)
    shape = model.removeprefix("smooth-")
    return StepHazard(shape) if shape == model else KernelHazard(shape)


def _round_times(fit: Any) -> Any:
    """Return about ten round times inside the estimate, whose ends are its weakest part."""
    start, end = fit.table(confidence_level=None)["time"][[0, -1]]
    exponent = int(np.floor(np.log10((end - start) / 12)))
    step = min(m for m in (1, 2, 5, 10) if m * 10.0**exponent >= (end - start) / 12)
    multiples = range(
        int(start // (step * 10.0**exponent)), int(end // (step * 10.0**exponent)) + 1
    )
    times = np.unique([float(f"{multiple * step}e{exponent}") for multiple in multiples])
    return times[(times > start) & (times < end)]
