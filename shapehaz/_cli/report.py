"""The options of ``shapehaz report``, and its call of the library."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from .. import datasets, report
from .._files.errors import quoted
from .._files.samples import Sample
from .._report.cautions import LEFT_OUT
from .._report.origin import Origin, read_from
from .inputs import Samples, all_groups, grouping_name, reference_group, references_of, time_unit
from .parsing import add_level, number
from .report_recipe import recipe

# The options that `report` takes under the same names.
_PASSED_ON = (
    *("title", "words", "per", "b_life", "log_time", "horizon", "max_age"),
    *("planned_cost", "failure_cost", "robust", "varying"),
)
_CLINICAL, _OF_AGE = {"words": "clinical"}, {"words": "general", "time_name": "age"}
# How to speak of the examples that are no engineer's.
_EXAMPLES: dict[str, dict[str, str]] = {
    **dict.fromkeys(("angina", "cosmesis", "gbsg", "mgus2"), _CLINICAL),
    **dict.fromkeys(("marijuana", "us_life_table"), _OF_AGE),
    "channing": _OF_AGE | {"unit": "months"},
    "baboon": {"words": "general"},
}
_CONTROLS = {"gbsg": "no_hormone", "cosmesis": "RT"}


def add_report_options(command: argparse.ArgumentParser) -> None:
    page = command.add_argument_group("the page")
    page.add_argument(
        "--out",
        default="report.html",
        metavar="PAGE",
        help="the HTML file to write; default: report.html",
    )
    page.add_argument(
        "--title", metavar="TEXT", help="the page's heading; default: the file's name"
    )
    page.add_argument(
        "--words",
        choices=("engineering", "clinical", "general"),
        help="the page's vocabulary: units, failures and age (engineering, the default); "
        "patients, events and follow-up (clinical); or subjects, events and time (general)",
    )
    page.add_argument(
        "--time-unit",
        metavar="TEXT",
        help="the name of the times' unit, such as hours; default: taken from the column's name",
    )
    page.add_argument(
        "--per",
        type=number,
        metavar="N",
        help="give rates per N units of time, such as 1e6 for failures per million hours",
    )
    several: dict[str, Any] = {"type": number, "nargs": "+", "action": "extend"}
    page.add_argument(
        "--b-life",
        metavar="P",
        help="give the age by which P%% have failed, such as 10 for the B10 life",
        **several,
    )
    page.add_argument(
        "--log-time",
        action=argparse.BooleanOptionalAction,
        help="draw time on a logarithmic axis; default: if the failures span powers of ten",
    )
    add_level(page)

    plans = command.add_argument_group("forecast and replacement")
    plans.add_argument(
        "--horizon",
        metavar="TIME",
        help="forecast how many of the units still running will fail within this much more time",
        **several,
    )
    plans.add_argument(
        "--max-age",
        type=number,
        metavar="AGE",
        help="forecast no failure after this age, as when a warranty ends",
    )
    for name, meaning in (("planned", "a planned replacement"), ("failure", "a failure")):
        plans.add_argument(
            f"--{name}-cost",
            type=number,
            metavar="COST",
            help=f"the cost of {meaning}; both costs give the best replacement age",
        )


def report_file(samples: Samples, options: argparse.Namespace, notes: list[str]) -> bytes:
    first = next(iter(samples.values()))
    whole = all_groups(samples)[0] if options.by else first
    settings = _settings(options, samples)
    with read_from(Origin(*_facts(options, first, notes), partial(recipe, options, settings))):
        page = report(
            {name: sample.data for name, sample in samples.items()} if options.by else first.data,
            cause=whole.causes,
            covariates=whole.covariates or None,
            strata=whole.strata,
            cluster=whole.cluster,
            **settings,
        )
    return page.html().encode()


def _settings(options: argparse.Namespace, samples: Samples) -> dict[str, Any]:
    """Return the arguments of `report` that are no data."""
    first, sample = next(iter(samples.items()))
    settings: dict[str, Any] = {"unit": time_unit(options) or None}
    if options.example:
        settings["title"] = datasets.describe(options.example).title
        settings |= _EXAMPLES.get(options.example, {})
    else:
        settings["title"] = "Standard input" if options.file == "-" else Path(options.file).name
        if (column := sample.columns.get("time")) and column.name.casefold() != "time":
            settings["time_name"] = column.name
    reference = references_of(options)
    usual = _CONTROLS.get(options.example, str(first))
    if len(samples) > 1:
        reference[grouping_name(options)] = reference_group(options) or usual
    given = {name: vars(options).get(name) for name in _PASSED_ON} | {
        "by": grouping_name(options) if options.by else None,
        "unit": options.time_unit,
        "reference": reference,
        "confidence_level": None if options.confidence_level == 0.95 else options.confidence_level,
    }
    settings |= {name: x for name, x in given.items() if x not in (None, [], {})}
    return {name: x for name, x in settings.items() if x is not None}


def _facts(
    options: argparse.Namespace, sample: Sample, notes: list[str]
) -> tuple[dict[str, str], list[str]]:
    if options.example:
        about = datasets.describe(options.example)
        return {"Source": about.credit}, [*notes, *filter(None, [about.notes])]
    words = {"by": "the group", "covariate": "a covariate"}
    roles = {column.name: role.split()[0] for role, column in reversed([*sample.columns.items()])}
    uses = [f"{quoted(name)} as {words.get(role, role)}" for name, role in roles.items()]
    facts = {
        "Columns": ", ".join(reversed(uses)),
        "Not used": ", ".join(map(quoted, sample.unused[:30])) or "no column",
    }
    if len(sample.unused) > 30:
        facts["Not used"] += f", and {len(sample.unused) - 30} more"
    if not any(LEFT_OUT in note for note in notes):
        facts["Left out"] = "no row of the file"
    return facts, notes
