"""How the reader speaks of a file. It names options as the command spells them."""

from collections.abc import Sequence
from typing import Any, Self

# What a user should hear of although the file was read.
Notes = list[str]
# Arguments of `read_lifetimes` that are likely to settle a doubt.
Suggestion = dict[str, Any]


class Placeholder(str):
    """A value in a suggestion that only the user can give."""

    __slots__ = ()


class Advice(str):
    """A note, with the options that it speaks for."""

    suggestion: Suggestion

    def __new__(cls, text: str, /, **suggestion: object) -> Self:
        note = super().__new__(cls, text)
        note.suggestion = suggestion
        return note


class FileError(ValueError):
    """Something in a file, or in what was said about it, for the user to put right."""

    suggestion: Suggestion | None = None

    def suggesting(self, **suggestion: object) -> Self:
        self.suggestion = suggestion
        return self


def merged(arguments: Suggestion, more: Suggestion) -> Suggestion:
    """Replace arguments, but add to those that map columns to values."""
    joined = {name: arguments.get(name, {}) | x for name, x in more.items() if isinstance(x, dict)}
    return arguments | more | joined


def too_large(what: str, most_bytes: int) -> FileError:
    return FileError(
        f"{what} is larger than the limit of {most_bytes // 2**20} MiB. Load its columns in "
        "Python, and pass them to read_lifetimes or Lifetimes."
    )


def printable(text: str, longest: int = 60) -> str:
    """Make text from a file safe to show on one line of a terminal."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return shown if len(shown) <= longest else f"{shown[: longest - 3]}..."


def quoted(text: str) -> str:
    return f"'{printable(text)}'"


def listing(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(map(quoted, names[:most])) + ", ..." * (len(names) > most)
