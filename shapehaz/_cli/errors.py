"""The one error that the command shows as a line of text."""


class CommandError(Exception):
    """Something for the user to put right."""


def printable(text: str, longest: int = 60) -> str:
    """Make text from a file safe to show on one line of a terminal."""
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
    return shown if len(shown) <= longest else f"{shown[: longest - 3]}..."


def quoted(text: str) -> str:
    return f"'{printable(text)}'"
