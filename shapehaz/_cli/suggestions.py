"""The whole command that an error in a file suggests."""

import shlex
from collections.abc import Iterator, Mapping, Sequence

from .._files.errors import FileError, Placeholder, printable
from .._files.request import option


def command_to_try(error: Exception, words: Sequence[str]) -> str:
    """Return the end of an error's message: the user's own `words`, with what it suggests."""
    suggestion = error.suggestion if isinstance(error, FileError) else None
    if not suggestion:
        return ""
    replaced = {option(name) for name, x in suggestion.items() if not isinstance(x, Mapping)}
    added = [word for name, value in suggestion.items() for word in _words_of(name, value)]
    command = " ".join(map(shlex.quote, ["shapehaz", *_without(replaced, words), *added]))
    gaps = " and ".join(dict.fromkeys(word for word in added if isinstance(word, Placeholder)))
    lead = f"Fill in {gaps}, and try" if gaps else "If that fits your data, try"
    return f" {lead}: {printable(command, 2000)}"


def _without(flags: set[str], words: Sequence[str]) -> Iterator[str]:
    rest = iter(words)
    for word in rest:
        if word in flags:
            next(rest, None)
        elif word.partition("=")[0] not in flags:
            yield word


def _words_of(name: str, value: object) -> list[str]:
    flag = option(name)
    if value is True:
        return [flag]
    if isinstance(value, Mapping):
        values = [f"{column}={cell}" for column, cells in value.items() for cell in cells]
    else:
        values = [value] if isinstance(value, str) else value if isinstance(value, list) else []
    if name == "time":
        return [flag, *values]
    # argparse would take a value such as -x for an option.
    return [word for x in values for word in ([f"{flag}={x}"] if x[:1] == "-" else [flag, x])]
