"""The whole command that an error in a file suggests."""

import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence

from .._files.errors import FileError, Placeholder, printable
from .._files.request import option
from .arguments import parser

_IS_WINDOWS = sys.platform == "win32"


def command_to_try(error: Exception, words: Sequence[str]) -> str:
    """Return the end of an error's message: the user's own `words`, with what it suggests."""
    suggestion = error.suggestion if isinstance(error, FileError) else None
    if not suggestion:
        return ""
    replaced = {option(name) for name, x in suggestion.items() if not isinstance(x, Mapping)}
    added = [word for name, value in suggestion.items() for word in _words_of(name, value)]
    kept = _without(replaced, words, parser().parse_args(words).file)
    command = " ".join(map(_as_typed, ["shapehaz", *kept, *added]))
    gaps = " and ".join(dict.fromkeys(word for word in added if isinstance(word, Placeholder)))
    lead = f"Fill in {gaps}, and try" if gaps else "If that fits your data, try"
    return f" {lead}: {printable(command, 2000)}"


def _as_typed(word: str) -> str:
    """Quote a word for the user's shell. To Windows' cmd, a single quote is part of the word."""
    if not _IS_WINDOWS:
        return shlex.quote(word)
    return word if re.fullmatch(r"[\w+=:./\\-]+", word) else '"{}"'.format(word.replace('"', '""'))


def _without(flags: set[str], words: Sequence[str], file: str) -> Iterator[str]:
    """Leave out some options with their values, of which --time may have several."""
    is_dropped = False
    for word in words:
        if word.startswith("--"):
            is_dropped = word.partition("=")[0] in flags
        if word == file or not is_dropped:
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
