"""The covariates at which ``shapehaz fit --curve-at`` gives a regression's curve."""

import argparse

from .._files.covariates import as_label
from .._files.errors import listing, quoted
from .._files.request import key_of
from .._files.samples import Sample
from .errors import CommandError
from .parsing import number

Subject = dict[str, str | float]


def stated_values(options: argparse.Namespace) -> dict[str, str]:
    """Return the text given for each covariate, in their order, or nothing for the mean."""
    spelt, values = {key_of(name): name for name in options.covariates}, dict[str, str]()
    for written, text in options.curve_at:
        if (name := spelt.get(key_of(written))) is None:
            raise CommandError(
                f"--curve-at names {quoted(written)}, which is not in --covariates."
            )
        if (first := values.setdefault(name, text)) != text:
            raise CommandError(
                f"--curve-at takes one value of {quoted(name)}, but is given both "
                f"{quoted(first)} and {quoted(text)}."
            )
    if values and (lacking := [name for name in options.covariates if name not in values]):
        raise CommandError(
            f"--curve-at needs a value of every covariate, and has none of {listing(lacking)}."
        )
    return {name: values[name] for name in options.covariates if values}


def subject_in(sample: Sample, options: argparse.Namespace) -> Subject | None:
    """Read each value as its column was read: as a number, or as a label."""
    subject: Subject = {}
    for name, text in stated_values(options).items():
        holds_numbers = sample.covariates[name].dtype.kind == "f"
        try:
            subject[name] = number(text) if holds_numbers else as_label(text)
        except argparse.ArgumentTypeError as error:
            raise CommandError(f"--curve-at: {quoted(name)} holds numbers, but {error}.") from None
    return subject or None


def heading_of(subject: Subject | None) -> str:
    if subject is None:
        return "At the mean covariates"
    values = (quoted(x) if isinstance(x, str) else f"{x:.10g}" for x in subject.values())
    return "At " + ", ".join(f"{name} = {x}" for name, x in zip(subject, values, strict=True))
