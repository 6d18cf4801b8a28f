"""Reading a table, and hearing what the reader says of it."""

import io
import warnings

import shapehaz as sh


def heard(source, **options):
    """Return what is read, and all the warnings as one text."""
    if isinstance(source, str | bytes):
        source = io.StringIO(source) if isinstance(source, str) else io.BytesIO(source)
    with warnings.catch_warnings(record=True, action="always", category=sh.DataWarning) as caught:
        found = sh.read_lifetimes(source, **options)
    return found, " ".join(str(warning.message) for warning in caught)


def read(source, **options):
    return heard(source, **options)[0]


def rows_of(data):
    """Return the times, with those that are censored negative."""
    return [
        time if failed else -time
        for time, failed in zip(data.time.tolist(), data.event, strict=True)
    ]
