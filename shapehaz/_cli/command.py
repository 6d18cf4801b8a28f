"""Read, fit, write."""

import argparse
import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from .._files.errors import printable
from .._util import progress
from . import inputs, output
from .arguments import parser
from .cause_shapes import CauseShapeOutput
from .causes import CauseOutput, check_cause_options
from .errors import CommandError
from .fits import FitOutput, check_options
from .forecast import ForecastOutput, check_forecast_options
from .regression import check_regression_options
from .report import report_file
from .shapes import ShapeOutput
from .spelling import in_options
from .suggestions import command_to_try


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    words, options = list(sys.argv[1:] if argv is None else argv), argparse.Namespace()
    try:
        options = parser().parse_args(words)
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            try:
                text = _run(options, caught)
            finally:
                progress.show("")
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            _complain("warning", in_options(message, options))
        _print(text)
    except (CommandError, ValueError, ImportError) as error:
        _complain("error", in_options(str(error), options), command_to_try(error, words))
        return 2
    except MemoryError:
        _complain("error", "out of memory.")
        return 2
    except BrokenPipeError:  # as under `head`; Python would flush again on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        if error.errno == errno.EINVAL:  # which is how Windows reports a closed pipe
            raise BrokenPipeError from error
        raise


def _complain(kind: str, message: str, ending: str = "") -> None:
    print(f"shapehaz: {kind}: {printable(message, 1500)}{ending}", file=sys.stderr)


def _run(options: argparse.Namespace, caught: list[warnings.WarningMessage]) -> str:
    """Write the files, and return what to print."""
    check_cause_options(options)
    check_regression_options(options)
    is_report = options.command == "report"
    sections, files = ([], _report(options, caught)) if is_report else _tabulate(options)
    output.write_all(files)
    return "\n\n".join([*sections, *(f"Wrote {printable(str(path), 500)}" for path in files)])


def _report(
    options: argparse.Namespace, caught: list[warnings.WarningMessage]
) -> dict[Path, bytes]:
    out = output.check_target("--out", options.out, (".html", ".htm"), options.file)
    samples = _read(options)
    return {out: report_file(samples, options, [str(each.message) for each in caught])}


def _tabulate(options: argparse.Namespace) -> tuple[list[str], dict[Path, bytes]]:
    file, images = options.file, (".png", ".svg", ".pdf")
    plot = options.plot and output.check_target("--plot", options.plot, images, file)
    out = options.out and output.check_target("--out", options.out, (".csv", ".json"), file)
    found: FitOutput | ShapeOutput | CauseOutput | CauseShapeOutput | ForecastOutput
    has_causes = options.cause is not None
    if options.command == "fit":
        check_options(options)
        found = (CauseOutput if has_causes else FitOutput).of(_read(options), options)
    elif options.command == "forecast":
        check_forecast_options(options)
        found = ForecastOutput.of(_read(options), options)
    else:
        shapes = CauseShapeOutput if has_causes else ShapeOutput
        found = shapes.of(_read(options), options.confidence_level)

    files = {}
    if plot:
        progress.show("drawing")
        unit = inputs.time_unit(options)
        files[plot] = output.as_image(found.figure(f"time ({unit})" if unit else "time"), plot)
    if out:
        files[out] = found.as_csv() if out.suffix.lower() == ".csv" else found.as_json()
    return found.sections(), files


def _read(options: argparse.Namespace) -> inputs.Samples:
    if options.file != "-":  # where the user may be typing
        progress.show("reading")
    return inputs.read(options)
