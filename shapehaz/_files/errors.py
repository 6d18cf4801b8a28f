"""How the reader speaks of a file. It names options as the command spells them."""

from collections.abc import Sequence

# What a user should hear of although the file was read.
Notes = list[str]


class FileError(ValueError):
    """Something in a file, or in what was said about it, for the user to put right."""


def printable(text: str, longest: int = 60) -> str:
    """Make text from a file safe to show on one line of a terminal."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return shown if len(shown) <= longest else f"{shown[: longest - 3]}..."


def quoted(text: str) -> str:
    return f"'{printable(text)}'"


def listing(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + ", ..." * (len(names) > 8)
