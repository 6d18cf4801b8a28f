"""From the command's options to a sample for each group, and how to speak of those."""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unicodedata import normalize

import numpy as np

from .. import datasets
from .._data.covariates import Labels
from .._data.joining import concatenated
from .._files.covariates import as_label
from .._files.errors import Notes, listing, quoted
from .._files.groups import combined_name
from .._files.request import Request, distinct_names, key_of
from .._files.samples import Sample, read_samples
from .._util.exceptions import RowError
from .errors import CommandError

Samples = dict[str | None, Sample]


def request_of(options: argparse.Namespace) -> Request:
    return Request.of(
        vars(options)
        | {
            "time": options.time and [options.time, *options.other_times],
            "other_times": None,
            "categorical": tuple(references_of(options)),
            "where": _by_column(options.where),
            "missing_value": _by_column(options.missing_value),
        }
    )


def _by_column(pairs: list[tuple[str, str]]) -> dict[str, list[str]]:
    return {
        name: [value for column, value in pairs if key_of(column) == key_of(name)]
        for name in distinct_names(column for column, _ in pairs)
    }


def references_of(options: argparse.Namespace) -> dict[str, str]:
    """Return the level to compare with, by the covariate's name as --covariates spells it."""
    return {name: x for name, x in _references(options).items() if name in options.covariates}


def reference_group(options: argparse.Namespace) -> str | None:
    """Return the key in `Samples` of the group that --reference names, if it names one.

    `read` has checked that there is such a group.
    """
    levels = _references(options)
    lacking = [name for name in options.by if name not in levels]
    if len(lacking) == len(options.by):
        return None
    if lacking:
        raise CommandError(
            f"--reference needs a level of each --by column, and has none of {listing(lacking)}."
        )
    return combined_name([levels[name] for name in options.by])


def _references(options: argparse.Namespace) -> dict[str, str]:
    spelt = {key_of(name): name for name in (*options.by, *options.covariates)}
    levels: dict[str, str] = {}
    for written, text in options.reference:
        if (name := spelt.get(key_of(written))) is None:
            raise CommandError(
                f"--reference names {quoted(written)}, which is not in --covariates or --by."
            )
        level = as_label(text) if name in options.covariates else normalize("NFC", text)
        if (first := levels.setdefault(name, level)) != level:
            raise CommandError(
                f"--reference takes one level of {quoted(written)}, but is given both "
                f"{quoted(first)} and {quoted(level)}."
            )
    return levels


def grouping_name(options: argparse.Namespace) -> str:
    """Return what the groups are called as a covariate."""
    return combined_name(options.by)


def read(options: argparse.Namespace) -> Samples:
    request, reference = request_of(options), reference_group(options)
    if options.example is None:
        notes: Notes = []
        samples = read_samples(options.file, request, notes)
        for note in notes:
            warnings.warn(note, stacklevel=1)
    else:
        samples = _example(options, request)
    if reference is not None and reference not in samples:
        groups = listing(list(map(str, samples)))
        raise CommandError(f"--reference: no group is {quoted(reference)}, among {groups}.")
    return samples


def _example(options: argparse.Namespace, request: Request) -> Samples:
    if request.given() - {"by", "covariates", "categorical", "cause"}:
        raise CommandError("the options for columns and reading need a FILE, not --example.")
    name, columns = options.example, [*request.by, *request.covariates]
    groups = datasets.describe(name).groups
    if columns and (not groups or list(map(key_of, columns)) != ["group"]):
        has = "only --by group, or else --covariates group" if groups else "no groups"
        raise CommandError(f"the example {name} has {has}.")
    _check_example_causes(name, options.cause)
    if options.cause is not None:
        return {
            x: Sample(datasets.load(name, group=x), causes=datasets.causes(name, group=x))
            for x in (groups if options.by else [None])
        }
    if options.by:
        return {group: Sample(datasets.load(name, group=group)) for group in groups}
    covariates = {column: datasets.labels(name) for column in columns}
    return {None: Sample(datasets.load(name), {}, covariates)}


def _check_example_causes(name: str, column: str | None) -> None:
    try:
        causes = sorted(set(datasets.causes(name).tolist()) - {""})
    except ValueError:
        causes = []
    if column is not None and (not causes or key_of(column) != "cause"):
        has = "its causes as --cause cause" if causes else "no causes"
        raise CommandError(f"the example {name} has {has}.")
    if column is None and causes:
        message = f"failures of any cause are taken together. To tell {listing(causes)} apart"
        warnings.warn(f"{message}, give --cause cause.", stacklevel=1)


def all_groups(samples: Samples) -> tuple[Sample, Labels]:
    """Return the rows of all the groups, and the group of each."""
    each = list(samples.values())
    covariates = {
        name: np.concatenate([sample.covariates[name] for sample in each])
        for name in each[0].covariates
    }
    codes = np.arange(len(each)).repeat([len(sample.data) for sample in each])
    whole = Sample(concatenated([sample.data for sample in each]), {}, covariates)
    labels: dict[str, Any] = {
        field: np.concatenate([getattr(sample, field) for sample in each])
        for field in ("causes", "strata", "cluster")
        if getattr(each[0], field) is not None
    }
    return whole._replace(**labels), Labels(list(map(str, samples)), codes)


def time_unit(options: argparse.Namespace) -> str:
    if options.example:
        return datasets.describe(options.example).unit
    return options.unit or ("days" if options.start else "periods" if options.shipments else "")


@contextmanager
def speaking_of(group: str | None, sample: Sample) -> Iterator[None]:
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
